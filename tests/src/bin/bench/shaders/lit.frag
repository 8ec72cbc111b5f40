layout(push_constant) uniform Object { mat4 model; vec4 albedo; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 colour;

const vec3 LAMP = vec3(-30.0, 40.0, 60.0);

void main() {
    vec3 n = normalize(normal), to_lamp = normalize(LAMP - position);
    float diffuse = max(dot(n, to_lamp), 0.0);
    float specular = pow(max(dot(n, normalize(to_lamp + vec3(0.0, 0.0, 1.0))), 0.0), 32.0);
    colour = vec4(albedo.rgb * (0.15 + 0.8 * diffuse) + 0.4 * specular, albedo.a);
}
