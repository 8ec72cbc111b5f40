// A square that faces the viewer and holds all that a lamp reaches.
layout(binding = 0) uniform Frame { mat4 camera; };
layout(location = 0) in vec4 place_and_reach;
layout(location = 1) in vec3 colour;
layout(location = 0) flat out vec4 lamp;
layout(location = 1) flat out vec3 light;

void main() {
    lamp = place_and_reach;
    light = colour;
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
    gl_Position = camera * vec4(place_and_reach.xyz, 1.0) + vec4(corner * vec2(1.5, 2.7) * place_and_reach.w, 0.0, 0.0);
}
