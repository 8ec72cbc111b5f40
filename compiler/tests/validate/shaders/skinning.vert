#version 450
layout(set = 1, binding = 0) uniform Camera { mat4 projection; mat4 bones[4]; vec4 plane; };
layout(location = 0) in vec3 position;
layout(location = 1) in uvec2 joints;
layout(location = 2) in mat2 weights;
layout(location = 0) out Vertex { vec3 world; flat int instance; float shade[2]; } result;
out float gl_ClipDistance[1];
invariant gl_Position;

struct Pose { mat4 matrix; float weight; };

Pose pose(int index) {
    return Pose(bones[joints[index]], weights[index].x);
}

void main() {
    vec4 world = vec4(0);
    for (int index = 0; index < 2; index++) {
        Pose one = pose(index);
        world += one.matrix * vec4(position, 1) * one.weight;
        result.shade[index] = gl_VertexIndex > 3 ? one.weight : 0;
    }
    result.world = world.xyz;
    result.instance = gl_InstanceIndex;
    gl_Position = projection * world;
    gl_ClipDistance[0] = dot(plane, world);
}
