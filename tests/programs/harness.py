"""What the scripts of `cargo xtask bench --programs` share. Each takes a folder for its results as its argument."""

import os
import sys
import time
from pathlib import Path

import numpy as np

# wgpu ranks a CPU device last, and would take OpenGL instead.
os.environ["WGPU_BACKEND_TYPE"] = "Vulkan"

RESULTS = Path(sys.argv[1])
# The folder that holds this interpreter's environment also holds the other programs and their data.
INSTALLED = Path(sys.prefix).parent


def steady_ms(run, seconds=0.5):
    """The median time of `run`, once it has been warmed up. `run` waits for its own work."""
    for duration in seconds / 2, seconds:
        times, start = [], time.perf_counter()
        while len(times) < 3 or time.perf_counter() - start < duration:
            before = time.perf_counter()
            run()
            times.append(time.perf_counter() - before)
    return 1e3 * float(np.median(times))


def report(case, ms, result=None):
    """Prints a time. The benchmark holds `result` to what the other renderers give."""
    if result is not None:
        np.asarray(result, np.float32).tofile(RESULTS / case)
    print(f"case\t{case}\t{ms}", flush=True)
