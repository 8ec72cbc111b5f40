#version 450
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 4, local_size_y = 2) in;
struct Body { vec3 position; float mass; mat2x3 spin; ivec2 cell[2]; };
layout(binding = 0) uniform Scene { mat4 view; layout(row_major) mat3 turn; vec4 lights[3]; } scene;
layout(binding = 1) buffer Bodies { double energy; int64_t ticks; f16vec2 half_pair; uint8_t flag; Body bodies[]; };
layout(push_constant) uniform Push { int count; float time; } push;

void main() {
    uint id = gl_GlobalInvocationID.x, carry;
    vec3 p = (scene.view * vec4(bodies[id].position, 1)).xyz * inverse(scene.turn);
    int exponent;
    float whole, part = modf(p.x, whole) + frexp(p.y, exponent);
    mat3 outer = bodies[id].spin * transpose(bodies[id].spin) + outerProduct(p, cross(p, scene.lights[id % 3].xyz));
    bodies[id].position = mix(outer * p, normalize(p) * ldexp(part, exponent), lessThan(p, vec3(push.time)));
    bodies[id].mass = pow(length(p), sin(whole)) + determinant(outer) + p[push.count];
    bodies[id].cell[1] = clamp(ivec2(p.zy) / push.count, -4, findMSB(uaddCarry(id, packHalf2x16(p.xy), carry)));
    energy = sqrt(energy + double(part));
    ticks += int64_t(carry) << flag;
    half_pair = half_pair.yx * float16_t(any(isnan(p)));
    flag = uint8_t(bitfieldExtract(floatBitsToUint(part), 3, 8));
}
