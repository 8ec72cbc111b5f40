layout(location = 1) rayPayloadInEXT float sunlit;

void main() {
    sunlit = 1.0;
}
