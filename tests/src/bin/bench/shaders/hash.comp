layout(local_size_x = 128) in;
layout(binding = 0) readonly buffer Keys { uint keys[]; };
layout(binding = 1) writeonly buffer Hashes { uint hashes[]; };
layout(push_constant) uniform Parameters { uint count; uint rounds; };

// The PCG output permutation, whose first shift depends on the data.
uint pcg(uint value) {
    uint state = value * 747796405u + 2891336453u;
    uint word = ((state >> ((state >> 28) + 4)) ^ state) * 277803737u;
    return (word >> 22) ^ word;
}

void main() {
    uint i = gl_GlobalInvocationID.y * gl_NumWorkGroups.x * gl_WorkGroupSize.x + gl_GlobalInvocationID.x;
    if (i >= count) return;
    uint hash = keys[i];
    for (uint r = 0; r < rounds; r++) hash = pcg(hash + r);
    hashes[i] = hash;
}
