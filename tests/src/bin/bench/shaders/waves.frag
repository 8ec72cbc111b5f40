// Water from a sum of waves, each bent by the ones before, under four lights.
layout(push_constant) uniform Parameters { float time; };
layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 colour;

void main() {
    vec2 p = (uv - 0.5) * vec2(8.0, 4.5), slope = vec2(0.0), direction = vec2(0.8, 0.6);
    float height = 0.0, amplitude = 0.25, frequency = 1.0;
    for (int i = 0; i < 12; i++) {
        float phase = dot(direction, p) * frequency + time;
        float wave = amplitude * exp(sin(phase) - 1.0);
        vec2 gradient = direction * wave * cos(phase);
        height += wave;
        slope += gradient * frequency;
        p -= 0.3 * gradient;
        direction = mat2(-0.737, 0.676, -0.676, -0.737) * direction;
        amplitude *= 0.78;
        frequency *= 1.22;
    }
    vec3 n = normalize(vec3(-slope, 1.0)), light = vec3(0.0, 0.05, 0.1) * height;
    for (int i = 0; i < 4; i++) {
        vec3 towards = vec3(2.0 * i - 3.0, 2.0 * (i & 1) - 1.0, 2.5) - vec3(p, height);
        vec3 l = normalize(towards);
        float specular = pow(max(dot(n, normalize(l + vec3(0.0, 0.0, 1.0))), 0.0), 48.0);
        light += (vec3(0.1, 0.5, 0.8) * max(dot(n, l), 0.0) + 2.0 * specular) / (0.4 * dot(towards, towards));
    }
    colour = vec4(pow(light / (1.0 + light), vec3(1.0 / 2.2)), 1.0);
}
