@group(0) @binding(0) var<storage, read_write> places: array<vec4f>;

@compute @workgroup_size(64)
fn arrange(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&places) { return; }
    let at = vec2f(f32(id.x % 20), f32(id.x / 20)) - 9.5;
    places[id.x] = vec4f(1.2 * at.x, sin(0.6 * length(at)), -1.2 * at.y - 3, 0.55);
}

@group(0) @binding(0) var<uniform> camera: mat4x4f;
@group(0) @binding(1) var pattern: texture_2d<f32>;
@group(0) @binding(2) var trilinear: sampler;

struct Varyings { @builtin(position) position: vec4f, @location(0) normal: vec3f, @location(1) uv: vec2f }

@vertex
fn place(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) uv: vec2f, @location(3) sphere: vec4f) -> Varyings {
    return Varyings(camera * vec4f(sphere.xyz + sphere.w * position, 1) * vec4f(1, -1, 1, 1), normal, uv);
}

@fragment
fn paint(in: Varyings) -> @location(0) vec4f {
    let light = 0.15 + max(dot(normalize(in.normal), vec3f(0.48, 0.6, 0.64)), 0);
    return vec4f(light * textureSample(pattern, trilinear, in.uv).rgb, 1);
}
