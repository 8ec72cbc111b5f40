// A metal-and-roughness material under a sun with a shadow map, and two lamps.
layout(binding = 1) uniform Lighting { mat4 sun_camera; vec4 eye; vec4 towards_sun; };
layout(binding = 2) uniform sampler2D albedo_map;
layout(binding = 3) uniform sampler2D material_map;
layout(binding = 4) uniform sampler2D normal_map;
layout(binding = 5) uniform sampler2DShadow shadow_map;
layout(push_constant) uniform Object { mat4 model; vec4 tint; }; // Alpha is how often the textures repeat.
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;
layout(location = 0) out vec4 colour;

vec3 reflected(vec3 n, vec3 v, vec3 l, vec3 albedo, float roughness, float metal) {
    vec3 h = normalize(v + l), facing = mix(vec3(0.04), albedo, metal);
    float nl = max(dot(n, l), 0.0), nv = max(dot(n, v), 0.01), nh = max(dot(n, h), 0.0), a = roughness * roughness;
    float spread = nh * nh * (a * a - 1.0) + 1.0, distribution = a * a / (3.14159 * spread * spread);
    float visibility = 0.5 / mix(2.0 * nl * nv, nl + nv, a);
    vec3 fresnel = facing + (1.0 - facing) * pow(clamp(1.0 - dot(v, h), 0.0, 1.0), 5.0);
    return (albedo * (1.0 - metal) / 3.14159 + fresnel * distribution * visibility) * nl;
}

float sunlit() {
    vec4 seen = sun_camera * vec4(position + 0.05 * normal, 1.0);
    vec3 at = vec3(seen.xy / seen.w * 0.5 + 0.5, seen.z / seen.w - 0.0005);
    float sum = 0.0;
    for (int i = 0; i < 4; i++) sum += texture(shadow_map, at + vec3(vec2(i & 1, i >> 1) - 0.5, 0.0) / 1024.0);
    return 0.25 * sum;
}

void main() {
    vec2 at = uv * tint.a, bump = texture(normal_map, at).xy - 0.5;
    vec3 albedo = texture(albedo_map, at).rgb * tint.rgb, material = texture(material_map, at).rgb;
    vec3 tangent = normalize(cross(normal, vec3(0.31, 0.42, 0.85)));
    vec3 n = normalize(normal + 0.4 * (bump.x * tangent + bump.y * cross(normal, tangent)));
    vec3 v = normalize(eye.xyz - position), light = 0.08 * albedo * material.r;
    float roughness = 0.3 + 0.6 * material.g;
    light += 4.0 * sunlit() * reflected(n, v, towards_sun.xyz, albedo, roughness, material.b);
    for (int i = 0; i < 2; i++) {
        vec3 towards = vec3(12.0 * i - 6.0, 3.0, 5.0) - position;
        light += 30.0 / dot(towards, towards) * reflected(n, v, normalize(towards), albedo, roughness, material.b);
    }
    colour = vec4(light, 1.0);
}
