layout(binding = 0) uniform Frame { mat4 camera; mat4 sun_view; vec3 eye; vec3 sun; };
layout(binding = 1) uniform sampler2DArray materials;
layout(binding = 2) uniform sampler2DShadow shadow_map;
layout(push_constant) uniform Surface { mat4 model; vec3 tint; float gloss; vec2 repeat; float layer; };

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;
layout(location = 0) out vec4 colour;

float sunlight(vec3 point) {
    vec4 clip = sun_view * vec4(point, 1.0);
    if (any(greaterThan(abs(clip.xyz), clip.www))) return 1.0;
    vec3 map = clip.xyz / clip.w * vec3(0.5, 0.5, 1.0) + vec3(0.5, 0.5, 0.0);
    float lit = 0.0;
    for (int i = 0; i < 16; i++) {
        vec2 offset = (vec2(i & 3, i >> 2) - 1.5) * 1.6 / 2048.0;
        lit += textureLod(shadow_map, map + vec3(offset, 0.0), 0.0);
    }
    return lit / 16.0;
}

void main() {
    vec4 material = texture(materials, vec3(uv, layer));
    vec3 n = normalize(normal), to_eye = normalize(eye - position), to_sun = normalize(sun);
    vec3 direct = vec3(2.3, 1.9, 1.45) * max(dot(n, to_sun), 0.0) * sunlight(position + 0.07 * n);
    vec3 ambient = mix(vec3(0.3, 0.24, 0.18), vec3(0.24, 0.32, 0.48), 0.5 + 0.5 * n.y);

    vec3 mirrored = reflect(-to_eye, n);
    vec3 surroundings = mix(vec3(0.45, 0.4, 0.35), sky(mirrored.y), smoothstep(-0.15, 0.0, mirrored.y));
    float fresnel = 0.04 + 0.7 * pow(clamp(1.0 - dot(n, to_eye), 0.0, 1.0), 5.0);
    float highlight = 2.5 * pow(max(dot(n, normalize(to_eye + to_sun)), 0.0), 140.0);

    vec3 light = material.rgb * tint * (direct + ambient);
    light += gloss * material.a * (fresnel * surroundings + highlight * direct);
    float haze = smoothstep(16.0, 85.0, distance(eye, position));
    colour = expose(mix(light, sky(0.0), haze));
}
