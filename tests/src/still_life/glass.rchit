const float INDEX = 1.5;

// The first hit follows both the reflection and the refraction, and later hits choose one.
void main() {
    vec3 incoming = gl_WorldRayDirectionEXT, normal = hit_normal();
    bool enters = dot(incoming, normal) < 0.0;
    normal = enters ? normal : -normal;
    vec3 mirrored = reflect(incoming, normal), bent = refract(incoming, normal, enters ? 1.0 / INDEX : INDEX);
    float share = bent == vec3(0.0) ? 1.0 : reflectance(-dot(enters ? incoming : bent, normal));
    if (path.rays > 1 || !enters) {
        bool mirrors = draw(path).x < share;
        path.light = follow(mirrors ? mirrored : bent) * (mirrors ? vec3(1.0) : colour);
        return;
    }
    vec3 reflection = follow(mirrored);
    path.rays = 1;
    path.light = glint(mirrored) * SUN_LIGHT + mix(colour * follow(bent), reflection, share);
}
