// Paints one repeating texture in each layer: sRGB colour, with shininess in alpha.
layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) writeonly buffer Texels { uint texels[]; };

vec3 random(ivec2 cell, int period) {
    uvec2 wrapped = uvec2(cell + period) % uint(period);
    uint h = wrapped.x * 0x9e3779b1u + wrapped.y * 0x85ebca77u + uint(period);
    h = (h ^ h >> 15) * 0x2c1b3c6du;
    h = (h ^ h >> 13) * 0x297a2d39u;
    return unpackUnorm4x8(h ^ h >> 16).xyz;
}

// 1 at the bottom of a pore, and 0 outside all of them.
float pores(vec2 uv, int period) {
    vec2 p = uv * period;
    float deepest = 0.0;
    for (int i = 0; i < 9; i++) {
        ivec2 cell = ivec2(p) + ivec2(i % 3, i / 3) - 1;
        vec3 r = random(cell, period);
        float radius = 0.08 + 0.36 * r.z * r.z;
        deepest = max(deepest, 1.0 - smoothstep(0.55 * radius, radius, distance(p, cell + r.xy)));
    }
    return deepest;
}

vec4 tiles(vec2 uv) {
    ivec2 tile = ivec2(uv * 2.0);
    vec2 inside = abs(fract(uv * 2.0) - 0.5);
    float joint = smoothstep(0.482, 0.492, max(inside.x, inside.y));
    vec3 colour = ((tile.x ^ tile.y) & 1) == 0 ? vec3(0.86, 0.82, 0.75) : vec3(0.5, 0.54, 0.58);
    return mix(vec4(colour, 1.0), vec4(0.34, 0.33, 0.33, 0.0), joint);
}

vec4 bands(vec2 uv) {
    float across = abs(fract(2.0 * uv.x + 2.0 * uv.y) - 0.5);
    vec3 colour = mix(vec3(0.98, 0.74, 0.3), vec3(0.03, 0.2, 0.27), smoothstep(0.07, 0.08, across));
    return vec4(mix(colour, vec3(0.03, 0.52, 0.58), smoothstep(0.12, 0.13, across)), 1.0);
}

vec4 stone(vec2 uv) {
    float hollow = max(0.9 * pores(uv, 13), max(0.75 * pores(uv, 29), 0.5 * pores(uv, 61)));
    return vec4(mix(vec3(0.85, 0.83, 0.8), vec3(0.25, 0.22, 0.2), hollow), 0.0);
}

void main() {
    uvec3 id = gl_GlobalInvocationID, size = gl_NumWorkGroups * gl_WorkGroupSize;
    vec2 uv = (vec2(id.xy) + 0.5) / vec2(size.xy);
    vec4 texel = id.z == 0 ? tiles(uv) : id.z == 1 ? bands(uv) : stone(uv);
    texels[(id.z * size.y + id.y) * size.x + id.x] = packUnorm4x8(texel);
}
