void main() {
    vec3 normal = hit_normal(), mirrored = reflect(gl_WorldRayDirectionEXT, normal);
    vec3 direct = glint(mirrored) > 0.01 ? glint(mirrored) * sunlight(normal) : vec3(0.0);
    path.light = colour * (direct + follow(normalize(mirrored + roughness * on_sphere(draw(path)))));
}
