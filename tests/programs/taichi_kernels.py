"""Taichi: five typical kernels. Each function gives a step to time, and a way to get its result from a fresh start."""

import numpy as np
import taichi as ti
from harness import report, steady_ms

ti.init(arch=ti.vulkan, enable_fallback=False, offline_cache=False, log_level="warn")
random = np.random.default_rng(0)


def reduce():
    values = ti.field(ti.f32, 1 << 21)
    values.from_numpy(random.random(values.shape, "f"))

    @ti.kernel
    def step() -> ti.f32:
        total = 0.0
        for i in values:
            total += values[i]
        return total

    return step, lambda: [0, step()]


def histogram():
    values, counts, last = ti.field(ti.i32, 1 << 21), ti.field(ti.i32, 256), ti.field(ti.f32, 256)
    values.from_numpy(random.integers(0, 256, values.shape, "i"))

    @ti.kernel
    def step():
        for i in counts:
            counts[i] = 0
        for i in values:
            counts[values[i]] += 1
            ti.atomic_max(last[values[i]], i * 1.0)

    return step, lambda: [counts.to_numpy(), last.to_numpy()]


def fluid():
    """Forty steps of the material point method."""
    count, cells, dt = 8192, 128, 2e-4
    dx = 1 / cells
    volume = (dx / 2) ** 2
    position, velocity = ti.Vector.field(2, float, count), ti.Vector.field(2, float, count)
    affine, swelling = ti.Matrix.field(2, 2, float, count), ti.field(float, count)
    flow, mass = ti.Vector.field(2, float, (cells, cells)), ti.field(float, (cells, cells))
    start = random.random((count, 2), "f") * 0.4 + 0.05

    @ti.func
    def stencil(p):
        base = int(position[p] / dx - 0.5)
        f = position[p] / dx - base
        return base, f, 0.5 * (1.5 - f) ** 2, 0.75 - (f - 1) ** 2, 0.5 * (f - 0.5) ** 2

    @ti.kernel
    def substep():
        for i, j in mass:
            flow[i, j], mass[i, j] = [0, 0], 0
        for p in position:
            base, f, w0, w1, w2 = stencil(p)
            weights = [w0, w1, w2]
            stress = -dt * 4 * 400 * volume * (swelling[p] - 1) / dx**2
            force = ti.Matrix([[stress, 0], [0, stress]]) + volume * affine[p]
            for i, j in ti.static(ti.ndrange(3, 3)):
                offset, weight = ti.Vector([i, j]), weights[i].x * weights[j].y
                flow[base + offset] += weight * (volume * velocity[p] + force @ ((offset - f) * dx))
                mass[base + offset] += weight * volume
        for i, j in mass:
            if mass[i, j] > 0:
                flow[i, j] /= mass[i, j]
            flow[i, j].y -= dt * 9.8
            if (i < 3 and flow[i, j].x < 0) or (i > cells - 3 and flow[i, j].x > 0):
                flow[i, j].x = 0
            if (j < 3 and flow[i, j].y < 0) or (j > cells - 3 and flow[i, j].y > 0):
                flow[i, j].y = 0
        for p in position:
            base, f, w0, w1, w2 = stencil(p)
            weights = [w0, w1, w2]
            v, c = ti.Vector.zero(float, 2), ti.Matrix.zero(float, 2, 2)
            for i, j in ti.static(ti.ndrange(3, 3)):
                offset, weight = ti.Vector([i, j]), weights[i].x * weights[j].y
                near = flow[base + offset]
                v += weight * near
                c += 4 * weight * near.outer_product((offset - f) * dx) / dx**2
            velocity[p], affine[p] = v, c
            position[p] += dt * v
            swelling[p] *= 1 + dt * c.trace()

    def step():
        for _ in range(40):
            substep()

    def restart():
        position.from_numpy(start)
        velocity.fill([0, -1])
        affine.fill(0)
        swelling.fill(1)
        step()
        return position.to_numpy() * cells

    restart()
    return step, restart


def n_body():
    count = 2048
    positions, forces = ti.Vector.ndarray(3, float, count), ti.Vector.ndarray(3, float, count)
    positions.from_numpy(random.random((count, 3), "f"))

    @ti.kernel
    def step(p: ti.types.ndarray(), f: ti.types.ndarray()):
        for i in range(count):
            total = ti.Vector([0.0, 0, 0])
            for j in range(count):
                d = p[j] - p[i]
                total += d / d.norm(1e-3) ** 3
            f[i] = total

    return lambda: step(positions, forces), lambda: forces.to_numpy() / count


def svd():
    matrices, largest = ti.Matrix.field(3, 3, float, 1 << 16), ti.field(float, 1 << 16)
    matrices.from_numpy(random.random((1 << 16, 3, 3), "f"))

    @ti.kernel
    def step():
        for i in matrices:
            _u, sigma, _v = ti.svd(matrices[i])
            largest[i] = sigma[0, 0]

    return step, largest.to_numpy


for kernel in reduce, histogram, fluid, n_body, svd:
    run, result = kernel()
    report(kernel.__name__.replace("_", "-"), steady_ms(lambda: (run(), ti.sync())), result())
