layout(binding = 0) uniform sampler2D scene;
layout(binding = 1) uniform sampler2D bloom;
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 colour;

void main() {
    vec3 light = texture(scene, uv).rgb + texture(bloom, uv).rgb;
    colour = vec4(light * (1.0 + light / 16.0) / (1.0 + light), 1.0);
}
