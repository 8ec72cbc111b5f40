#version 450
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_vote : require
#extension GL_EXT_buffer_reference : require
layout(local_size_x = 32) in;
layout(buffer_reference) buffer Node;
layout(buffer_reference, std430) buffer Node { Node next; vec2 value; uint visits; };
layout(push_constant) uniform Push { Node first; };
layout(binding = 0, r32ui) uniform uimage2D counts;
layout(binding = 1, rgba8) uniform image2DArray layers;
layout(binding = 2, rgba32f) uniform imageBuffer texels;

void main() {
    vec2 value = first.next.value * subgroupInclusiveAdd(float(gl_SubgroupInvocationID));
    uvec4 ballot = subgroupBallot(value.x > 1) & gl_SubgroupLtMask;
    ivec2 at = ivec2(subgroupBallotBitCount(ballot), subgroupClusteredMax(gl_SubgroupID, 4));
    if (subgroupElect() || subgroupAllEqual(at)) first.visits = imageAtomicMax(counts, at, 3u);
    memoryBarrierImage();
    vec4 texel = imageLoad(layers, ivec3(at, imageSize(layers).z - 1));
    imageStore(texels, at.x, subgroupQuadSwapDiagonal(texel) + subgroupShuffle(value, 2).xyxy);
}
