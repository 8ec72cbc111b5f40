layout(local_size_x = 64) in;
layout(binding = 0) buffer Result { uint count; };

bool is_prime(uint odd) {
    for (uint divisor = 3; divisor * divisor <= odd; divisor += 2) {
        if (odd % divisor == 0) return false;
    }
    return true;
}

// Each invocation tests one odd number. The number 1 passes the test, and stands in for 2.
void main() {
    if (is_prime(2 * gl_GlobalInvocationID.x + 1)) atomicAdd(count, 1);
}
