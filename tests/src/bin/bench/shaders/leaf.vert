layout(binding = 0) uniform Frame { mat4 camera; };
layout(location = 0) in vec4 root_and_turn;
layout(location = 0) out vec2 uv;
layout(location = 1) out float shade;

void main() {
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    vec3 across = vec3(cos(root_and_turn.w), 0.0, sin(root_and_turn.w));
    shade = 0.6 + 0.4 * across.x * across.x;
    gl_Position = camera * vec4(root_and_turn.xyz + across * (uv.x - 0.5) + vec3(0.0, uv.y, 0.0), 1.0);
}
