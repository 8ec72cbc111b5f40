"""ncnn: a convolutional network in the manner of MobileNet, with random weights, on a picture of 224×224."""

import ncnn
import numpy as np
from harness import RESULTS, report, steady_ms

random = np.random.default_rng(0)
layers, weights, channels = ["Input input 0 1 b0"], [], 3


def convolution(outputs, size, stride, groups=1):
    global channels
    index, fan = len(layers), channels // groups * size * size
    kind = "Convolution" if groups == 1 else "ConvolutionDepthWise"
    options = f"0={outputs} 1={size} 3={stride} 4={size // 2} 6={outputs * fan} 7={groups} 9=1"
    layers.append(f"{kind} layer{index} 1 1 b{index - 1} b{index} {options}")
    # A zero word says that the weights are plain floats.
    weights.extend([[0], random.normal(0, (2 / fan) ** 0.5, outputs * fan)])
    channels = outputs


convolution(32, 3, 2)
for outputs, stride in (64, 1), (128, 2), (128, 1), (256, 2), (256, 1), (512, 2):
    convolution(channels, 3, stride, groups=channels)
    convolution(outputs, 1, 1)
convolution(64, 3, 1)
(RESULTS / "net.param").write_text("\n".join(["7767517", f"{len(layers)} {len(layers)}", *layers, ""]))
np.concatenate(weights).astype("f").tofile(RESULTS / "net.bin")

assert ncnn.get_gpu_count() == 1
net, picture = ncnn.Net(), random.random((3, 224, 224), "f")
net.opt.use_vulkan_compute = True
assert net.load_param(str(RESULTS / "net.param")) == 0 and net.load_model(str(RESULTS / "net.bin")) == 0


def infer():
    with net.create_extractor() as extractor:
        extractor.input("b0", ncnn.Mat(picture))
        return np.array(extractor.extract(f"b{len(layers) - 1}")[1])


report("inference", steady_ms(infer), infer())
net.clear()
