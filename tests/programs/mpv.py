"""mpv: a 720p test picture, scaled to 960×540 with the gpu-hq profile, as fast as it can be shown."""

import re
import subprocess

import numpy as np
from harness import RESULTS, report
from PIL import Image

WARM, FRAMES, RATE = 15, 75, 25
CLOCK = """mp.observe_property("time-pos", "number", function(_, at)
    if at then print("shown " .. at .. " at " .. mp.get_time()) end
end)"""
PICTURE = f"""mp.register_event("playback-restart", function()
    mp.commandv("screenshot-to-file", "{RESULTS}/first.png", "window")
    mp.command("quit")
end)"""


def run(*options):
    return subprocess.run(["mpv", *options], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60).stdout


def play(script, option):
    (RESULTS / "script.lua").write_text(script)
    options = """--no-config --vo=gpu-next --gpu-api=vulkan --profile=gpu-hq --untimed --framedrop=no
        --geometry=960x540 --no-osc --osd-level=0 av://lavfi:testsrc2=s=1280x720""".split()
    # mpv takes a CPU device only by its name.
    device = re.search(r"'(.*)'", run("--vulkan-device=help"))[1]
    return run(*options, option, f"--vulkan-device={device}", f"--script={RESULTS}/script.lua")


log = play(CLOCK, f"--frames={FRAMES}")
shown = [(RATE * float(position), float(time)) for position, time in re.findall(r"shown (\S+) at (\S+)", log)]
shown = [(frame, time) for frame, time in shown if frame >= WARM]
assert len(shown) > 1, log
(first, start), (last, end) = shown[0], shown[-1]
play(PICTURE, "--pause")
report("gpu-hq", 1e3 * (end - start) / (last - first), np.asarray(Image.open(RESULTS / "first.png").convert("RGB")) / 255)
