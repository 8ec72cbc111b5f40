layout(location = 0) in vec2 position;
layout(location = 1) in vec4 colour;
layout(location = 0) out vec4 tint;

void main() {
    tint = colour;
    gl_Position = vec4(position, 0.0, 1.0);
    gl_PointSize = 1.0;
}
