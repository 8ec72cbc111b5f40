layout(location = 0) rayPayloadInEXT Path path;

void main() {
    path.light = sky(gl_WorldRayDirectionEXT);
}
