void main() {
    path.light = varnished(colour, hit_normal(), 1.0);
}
