#version 450
layout(triangles, fractional_odd_spacing, cw) in;
layout(location = 0) in vec3 turned[];
layout(location = 1) patch in float area;
layout(location = 0) out vec3 normal;

void main() {
    normal = mat3(turned[0], turned[1], turned[2]) * gl_TessCoord;
    gl_Position = gl_in[gl_PrimitiveID % 3].gl_Position + vec4(normal * area, gl_TessLevelOuter[1]);
}
