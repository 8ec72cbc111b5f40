layout(push_constant) uniform Screen { vec2 size; };
layout(location = 0) in vec2 position;
layout(location = 1) in vec2 glyph;
layout(location = 2) in vec4 colour;
layout(location = 0) out vec2 uv;
layout(location = 1) out vec4 tint;

void main() {
    uv = glyph;
    tint = colour;
    gl_Position = vec4(position / size * 2.0 - 1.0, 0.0, 1.0);
}
