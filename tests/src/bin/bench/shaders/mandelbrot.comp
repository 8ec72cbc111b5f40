layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0) writeonly buffer Shades { float shades[]; };
layout(push_constant) uniform Parameters { uvec2 size; uint limit; };

void main() {
    uvec2 pixel = gl_GlobalInvocationID.xy;
    if (pixel.x >= size.x || pixel.y >= size.y) return;
    vec2 c = vec2(pixel) / vec2(size) * 2.5 - vec2(2.0, 1.25);
    vec2 z = vec2(0.0);
    uint rounds = 0;
    for (; rounds < limit; rounds++) {
        z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        if (dot(z, z) > 4.0) break;
    }
    shades[pixel.y * size.x + pixel.x] = float(rounds);
}
