#version 450
layout(binding = 0) uniform sampler2D colours[2];
layout(binding = 1) uniform sampler2DArrayShadow shadows;
layout(binding = 2) uniform textureCube sky;
layout(binding = 3) uniform sampler nearest;
layout(binding = 4) uniform isampler2DMS samples;
layout(binding = 5) uniform sampler3D volume;
layout(binding = 6, input_attachment_index = 0) uniform subpassInput before;
layout(location = 0) in vec3 uvw;
layout(location = 1) flat in ivec2 cell;
layout(location = 2) in Extra { noperspective vec2 screen; centroid float fog; } extra;
layout(location = 0) out vec4 colour;
layout(location = 1, component = 1) out int id;

void main() {
    if (!gl_FrontFacing && fwidth(extra.fog) > 1) discard;
    colour = texture(colours[0], uvw.xy, 0.5) + textureProjOffset(colours[1], uvw, ivec2(1, -2)) + subpassLoad(before);
    colour += textureGather(colours[1], interpolateAtOffset(uvw, extra.screen).xy, 2) * texture(shadows, uvw.xyzz);
    colour += textureLod(samplerCube(sky, nearest), uvw, textureQueryLod(volume, uvw).x);
    colour += textureGrad(volume, uvw, dFdx(uvw), dFdyFine(uvw)) + texelFetch(colours[0], cell, 1);
    id = texelFetch(samples, cell, gl_SampleID).x + textureSize(volume, 0).z + textureSamples(samples);
    gl_FragDepth = gl_FragCoord.z * 0.5;
}
