// The light of the sky at a height from 0, the horizon, to 1.
vec3 sky(float height) {
    return mix(vec3(1.5, 1.12, 0.82), vec3(0.14, 0.33, 0.8), 1.0 - exp(-7.0 * max(height, 0.0)));
}

vec4 expose(vec3 light) {
    return vec4(1.0 - exp(-light), 1.0);
}

