layout(binding = 1) uniform sampler2D base;
layout(binding = 2) uniform sampler2D detail;
layout(location = 2) in vec2 uv;
layout(location = 0) out vec4 colour;

void main() {
    vec4 near = texture(base, uv * 24.0) * texture(detail, uv * 40.0);
    vec4 far = texture(base, uv * 5.0) * texture(detail, uv * 9.0);
    colour = mix(near, far, 0.4);
}
