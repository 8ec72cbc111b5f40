layout(binding = 1) uniform samplerCube surroundings;
layout(push_constant) uniform Object { mat4 model; vec4 albedo; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 colour;

const vec3 EYE = vec3(0.0, 0.0, 8.5);

// With an alpha of 0 the object is the sky.
void main() {
    vec3 sight = normalize(position - EYE), n = normalize(normal);
    if (albedo.a == 0.0) {
        colour = texture(surroundings, sight);
        return;
    }
    float mirrored = 0.2 + 0.8 * pow(1.0 - abs(dot(sight, n)), 5.0);
    vec4 through = albedo * texture(surroundings, refract(sight, n, 0.7));
    colour = mix(through, texture(surroundings, reflect(sight, n)), mirrored);
}
