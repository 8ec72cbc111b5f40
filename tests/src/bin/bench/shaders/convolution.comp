layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0, rgba8) uniform readonly image2D source;
layout(binding = 1, rgba8) uniform writeonly image2D filtered;
layout(push_constant) uniform Parameters { float weights[25]; };

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(source);
    if (any(greaterThanEqual(pixel, size))) return;
    vec4 sum = vec4(0.0);
    for (int y = 0; y < 5; y++) {
        for (int x = 0; x < 5; x++) {
            sum += weights[5 * y + x] * imageLoad(source, clamp(pixel + ivec2(x, y) - 2, ivec2(0), size - 1));
        }
    }
    imageStore(filtered, pixel, sum);
}
