"""Downloads Hugging Face's SmolLM2-135M-Instruct (Apache-2.0), and writes it for llama.cpp to the file that is named."""

import json
import struct
import sys
from pathlib import Path

import gguf
import huggingface_hub
import numpy as np

FILES = ["config.json", "tokenizer.json", "model.safetensors"]
folder = Path(huggingface_hub.snapshot_download("HuggingFaceTB/SmolLM2-135M-Instruct", allow_patterns=FILES))
config, tokenizer = (json.loads((folder / name).read_text()) for name in FILES[:2])
heads = {"q_proj": config["num_attention_heads"], "k_proj": config["num_key_value_heads"]}
head_size = config["hidden_size"] // heads["q_proj"]

writer = gguf.GGUFWriter(sys.argv[1], "llama")
writer.add_file_type(gguf.LlamaFileType.MOSTLY_F16)
writer.add_context_length(config["max_position_embeddings"])
writer.add_embedding_length(config["hidden_size"])
writer.add_block_count(config["num_hidden_layers"])
writer.add_feed_forward_length(config["intermediate_size"])
writer.add_head_count(heads["q_proj"])
writer.add_head_count_kv(heads["k_proj"])
writer.add_layer_norm_rms_eps(config["rms_norm_eps"])
writer.add_rope_freq_base(config["rope_theta"])
writer.add_rope_dimension_count(head_size)
writer.add_vocab_size(config["vocab_size"])

vocabulary, special = tokenizer["model"]["vocab"], {token["id"] for token in tokenizer["added_tokens"]}
writer.add_tokenizer_model("gpt2")
writer.add_tokenizer_pre("smollm")
writer.add_token_list(sorted(vocabulary, key=vocabulary.get))
writer.add_token_types([gguf.TokenType.CONTROL if i in special else gguf.TokenType.NORMAL for i in range(len(vocabulary))])
writer.add_token_merges([pair if isinstance(pair, str) else " ".join(pair) for pair in tokenizer["model"]["merges"]])
writer.add_bos_token_id(config["bos_token_id"])
writer.add_eos_token_id(config["eos_token_id"])
writer.add_add_bos_token(False)

weights = (folder / FILES[2]).read_bytes()
(length,) = struct.unpack_from("<Q", weights)
index, names = json.loads(weights[8 : 8 + length]), gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, config["num_hidden_layers"])
index.pop("__metadata__", None)
for name, entry in index.items():
    start, end = (8 + length + offset for offset in entry["data_offsets"])
    # A bfloat16 is the upper half of a float.
    tensor = (np.frombuffer(weights[start:end], np.uint16).astype(np.uint32) << 16).view(np.float32).reshape(entry["shape"])
    if count := heads.get(name.split(".")[-2]):
        # llama.cpp rotates neighbouring rows, where the model pairs the two halves of a head.
        tensor = tensor.reshape(count, 2, head_size // 2, -1).swapaxes(1, 2).reshape(tensor.shape)
    writer.add_tensor(names.get_name(name, try_suffixes=[".weight"]), tensor.astype(np.float16) if tensor.ndim == 2 else tensor)
writer.write_header_to_file()
writer.write_kv_data_to_file()
writer.write_tensors_to_file()
writer.close()
