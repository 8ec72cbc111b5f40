layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 colour;

void main() {
    colour = expose(sky(0.7 * (0.31 - uv.y)));
}
