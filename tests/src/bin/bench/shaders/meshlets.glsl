layout(local_size_x = 32) in;

struct Meshlet {
    vec3 centre;
    float radius;
    vec3 axis;
    float spread;
    uint first_vertex, vertex_count, first_triangle, triangle_count;
};

layout(binding = 0) uniform Frame { mat4 camera; vec3 eye; };
layout(binding = 1) readonly buffer Meshlets { Meshlet meshlets[]; };
layout(push_constant) uniform Object { mat4 model; vec4 albedo; };

struct Survivors { uint meshlets[32]; };
taskPayloadSharedEXT Survivors survivors;
