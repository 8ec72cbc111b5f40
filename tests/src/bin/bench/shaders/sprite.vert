layout(location = 0) in vec2 centre;
layout(location = 1) in vec4 colour;
layout(location = 0) out vec2 corner;
layout(location = 1) out vec4 tint;

void main() {
    corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
    tint = colour;
    gl_Position = vec4(centre + 0.56 * corner, 0.0, 1.0);
}
