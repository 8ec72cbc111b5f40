//! Lets Debian 12's `spirv-as` assemble instructions and enumerants that are newer than it.
//!
//! Each such instruction is written as an old one that takes any operands, with its own opcode as a last one, and is
//! mended afterwards. Literal operands are written as `!15`.

const MARK: u32 = 0x7ab1_0000;

/// Each instruction, its opcode, and the old one that has the same kind of result.
const INSTRUCTIONS: [(&str, u32, &str); 16] = [
    ("OpTypeCooperativeMatrixKHR", 4456, "OpTypeStruct"),
    ("OpCooperativeMatrixLoadKHR", 4457, "OpCompositeConstruct"),
    ("OpCooperativeMatrixStoreKHR", 4458, "OpGroupDecorate"),
    ("OpCooperativeMatrixMulAddKHR", 4459, "OpCompositeConstruct"),
    ("OpCooperativeMatrixLengthKHR", 4460, "OpCompositeConstruct"),
    ("OpRayQueryGetIntersectionTriangleVertexPositionsKHR", 5340, "OpCompositeConstruct"),
    ("OpTypeUntypedPointerKHR", 4417, "OpTypeStruct"),
    ("OpUntypedVariableKHR", 4418, "OpCompositeConstruct"),
    ("OpUntypedAccessChainKHR", 4419, "OpCompositeConstruct"),
    ("OpUntypedInBoundsAccessChainKHR", 4420, "OpCompositeConstruct"),
    ("OpUntypedPtrAccessChainKHR", 4423, "OpCompositeConstruct"),
    ("OpUntypedArrayLengthKHR", 4425, "OpCompositeConstruct"),
    ("OpFmaKHR", 4427, "OpCompositeConstruct"),
    ("OpConstantCompositeReplicateEXT", 4461, "OpCompositeConstruct"),
    ("OpSpecConstantCompositeReplicateEXT", 4462, "OpCompositeConstruct"),
    ("OpCompositeConstructReplicateEXT", 4463, "OpCompositeConstruct"),
];

/// Capabilities and execution modes.
const ENUMERANTS: [(&str, u32); 8] = [
    ("CooperativeMatrixKHR", 6022),
    ("UntypedPointersKHR", 4473),
    ("ReplicatedCompositesEXT", 6024),
    ("FMAKHR", 6030),
    ("ComputeDerivativeGroupQuadsKHR", 5288),
    ("ComputeDerivativeGroupLinearKHR", 5350),
    ("DerivativeGroupQuadsKHR", 5289),
    ("DerivativeGroupLinearKHR", 5290),
];

/// The old instructions take no names.
const STORAGE_CLASSES: [(&str, u32); 7] = [
    ("UniformConstant", 0),
    ("Uniform", 2),
    ("Workgroup", 4),
    ("Private", 6),
    ("PushConstant", 9),
    ("StorageBuffer", 12),
    ("PhysicalStorageBuffer", 5349),
];

fn numbered(line: &str, names: &[(&str, u32)]) -> String {
    let number = |word: &str| names.iter().find(|it| it.0 == word).map_or(word.into(), |it| format!("!{}", it.1));
    line.split(' ').map(number).collect::<Vec<_>>().join(" ")
}

pub fn assemble(text: &str, spirv_as: impl FnOnce(&str) -> Vec<u32>) -> Vec<u32> {
    let disguise = |line: &str| match INSTRUCTIONS.iter().find(|(name, ..)| line.contains(name)) {
        Some((name, opcode, old)) => {
            format!("{} !{}\n", numbered(&line.replace(name, old), &STORAGE_CLASSES), MARK | opcode)
        }
        None => numbered(line, &ENUMERANTS) + "\n",
    };
    let words = spirv_as(&text.lines().map(disguise).collect::<String>());
    let (mut mended, mut rest) = (words[..5].to_vec(), &words[5..]);
    while let Some(first) = rest.first() {
        let inst = rest.split_off(..((first >> 16) as usize).clamp(1, rest.len())).unwrap();
        match (INSTRUCTIONS.iter().find(|(_, opcode, _)| inst.last() == Some(&(MARK | opcode))), inst) {
            (Some((_, opcode, _)), [_, operands @ .., _]) => {
                mended.push((inst.len() as u32 - 1) << 16 | opcode);
                mended.extend(operands);
            }
            _ => mended.extend(inst),
        }
    }
    mended
}
