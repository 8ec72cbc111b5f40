layout(location = 0) in vec3 normal;
layout(location = 1) flat in vec4 albedo;
layout(location = 0) out vec4 colour;

void main() {
    colour = vec4(albedo.rgb * (0.2 + 0.8 * max(dot(normalize(normal), vec3(0.48, 0.6, 0.64)), 0.0)), 1.0);
}
