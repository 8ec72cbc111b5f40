layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Bodies { vec4 bodies[]; }; // Position and charge.
layout(binding = 1) writeonly buffer Forces { vec4 forces[]; };
layout(push_constant) uniform Parameters { uint count; };

void main() {
    uint i = gl_GlobalInvocationID.x;
    if (i >= count) return;
    vec3 position = bodies[i].xyz;
    vec3 force = vec3(0.0);
    for (uint j = 0; j < count; j++) {
        vec4 other = bodies[j];
        vec3 towards = other.xyz - position;
        float inverse = inversesqrt(dot(towards, towards) + 0.01);
        force += towards * (other.w * inverse * inverse * inverse);
    }
    forces[i] = vec4(force, 0.0);
}
