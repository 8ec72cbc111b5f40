#version 450
layout(local_size_x = 16) in;
layout(constant_id = 0) const uint ROUNDS = 5;
layout(constant_id = 1) const bool TWICE = true;
const uint STRIDE = ROUNDS * 2 + 1;
layout(binding = 0) buffer Data { uint total; uint values[]; };
shared uint tile[STRIDE + 16];

uint step(inout uint state, uint choice) {
    switch (choice % 5) {
    case 0: state += 3;
    case 1: state ^= choice; break;
    case 3: if (state > 40) return state >> 1; break;
    default: state = bitfieldReverse(state) + bitCount(choice);
    }
    return state;
}

void main() {
    uint id = gl_LocalInvocationIndex, state = values[gl_GlobalInvocationID.x];
    for (uint round = 0; round < ROUNDS; round++) {
        if (state == 7) continue;
        do {
            state = step(state, round);
            if (TWICE && state % 9 == 0) break;
        } while (state < 100 || id == round);
    }
    tile[id] = state;
    barrier();
    atomicAdd(total, tile[(id + 1) % 16] + values.length());
    atomicCompSwap(tile[0], 1, 2);
}
