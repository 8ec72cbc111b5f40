//! Lets Debian 12's `spirv-as` assemble instructions that are newer than it.
//!
//! Each such instruction is written as an old one that takes any operands, with its own opcode as a last one, and is
//! mended afterwards. Literal operands are written as `!15`.

const MARK: u32 = 0x7ab1_0000;

/// Each instruction, its opcode, and the old one that has the same kind of result.
const INSTRUCTIONS: [(&str, u32, &str); 6] = [
    ("OpTypeCooperativeMatrixKHR", 4456, "OpTypeStruct"),
    ("OpCooperativeMatrixLoadKHR", 4457, "OpCompositeConstruct"),
    ("OpCooperativeMatrixStoreKHR", 4458, "OpGroupDecorate"),
    ("OpCooperativeMatrixMulAddKHR", 4459, "OpCompositeConstruct"),
    ("OpCooperativeMatrixLengthKHR", 4460, "OpCompositeConstruct"),
    ("OpRayQueryGetIntersectionTriangleVertexPositionsKHR", 5340, "OpCompositeConstruct"),
];

pub fn assemble(text: &str, spirv_as: impl FnOnce(&str) -> Vec<u32>) -> Vec<u32> {
    let disguise = |line: &str| match INSTRUCTIONS.iter().find(|(name, ..)| line.contains(name)) {
        Some((name, opcode, old)) => format!("{} !{}\n", line.replace(name, old), MARK | opcode),
        None => line.replace("OpCapability CooperativeMatrixKHR", "OpCapability !6022") + "\n",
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
