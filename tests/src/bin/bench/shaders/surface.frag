layout(push_constant) uniform Object { mat4 model; vec4 tint; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 0) out vec4 albedo;
layout(location = 1) out vec4 packed_normal;
layout(location = 2) out vec4 place;

void main() {
    albedo = vec4(tint.rgb, 1.0);
    packed_normal = vec4(normalize(normal) * 0.5 + 0.5, 1.0);
    place = vec4(position, 1.0);
}
