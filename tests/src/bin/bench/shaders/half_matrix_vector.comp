// One workgroup for each row, as in a language model's inference.
#extension GL_EXT_shader_16bit_storage : require
const uint THREADS = 32;
layout(local_size_x = THREADS) in;
layout(binding = 0) readonly buffer Weights { f16vec4 weights[]; };
layout(binding = 1) readonly buffer Vector { vec4 vector[]; };
layout(binding = 2) writeonly buffer Products { float products[]; };
layout(push_constant) uniform Parameters { uint columns; };

shared float partial[THREADS];

void main() {
    uint thread = gl_LocalInvocationID.x, row = gl_WorkGroupID.x;
    float sum = 0.0;
    for (uint i = thread; i < columns / 4; i += THREADS) sum += dot(vec4(weights[row * columns / 4 + i]), vector[i]);
    partial[thread] = sum;
    barrier();
    for (uint reach = THREADS / 2; reach > 0; reach /= 2) {
        if (thread < reach) partial[thread] += partial[thread + reach];
        barrier();
    }
    if (thread == 0) products[row] = partial[0];
}
