//! A module as assembly text.

use super::{Instruction, Module, Operand, string, text};
use rspirv::dr;
use rspirv::grammar::{ExtendedInstruction, ext_inst_table};
use rspirv::spirv::Op;
use std::fmt::Write;

/// An enumerant or a mask's bit, without the name of its kind.
pub fn enumerant(named: &dr::Operand) -> String {
    let full = format!("{named:?}");
    let bare = full.trim_end_matches(')').rsplit('(').next().unwrap_or_default();
    if bare == "0x0" { "None" } else { bare }.to_owned()
}

/// An instruction of a set that is known by this name. Later versions of a set only add instructions.
fn extended_grammar(set: &str, number: u32) -> Option<&'static ExtendedInstruction<'static>> {
    let set = match set.rsplit_once('.') {
        Some(("NonSemantic.Shader.DebugInfo", _)) => "NonSemantic.Shader.DebugInfo.100",
        Some((unversioned @ ("NonSemantic.ClspvReflection" | "NonSemantic.VkspReflection"), _)) => unversioned,
        _ => set,
    };
    ext_inst_table(set)?.lookup_opcode(number)
}

impl Module {
    /// One line for each instruction. A malformed one is shown as far as it makes sense.
    pub fn disassemble(&self) -> String {
        let (major, minor) = self.version();
        let mut text = format!("; SPIR-V\n; Version: {major}.{minor}\n; Bound: {}", self.definitions.len());
        for inst in self.instructions() {
            text.push('\n');
            text.extend(inst.result.map(|id| format!("{id} = ")));
            let _ = write!(text, "Op{:?}", inst.op);
            text.extend(inst.result_type.map(|id| format!(" {id}")));
            if let Some(value) = self.literal(&inst) {
                let _ = write!(text, " {value}");
                continue;
            }
            let walked = self.walk_operands(&inst, |operand| {
                let _ = match operand {
                    Operand::Id(id) => write!(text, " {id}"),
                    Operand::Number(number) => write!(text, " {}", self.number(&inst, number)),
                    Operand::Text(words) => write!(text, " {:?}", string(words).unwrap_or_default().0),
                    Operand::Named(named) => write!(text, " {}", enumerant(&named)),
                };
            });
            text.extend(walked.err().map(|error| format!(" ; {error}")));
        }
        text
    }

    /// A number among an instruction's operands, by its name if it is that of an extended instruction.
    pub fn number(&self, inst: &Instruction, number: u32) -> String {
        let extended = matches!(inst.op, Op::ExtInst | Op::ExtInstWithForwardRefsKHR);
        let set = self.definition(inst.id(0)).filter(|_| extended).map(|set| text(set.operands));
        set.and_then(|set| extended_grammar(&set, number)).map_or_else(|| number.to_string(), |it| it.opname.into())
    }

    /// The value of a scalar constant, unless its words show it best.
    fn literal(&self, inst: &Instruction) -> Option<String> {
        let ty = self.definition(inst.result_type.filter(|_| matches!(inst.op, Op::Constant | Op::SpecConstant))?)?;
        let wide = inst.literal();
        Some(match (ty.op, ty.word(0), ty.word(1)) {
            (Op::TypeFloat, 32, _) => f32::from_bits(inst.word(0)).to_string(),
            (Op::TypeFloat, 64, _) => f64::from_bits(wide).to_string(),
            (Op::TypeInt, 64, 0) => wide.to_string(),
            (Op::TypeInt, 64, _) => wide.cast_signed().to_string(),
            (Op::TypeInt, _, 1) => inst.word(0).cast_signed().to_string(),
            _ => return None,
        })
    }
}
