layout(location = 0) in vec2 corner;
layout(location = 1) in vec4 tint;
layout(location = 0) out vec4 colour;

void main() {
    colour = vec4(tint.rgb, tint.a * (1.0 - 0.35 * dot(corner, corner)));
}
