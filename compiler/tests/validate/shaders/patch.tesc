#version 450
layout(vertices = 3) out;
layout(location = 0) in vec3 normal[];
layout(location = 0) out vec3 turned[];
layout(location = 1) patch out float area;

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    turned[gl_InvocationID] = -normal[gl_InvocationID];
    barrier();
    if (gl_InvocationID == 0) {
        area = distance(turned[1], turned[2]);
        gl_TessLevelInner[0] = area;
        for (int edge = 0; edge < 3; edge++) gl_TessLevelOuter[edge] = gl_PatchVerticesIn + edge;
    }
}
