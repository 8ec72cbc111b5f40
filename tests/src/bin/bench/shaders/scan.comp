// Each workgroup sums a part of 1,024 numbers. The first step keeps the parts' totals, the second scans those totals,
// and the third scans each part from the total before it.
const uint THREADS = 256, TOTALS = 0, SCAN_TOTALS = 1, SCAN_PARTS = 2;
layout(local_size_x = THREADS) in;
layout(binding = 0) readonly buffer Numbers { uvec4 numbers[]; };
layout(binding = 1) buffer Totals { uint totals[]; };
layout(binding = 2) writeonly buffer Sums { uvec4 sums[]; };
layout(push_constant) uniform Parameters { uint step; };

shared uint running[THREADS];

void main() {
    uint thread = gl_LocalInvocationID.x, part = gl_WorkGroupID.x, index = gl_GlobalInvocationID.x;
    uvec4 own;
    if (step == SCAN_TOTALS) {
        for (uint i = 0; i < 4; i++) own[i] = totals[4 * thread + i];
    } else {
        own = numbers[index];
    }
    own.yw += own.xz;
    own.zw += own.y;
    running[thread] = own.w;
    barrier();
    for (uint reach = 1; reach < THREADS; reach *= 2) {
        uint earlier = thread >= reach ? running[thread - reach] : 0;
        barrier();
        running[thread] += earlier;
        barrier();
    }
    own += running[thread] - own.w;
    if (step == SCAN_PARTS) {
        sums[index] = own + (part > 0 ? totals[part - 1] : 0);
    } else if (step == SCAN_TOTALS) {
        for (uint i = 0; i < 4; i++) totals[4 * thread + i] = own[i];
    } else if (thread == THREADS - 1) {
        totals[part] = own.w;
    }
}
