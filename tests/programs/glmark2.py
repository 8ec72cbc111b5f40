"""glmark2: thirteen scenes at 800×600. Its own validation checks those for which it has reference pixels."""

import re
import subprocess

from harness import report

SCENES = [
    "build",
    "texture:texture-filter=mipmap",
    "shading:shading=phong",
    "bump:bump-render=high-poly",
    "effect2d:kernel=1,1,1,1,1;1,1,1,1,1;1,1,1,1,1;",
    "pulsar",
    "ideas",
    "jellyfish",
    "terrain",
    "desktop:effect=blur:windows=4",
    "buffer:update-method=map",
    "shadow",
    "refract",
]


def glmark2(scenes, *options):
    chosen = [word for scene in scenes for word in ("-b", scene)]
    return subprocess.run(["glmark2", *options, *chosen], check=True, stdout=subprocess.PIPE, text=True).stdout


verdicts = glmark2(SCENES, "--validate")
assert "Success" in verdicts and "Failure" not in verdicts, verdicts
# The first run of each scene compiles its shaders.
runs = [f"{scene}:{length}" for scene in SCENES for length in ("nframes=3", "duration=2")]
times = re.findall(r"FrameTime: ([\d.]+) ms", glmark2(runs))
for scene, ms in zip(SCENES, times[1::2], strict=True):
    report(scene.split(":")[0], ms)
