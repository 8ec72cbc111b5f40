layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) readonly buffer Source { float source[]; };
layout(binding = 1) writeonly buffer Blurred { float blurred[]; };
layout(push_constant) uniform Parameters { ivec2 size; };

const float WEIGHTS[5] = float[](0.0625, 0.25, 0.375, 0.25, 0.0625);

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    if (pixel.x >= size.x || pixel.y >= size.y) return;
    float sum = 0.0;
    for (int dy = -2; dy <= 2; dy++) {
        for (int dx = -2; dx <= 2; dx++) {
            ivec2 at = clamp(pixel + ivec2(dx, dy), ivec2(0), size - 1);
            sum += WEIGHTS[dx + 2] * WEIGHTS[dy + 2] * source[at.y * size.x + at.x];
        }
    }
    blurred[pixel.y * size.x + pixel.x] = sum;
}
