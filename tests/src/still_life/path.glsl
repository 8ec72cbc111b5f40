#extension GL_EXT_buffer_reference : require

layout(constant_id = 0) const uint PATH_RAYS = 1;
layout(binding = 0) uniform accelerationStructureEXT scene;

const float TAU = 6.2831853, FAR = 1000.0;
const vec3 TO_SUN = normalize(vec3(-0.66, 0.56, 0.42)), SUN_LIGHT = vec3(1.9, 1.55, 1.15);

struct Path {
    // The light that comes back along the ray.
    vec3 light;
    uint rays;
    // The path's number in its pixel, and the pixel's shift of the sequence of samples.
    uint number;
    uint seed;
};

uint hash(uint x) {
    x = (x ^ x >> 16) * 0x45d9f3bu;
    x = (x ^ x >> 16) * 0x45d9f3bu;
    return x ^ x >> 16;
}

// A point of the unit square. Those of one pixel's paths are spread evenly, by the powers of the plastic number.
vec2 draw(inout Path path) {
    path.seed = hash(path.seed + 1);
    return vec2(uvec2(path.seed, path.seed << 16) + path.number * uvec2(3242174889u, 2447445414u) >> 8) / 16777216.0;
}

vec3 on_sphere(vec2 point) {
    float height = 1.0 - 2.0 * point.x, radius = sqrt(1.0 - height * height);
    return vec3(radius * cos(TAU * point.y), height, radius * sin(TAU * point.y));
}

vec3 sky(vec3 direction) {
    vec3 gradient = mix(vec3(1.15, 0.95, 0.78), vec3(0.13, 0.3, 0.72), 1.0 - exp(-6.0 * max(direction.y, 0.0)));
    return gradient + SUN_LIGHT * 0.6 * pow(max(dot(direction, TO_SUN), 0.0), 12.0);
}
