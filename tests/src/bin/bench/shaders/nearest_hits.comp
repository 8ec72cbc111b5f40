layout(local_size_x = 64) in;

struct Ray { vec3 origin; float near; vec3 direction; float far; };

layout(binding = 0) uniform accelerationStructureEXT scene;
layout(binding = 1) readonly buffer Rays { Ray rays[]; };
layout(binding = 2) writeonly buffer Distances { float distances[]; };

void main() {
    Ray ray = rays[gl_GlobalInvocationID.x];
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, ray.origin, ray.near, ray.direction, ray.far);
    while (rayQueryProceedEXT(query)) {}
    bool hit = rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
    distances[gl_GlobalInvocationID.x] = hit ? rayQueryGetIntersectionTEXT(query, true) : ray.far;
}
