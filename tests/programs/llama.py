"""llama.cpp: SmolLM2-135M-Instruct in Q8_0, for a prompt of 32 tokens and for generating 8. Times are for one token."""

import json
import os
import re
import subprocess

from harness import INSTALLED, RESULTS, report

TEXT = "A driver turns each shader into machine code, and runs it on every core of the processor. " * 8


def llama(tool, *options):
    device = ["-ngl", "0", "-dev", "none"] if os.environ["RENDERER"] == "native" else []
    command = [INSTALLED / "llama/bin" / tool, "-m", INSTALLED / "smollm2-q8.gguf", "-t", str(len(os.sched_getaffinity(0)))]
    return subprocess.run([*command, *device, *options], check=True, capture_output=True, text=True)


if os.environ["RENDERER"] != "pumice":
    # With its cooperative matrices, lavapipe takes minutes.
    os.environ.update(GGML_VK_DISABLE_COOPMAT="1", GGML_VK_DISABLE_COOPMAT2="1")
(RESULTS / "text").write_text(TEXT)
log = llama("llama-perplexity", "-f", RESULTS / "text", "-c", "32", "-b", "32", "--chunks", "1", "--no-warmup").stderr
perplexity = float(re.search(r"PPL = ([\d.]+)", log)[1])
for run in json.loads(llama("llama-bench", "-p", "32", "-n", "8", "-r", "2", "-o", "json").stdout):
    report("prompt" if run["n_prompt"] else "generation", 1e3 / run["avg_ts"], [0, perplexity])
