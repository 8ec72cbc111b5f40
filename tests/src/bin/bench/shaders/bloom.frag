// Blurs along `step` what is brighter than `threshold`.
layout(binding = 0) uniform sampler2D source;
layout(push_constant) uniform Parameters { vec2 step; float threshold; };
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 colour;

vec3 tap(float along) { return max(texture(source, uv + along * step).rgb - threshold, 0.0); }

void main() {
    colour = vec4(0.227 * tap(0.0) + 0.316 * (tap(-1.385) + tap(1.385)) + 0.07 * (tap(-3.231) + tap(3.231)), 1.0);
}
