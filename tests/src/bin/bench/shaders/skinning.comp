// Every array is reached through a device address, and each vertex points to its own two bones.
#extension GL_EXT_buffer_reference : require
layout(local_size_x = 64) in;
layout(buffer_reference, std430) readonly buffer Bone { mat4 matrix; };
struct Vertex { vec3 position; float weight; Bone first; Bone second; };
layout(buffer_reference, std430) readonly buffer Vertices { Vertex at[]; };
layout(buffer_reference, std430) writeonly buffer Positions { vec4 at[]; };
layout(push_constant) uniform Parameters { Vertices vertices; Positions positions; uint count; };

void main() {
    uint i = gl_GlobalInvocationID.x;
    if (i >= count) return;
    Vertex vertex = vertices.at[i];
    vec4 position = vec4(vertex.position, 1.0);
    positions.at[i] = mix(vertex.first.matrix * position, vertex.second.matrix * position, vertex.weight);
}
