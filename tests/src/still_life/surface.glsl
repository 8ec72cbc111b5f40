// A vertex is its position and its normal, followed by two texture coordinates.
layout(buffer_reference, std430) readonly buffer Vertices { vec4 halves[]; };
layout(buffer_reference, std430) readonly buffer Indices { uint list[]; };
layout(shaderRecordEXT, std430) buffer Surface { vec3 colour; float roughness; Vertices vertices; Indices indices; };

layout(location = 0) rayPayloadInEXT Path path;
layout(location = 1) rayPayloadEXT float sunlit;
hitAttributeEXT vec2 weights;

const float NEAR = 0.004;

vec3 hit_position() {
    return gl_WorldRayOriginEXT + gl_HitTEXT * gl_WorldRayDirectionEXT;
}

vec3 corner_normal(int corner) {
    uint vertex = indices.list[3 * gl_PrimitiveID + corner];
    return vec3(vertices.halves[2 * vertex].w, vertices.halves[2 * vertex + 1].xy);
}

vec3 hit_normal() {
    vec3 normal = (1.0 - weights.x - weights.y) * corner_normal(0) + weights.x * corner_normal(1) + weights.y * corner_normal(2);
    return normalize(mat3(gl_ObjectToWorldEXT) * normal);
}

// The light that arrives from a direction. A path that has run out of rays sees a dimmed sky.
vec3 follow(vec3 direction) {
    if (path.rays == PATH_RAYS) return 0.4 * sky(direction);
    path.rays++;
    traceRayEXT(scene, gl_RayFlagsNoneEXT, 0xff, 0, 0, 0, hit_position(), NEAR, direction, FAR, 0);
    return path.light;
}

// The sun's light on a surface that faces it.
vec3 sunlight(vec3 normal) {
    vec3 direction = normalize(TO_SUN + 0.035 * on_sphere(draw(path)));
    sunlit = 0.0;
    if (dot(normal, direction) > 0.0) {
        uint flags = gl_RayFlagsTerminateOnFirstHitEXT | gl_RayFlagsSkipClosestHitShaderEXT;
        traceRayEXT(scene, flags, 0xff, 0, 0, 1, hit_position(), NEAR, direction, FAR, 1);
    }
    return sunlit * SUN_LIGHT;
}

// Schlick's approximation, for glass and for varnish.
float reflectance(float cosine) {
    return 0.04 + 0.96 * pow(clamp(1.0 - cosine, 0.0, 1.0), 5.0);
}

float glint(vec3 mirrored) {
    return 6.0 * pow(max(dot(mirrored, TO_SUN), 0.0), 200.0);
}

// A matt surface under varnish. The first hit follows both layers, and later hits choose one.
vec3 varnished(vec3 albedo, vec3 normal, float varnish) {
    vec3 mirrored = reflect(gl_WorldRayDirectionEXT, normal), sun = sunlight(normal);
    vec3 scattered = normalize(normal + 0.999 * on_sphere(draw(path)));
    float share = varnish * reflectance(dot(mirrored, normal));
    vec3 direct = sun * ((1.0 - share) * albedo * max(dot(normal, TO_SUN), 0.0) + varnish * glint(mirrored));
    if (path.rays > 1) {
        bool mirrors = draw(path).x < share;
        return direct + follow(mirrors ? mirrored : scattered) * (mirrors ? vec3(1.0) : albedo);
    }
    vec3 reflection = follow(mirrored);
    path.rays = 1;
    return direct + mix(albedo * follow(scattered), reflection, share);
}
