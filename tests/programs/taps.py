"""wgpu-py: fifteen texture taps for each pixel of an 800×600 frame, by format and filter."""

import numpy as np
import wgpu
from harness import report, steady_ms

WIDTH, HEIGHT, FRAMES = 800, 600, 5
TAPS = " + ".join(f"textureSample(t, s, uv + vec2f({x}, {y}) / size)" for x in range(-2, 3) for y in range(-1, 2))
SHADER = f"""
@group(0) @binding(0) var t: texture_2d<f32>;
@group(0) @binding(1) var s: sampler;

@vertex fn corner(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {{
    return vec4f(f32(i & 1) * 2 - 1, f32(i >> 1) * 2 - 1, 0, 1);
}}

@fragment fn blur(@builtin(position) p: vec4f) -> @location(0) vec4f {{
    let size = vec2f({WIDTH}, {HEIGHT});
    let uv = p.xy / size;
    return ({TAPS}) / 15;
}}
"""

device = wgpu.gpu.request_adapter_sync().request_device_sync()
module = device.create_shader_module(code=SHADER)
pipeline = device.create_render_pipeline(
    layout="auto",
    vertex=dict(module=module),
    primitive=dict(topology="triangle-strip"),
    fragment=dict(module=module, targets=[dict(format="rgba8unorm")]),
)
size = (WIDTH, HEIGHT, 1)
target = device.create_texture(size=size, format="rgba8unorm", usage="RENDER_ATTACHMENT|COPY_SRC")


def read(extent):
    return np.asarray(device.queue.read_texture(dict(texture=target), dict(bytes_per_row=4 * WIDTH), extent))


def draw(group):
    encoder = device.create_command_encoder()
    attachment = dict(view=target.create_view(), load_op="clear", store_op="store", clear_value=(0, 0, 0, 0))
    for _ in range(FRAMES):
        frame = encoder.begin_render_pass(color_attachments=[attachment])
        frame.set_pipeline(pipeline)
        frame.set_bind_group(0, group)
        frame.draw(4)
        frame.end()
    device.queue.submit([encoder.finish()])
    read((1, 1, 1))


noise = np.random.default_rng(0).integers(0, 256, (HEIGHT, WIDTH, 4), np.uint8)
textures = {"rgba8unorm": noise, "r8unorm": noise[..., 0].copy(), "rgba16float": noise.astype(np.float16) / 255}
for name, texels in textures.items():
    texture = device.create_texture(size=size, format=name, usage="TEXTURE_BINDING|COPY_DST")
    device.queue.write_texture(dict(texture=texture), texels, dict(bytes_per_row=texels.strides[0]), size)
    for mode in "nearest", "linear":
        resources = texture.create_view(), device.create_sampler(mag_filter=mode, min_filter=mode)
        entries = [dict(binding=index, resource=resource) for index, resource in enumerate(resources)]
        group = device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)
        report(f"{name}-{mode}", steady_ms(lambda: draw(group)) / FRAMES, read(size) / 255)
