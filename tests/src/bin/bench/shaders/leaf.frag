layout(binding = 1) uniform sampler2D leaves;
layout(location = 0) in vec2 uv;
layout(location = 1) in float shade;
layout(location = 0) out vec4 colour;

void main() {
    vec4 texel = texture(leaves, uv);
    if (texel.a < 0.5) discard;
    colour = vec4(texel.rgb * shade, 1.0);
}
