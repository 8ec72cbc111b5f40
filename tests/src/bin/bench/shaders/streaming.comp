layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer X { float x[]; };
layout(binding = 1) readonly buffer Y { float y[]; };
layout(binding = 2) writeonly buffer Z { float z[]; };
layout(push_constant) uniform Parameters { uint count; float scale; };

void main() {
    uint i = gl_GlobalInvocationID.x;
    if (i >= count) return;
    z[i] = scale * x[i] + y[i];
}
