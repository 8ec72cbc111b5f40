"""pygfx: 800×600 frames of lit and textured meshes with shadows, and of a plot with many lines and points."""

import numpy as np
import pygfx as gfx
from harness import report, steady_ms

random = np.random.default_rng(0)


def meshes():
    scene, light = gfx.Scene(), gfx.DirectionalLight(intensity=3, cast_shadow=True)
    light.local.position, light.shadow.camera.width, light.shadow.camera.height = (5, 10, 5), 16, 16
    waves = np.sin(np.mgrid[:256, :256].T[..., [0, 1, 0]] * [0.05, 0.1, 0.2])
    texture = gfx.Texture((128 + 100 * waves).astype(np.uint8, order="C"), dim=2, generate_mipmaps=True)
    floor = gfx.Mesh(gfx.box_geometry(16, 0.1, 16), gfx.MeshStandardMaterial(map=texture))
    floor.local.y, floor.receive_shadow = -1, True
    scene.add(gfx.AmbientLight(), light, floor)
    for index in range(9):
        knot = gfx.Mesh(gfx.torus_knot_geometry(0.7, 0.2, 128, 16), gfx.MeshStandardMaterial(roughness=0.3 + index / 16))
        knot.local.position, knot.cast_shadow = (index % 3 * 3 - 3, 0, index // 3 * 3 - 3), True
        scene.add(knot)
    camera = gfx.PerspectiveCamera(50, 4 / 3)
    camera.local.position = 0, 6, 9
    camera.look_at((0, 0, 0))
    return scene, camera


def plot():
    scene, xs = gfx.Scene(), np.linspace(-1, 1, 2000)
    for index in range(8):
        curve = np.column_stack([xs, np.sin(xs * (3 + 5 * index)) * 0.1 + index / 5 - 0.7, 0 * xs]).astype("f")
        scene.add(gfx.Line(gfx.Geometry(positions=curve), gfx.LineMaterial(thickness=3, color="#4af")))
    cloud = (random.normal(size=(10000, 3)) * [0.3, 0.3, 0] + [0, 0, 0.1]).astype("f")
    scene.add(gfx.Points(gfx.Geometry(positions=cloud), gfx.PointsMaterial(size=5, color="#fa4")))
    return scene, gfx.OrthographicCamera(2, 2)


for build in meshes, plot:
    renderer = gfx.WgpuRenderer(gfx.Texture(dim=2, size=(800, 600, 1), format="rgba8unorm"), pixel_ratio=1)
    scene, camera = build()

    def frame():
        renderer.render(scene, camera)
        return renderer.snapshot()

    report(build.__name__, steady_ms(frame), frame() / 255)
