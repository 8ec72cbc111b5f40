//! Puts an instruction into the author's terms: assembly text, names and source lines.

use super::{Id, Instruction, Module, Operand, enumerant, grammar, string};
use rspirv::spirv::{NonsemanticShaderDebuginfo100Op as DebugOp, Op};
use rustc_hash::FxHashMap;
use std::fmt::Write;

const SHOWN_OPERANDS: usize = 16;
const SHOWN_TEXT_WORDS: usize = 64;
/// How many instructions are followed from a use to the variable behind it.
const FOLLOWED: usize = 32;

/// An instruction of the module.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Excerpt {
    /// Its place among the module's words.
    pub word: usize,
    /// Its assembly text, shortened if it is long.
    pub text: String,
}

/// A line of the source that a module was compiled from.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

/// The debug information of a module. It is gathered only once there is something to report.
pub struct Locator<'m> {
    module: &'m Module,
    names: FxHashMap<Id, &'m [u32]>,
    /// Each instruction at which the source line changes, with the file's `OpString` and the line.
    lines: Vec<(usize, Option<(Id, u32)>)>,
    /// For each global variable, the first instruction that reads it, writes it or points into it.
    first_uses: FxHashMap<Id, usize>,
}

/// The start of a literal string.
pub fn text(words: &[u32]) -> String {
    let mut start = words[..words.len().min(SHOWN_TEXT_WORDS)].to_vec();
    start.push(0);
    string(&start).unwrap_or_default().0.replace(char::is_control, " ")
}

impl<'m> Locator<'m> {
    pub fn new(module: &'m Module) -> Self {
        let mut locator =
            Self { module, names: FxHashMap::default(), lines: Vec::new(), first_uses: FxHashMap::default() };
        let mut debug_set = None;
        for inst in module.instructions() {
            match inst.op {
                Op::Name => drop(locator.names.insert(inst.id(0), inst.rest(1))),
                Op::ExtInstImport if text(inst.operands) == "NonSemantic.Shader.DebugInfo.100" => {
                    debug_set = inst.result
                }
                Op::Line => locator.lines.push((inst.index, Some((inst.id(0), inst.word(1))))),
                Op::NoLine | Op::Label | Op::Function => locator.lines.push((inst.index, None)),
                Op::ExtInst if debug_set == Some(inst.id(0)) => locator.note_debug_line(&inst),
                Op::Load | Op::Store | Op::ImageTexelPointer => {
                    locator.first_uses.entry(inst.id(0)).or_insert(inst.index);
                }
                _ if let Some(chain) = inst.chain() => {
                    locator.first_uses.entry(chain.base).or_insert(inst.index);
                }
                _ => {}
            }
        }
        locator
    }

    fn note_debug_line(&mut self, inst: &Instruction) {
        let operand = |of: usize, index| self.module.definition(inst.id(of)).map(|inst| inst.word(index));
        match DebugOp::from_u32(inst.word(1)) {
            Some(DebugOp::DebugLine) => self.lines.push((inst.index, operand(2, 2).map(Id).zip(operand(3, 0)))),
            Some(DebugOp::DebugNoLine) => self.lines.push((inst.index, None)),
            _ => {}
        }
    }

    pub fn name(&self, id: Id) -> Option<String> {
        self.names.get(&id).map(|words| text(words)).filter(|name| !name.is_empty())
    }

    /// The id, followed by its name if it has one.
    pub fn label(&self, id: Id) -> String {
        self.name(id).map_or_else(|| id.to_string(), |name| format!("{id}[{name}]"))
    }

    pub fn excerpt(&self, inst: &Instruction) -> Excerpt {
        let mut line = inst.result.map_or_else(String::new, |id| format!("{} = ", self.label(id)));
        let _ = write!(line, "Op{:?}", inst.op);
        line.extend(inst.result_type.map(|id| format!(" {}", self.label(id))));
        let mut shown = 0;
        let start = Instruction { operands: &inst.operands[..inst.operands.len().min(4 * SHOWN_TEXT_WORDS)], ..*inst };
        // A malformed instruction is shown as far as it makes sense.
        let _ = self.module.walk_operands(&start, |operand| {
            shown += 1;
            let _ = match operand {
                _ if shown == SHOWN_OPERANDS => write!(line, " ..."),
                _ if shown > SHOWN_OPERANDS => Ok(()),
                Operand::Id(id) => write!(line, " {}", self.label(id)),
                Operand::Number(number) => write!(line, " {}", self.module.number(inst, number)),
                Operand::Text(words) => write!(line, " {:?}", text(words)),
                Operand::Named(named) => write!(line, " {}", enumerant(&named)),
            };
        });
        Excerpt { word: inst.offset, text: line }
    }

    /// The variable that an instruction declares, decorates or reaches through its first operand.
    fn variable(&self, inst: &Instruction<'m>) -> Option<Instruction<'m>> {
        let source = |inst: &Instruction| {
            let first = grammar(inst.op as u32)?.operands.get(usize::from(inst.result.is_some()) * 2)?;
            let operand = inst.chain().map_or(inst.id(0), |chain| chain.base);
            self.module.definition(operand).filter(|_| first.kind == rspirv::grammar::OperandKind::IdRef)
        };
        std::iter::successors(Some(*inst), source).take(FOLLOWED).find(Instruction::is_variable)
    }

    /// A block that is declared without an instance name goes by its type's.
    pub fn variable_name(&self, inst: &Instruction<'m>) -> Option<String> {
        let variable = self.variable(inst)?;
        self.name(variable.result?).or_else(|| self.name(self.module.variable(variable.result?)?.1))
    }

    /// A global variable seldom has a line of its own, so its first use stands in.
    pub fn source(&self, inst: &Instruction<'m>) -> Option<SourceLine> {
        let line_at = |index| self.lines[..self.lines.partition_point(|&(start, _)| start <= index)].last()?.1;
        let used = || line_at(*self.first_uses.get(&self.variable(inst)?.result?)?);
        let global = inst.is_variable() || inst.op.is_annotation();
        let (file, line) = if global { used().or_else(|| line_at(inst.index)) } else { line_at(inst.index) }?;
        Some(SourceLine { file: text(self.module.definition(file)?.operands), line })
    }
}
