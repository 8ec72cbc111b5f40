layout(binding = 0) uniform Frame { mat4 camera; };

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 3) in vec4 place_and_scale;
layout(location = 4) in vec4 quaternion;
layout(location = 5) in vec4 tint;
layout(location = 0) out vec3 world_normal;
layout(location = 1) flat out vec4 albedo;

vec3 turned(vec3 v) {
    vec4 q = normalize(quaternion);
    return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v);
}

void main() {
    world_normal = turned(normal);
    albedo = tint;
    gl_Position = camera * vec4(place_and_scale.xyz + place_and_scale.w * turned(position), 1.0);
}
