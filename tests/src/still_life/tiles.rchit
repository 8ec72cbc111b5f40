void main() {
    ivec2 tile = ivec2(floor((gl_ObjectRayOriginEXT + gl_HitTEXT * gl_ObjectRayDirectionEXT).xz * 200.0));
    float haze = 1.0 - exp(-pow(gl_HitTEXT / 70.0, 2.0));
    vec3 albedo = colour * ((tile.x + tile.y & 1) == 0 ? vec3(1.0) : vec3(0.16, 0.19, 0.24));
    vec3 light = varnished(albedo, hit_normal(), 0.7);
    path.light = mix(light, sky(gl_WorldRayDirectionEXT), haze);
}
