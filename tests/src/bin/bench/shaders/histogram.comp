layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Pixels { uint pixels[]; };
layout(binding = 1) buffer Bins { uint bins[256]; };
layout(push_constant) uniform Parameters { uint count; };

shared uint local_bins[256];

void main() {
    uint lane = gl_LocalInvocationID.x;
    local_bins[lane] = 0;
    barrier();
    for (uint i = gl_GlobalInvocationID.x; i < count; i += gl_NumWorkGroups.x * gl_WorkGroupSize.x) {
        uint pixel = pixels[i];
        uint luma = (54 * (pixel & 255) + 183 * (pixel >> 8 & 255) + 19 * (pixel >> 16 & 255)) >> 8;
        atomicAdd(local_bins[luma], 1);
    }
    barrier();
    atomicAdd(bins[lane], local_bins[lane]);
}
