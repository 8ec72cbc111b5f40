// Spheres in a complete binary tree of boxes, whose node n has the children 2n and 2n + 1.
layout(local_size_x = 8, local_size_y = 8) in;
struct Box { vec4 low; vec4 high; };
layout(binding = 0) readonly buffer Boxes { Box boxes[]; };
layout(binding = 1) readonly buffer Spheres { vec4 spheres[]; };
layout(binding = 2) writeonly buffer Pixels { uint pixels[]; };
layout(push_constant) uniform Parameters { uvec2 size; uint leaves; uint paths; };

uint state;

float random() {
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return float(state >> 8) / 16777216.0;
}

vec3 random_direction() {
    float z = 2.0 * random() - 1.0, angle = 6.2831853 * random();
    return vec3(sqrt(1.0 - z * z) * vec2(cos(angle), sin(angle)), z);
}

bool meets(Box box, vec3 origin, vec3 inverse, float nearest) {
    vec3 a = (box.low.xyz - origin) * inverse, b = (box.high.xyz - origin) * inverse;
    vec3 enter = min(a, b), leave = max(a, b);
    return max(max(enter.x, enter.y), max(enter.z, 0.0)) <= min(min(leave.x, leave.y), min(leave.z, nearest));
}

// The nearest sphere before `nearest`, or -1.
int trace(vec3 origin, vec3 direction, inout float nearest) {
    uint stack[16], depth = 0;
    int found = -1;
    stack[depth++] = 1;
    while (depth > 0) {
        uint node = stack[--depth];
        if (!meets(boxes[node], origin, 1.0 / direction, nearest)) continue;
        if (node < leaves) {
            stack[depth++] = 2 * node;
            stack[depth++] = 2 * node + 1;
            continue;
        }
        vec4 sphere = spheres[node - leaves];
        vec3 towards = sphere.xyz - origin;
        float middle = dot(towards, direction), square = middle * middle - dot(towards, towards) + sphere.w * sphere.w;
        if (square > 0.0 && middle - sqrt(square) > 0.01 && middle - sqrt(square) < nearest) {
            nearest = middle - sqrt(square);
            found = int(node - leaves);
        }
    }
    return found;
}

vec3 matte(vec3 normal) { return normalize(normal + 0.99 * random_direction()); }

vec3 metal(vec3 direction, vec3 normal) { return normalize(reflect(direction, normal) + 0.1 * random_direction()); }

vec3 varnish(vec3 direction, vec3 normal) {
    float fresnel = 0.1 + 0.9 * pow(clamp(1.0 + dot(direction, normal), 0.0, 1.0), 5.0);
    return random() < fresnel ? reflect(direction, normal) : matte(normal);
}

vec3 follow(vec3 origin, vec3 direction) {
    vec3 carried = vec3(1.0);
    for (int bounce = 0; bounce < 4; bounce++) {
        float nearest = direction.y < 0.0 ? -origin.y / direction.y : 1e6;
        int sphere = trace(origin, direction, nearest);
        if (nearest > 100.0) return carried * mix(vec3(1.0), vec3(0.4, 0.6, 1.0), abs(direction.y));
        origin += nearest * direction;
        vec3 normal = sphere < 0 ? vec3(0.0, 1.0, 0.0) : normalize(origin - spheres[sphere].xyz);
        carried *= 0.6 + 0.3 * sin(float(sphere + 1) * vec3(1.0, 2.0, 3.0));
        switch ((sphere + 1) % 3) {
            case 0: direction = matte(normal); break;
            case 1: direction = metal(direction, normal); break;
            default: direction = varnish(direction, normal);
        }
    }
    return vec3(0.0);
}

void main() {
    uvec2 pixel = gl_GlobalInvocationID.xy;
    state = (pixel.y * size.x + pixel.x + 1) * 2654435761u;
    vec3 light = vec3(0.0);
    for (uint path = 0; path < paths; path++) {
        vec2 film = (vec2(pixel) + vec2(random(), random()) - 0.5 * vec2(size)) / float(size.y);
        light += follow(vec3(0.0, 4.0, 11.0), normalize(vec3(film.x, -0.45 - film.y, -1.0)));
    }
    pixels[pixel.y * size.x + pixel.x] = packUnorm4x8(vec4(sqrt(light / float(paths)), 1.0));
}
