layout(binding = 1) uniform sampler2D albedos;
layout(binding = 2) uniform sampler2D normals;
layout(binding = 3) uniform sampler2D places;
layout(location = 0) flat in vec4 lamp;
layout(location = 1) flat in vec3 light;
layout(location = 0) out vec4 colour;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec3 towards = lamp.xyz - texelFetch(places, pixel, 0).xyz, n = texelFetch(normals, pixel, 0).xyz * 2.0 - 1.0;
    float falloff = max(1.0 - dot(towards, towards) / (lamp.w * lamp.w), 0.0);
    colour = vec4(texelFetch(albedos, pixel, 0).rgb * light * falloff * max(dot(n, normalize(towards)), 0.0), 0.0);
}
