// Weights and vector are both in blocks of 32 signed bytes with one scale. One workgroup takes each row.
const uint THREADS = 64;
layout(local_size_x = THREADS) in;
struct Block { float scale; int bytes[8]; };
layout(binding = 0) readonly buffer Weights { Block weights[]; };
layout(binding = 1) readonly buffer Vector { Block vector[]; };
layout(binding = 2) writeonly buffer Products { float products[]; };
layout(push_constant) uniform Parameters { uint blocks; };

shared float partial[THREADS];

ivec4 unpack(int word) {
    return ivec4(word << 24, word << 16, word << 8, word) >> 24;
}

void main() {
    uint thread = gl_LocalInvocationID.x, row = gl_WorkGroupID.x;
    float sum = 0.0;
    for (uint block = thread; block < blocks; block += THREADS) {
        ivec4 total = ivec4(0);
        for (uint i = 0; i < 8; i++) {
            total += unpack(weights[row * blocks + block].bytes[i]) * unpack(vector[block].bytes[i]);
        }
        sum += float(total.x + total.y + total.z + total.w) * weights[row * blocks + block].scale * vector[block].scale;
    }
    partial[thread] = sum;
    barrier();
    for (uint reach = THREADS / 2; reach > 0; reach /= 2) {
        if (thread < reach) partial[thread] += partial[thread + reach];
        barrier();
    }
    if (thread == 0) products[row] = partial[0];
}
