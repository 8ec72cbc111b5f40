//! Prints a program as GLSL.

use super::program::*;
use std::fmt::{Display, Formatter, Result};

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Variable(index) => write!(f, "v{index}"),
            Self::Local(index) => write!(f, "local[{index} % {LOCAL_LENGTH}u]"),
            Self::Global(index) => write!(f, "global[{index} % {GLOBAL_LENGTH}u]"),
            Self::Linear(slot) => write!(f, "outputs[(1u + {slot} % {SLOTS}u) * TOTAL + GID]"),
            Self::Scattered(slot) => {
                write!(f, "outputs[({}u + {slot} % {SLOTS}u) * TOTAL + GID * {SCATTER}u % TOTAL]", 1 + SLOTS)
            }
        }
    }
}

impl Display for Expression {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Constant(value) => write!(f, "{value}u"),
            Self::Parameter(index) => write!(f, "parameters[{index}]"),
            Self::WorkgroupId => write!(f, "gl_WorkGroupID.x"),
            Self::LocalId => write!(f, "LID"),
            Self::GlobalId => write!(f, "GID"),
            Self::Read(place) => place.fmt(f),
            Self::Input(index) => write!(f, "inputs[{index} % {INPUT_WORDS}u]"),
            Self::LinearInput(offset) => write!(f, "inputs[GID + {offset}u]"),
            Self::Shared(index) => write!(f, "tile[{index} % SIZE]"),
            Self::Select(condition, arms) => write!(f, "({condition} ? {} : {})", arms[0], arms[1]),
            Self::Binary(operator, operands) => {
                let [a, b] = &**operands;
                match operator {
                    Operator::Add => write!(f, "({a} + {b})"),
                    Operator::Subtract => write!(f, "({a} - {b})"),
                    Operator::Multiply => write!(f, "({a} * {b})"),
                    Operator::Divide => write!(f, "({a} / ({b} | 1u))"),
                    Operator::Remainder => write!(f, "({a} % ({b} | 1u))"),
                    Operator::And => write!(f, "({a} & {b})"),
                    Operator::Or => write!(f, "({a} | {b})"),
                    Operator::Xor => write!(f, "({a} ^ {b})"),
                    Operator::ShiftLeft => write!(f, "({a} << ({b} & 31u))"),
                    Operator::ShiftRight => write!(f, "({a} >> ({b} & 31u))"),
                    Operator::ShiftRightSigned => write!(f, "uint(int({a}) >> ({b} & 31u))"),
                    Operator::Min => write!(f, "min({a}, {b})"),
                    Operator::MaxSigned => write!(f, "uint(max(int({a}), int({b})))"),
                }
            }
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Compare(Comparison::Equal, a, b) => write!(f, "({a} == {b})"),
            Self::Compare(Comparison::NotEqual, a, b) => write!(f, "({a} != {b})"),
            Self::Compare(Comparison::Less, a, b) => write!(f, "({a} < {b})"),
            Self::Compare(Comparison::AtLeastSigned, a, b) => write!(f, "(int({a}) >= int({b}))"),
            Self::Not(condition) => write!(f, "(!{condition})"),
            Self::Both(parts) => write!(f, "({} && {})", parts[0], parts[1]),
            Self::Either(parts) => write!(f, "({} || {})", parts[0], parts[1]),
        }
    }
}

#[derive(Clone, Copy)]
struct Block<'a> {
    statements: &'a [Statement],
    indent: usize,
    in_main: bool,
}

impl Block<'_> {
    fn statement(&self, f: &mut Formatter<'_>, statement: &Statement) -> Result {
        let pad = " ".repeat(self.indent);
        let nested = |statements| Block { statements, indent: self.indent + 4, in_main: self.in_main };
        match statement {
            Statement::Assign(place, value) => write!(f, "{place} = {value};"),
            Statement::If(condition, then, otherwise) if otherwise.is_empty() => {
                write!(f, "if {condition} {{\n{}{pad}}}", nested(then))
            }
            Statement::If(condition, then, otherwise) => {
                write!(f, "if {condition} {{\n{}{pad}}} else {{\n{}{pad}}}", nested(then), nested(otherwise))
            }
            Statement::Loop { form: LoopForm::For, counter: k, bound, body } => {
                write!(f, "for (v{k} = 0u; v{k} < {bound}; v{k}++) {{\n{}{pad}}}", nested(body))
            }
            Statement::Loop { form: LoopForm::DoWhile, counter: k, bound, body } => {
                write!(f, "v{k} = 0u; do {{\n{}{pad}}} while (v{k}++, v{k} < {bound});", nested(body))
            }
            Statement::Switch(selector, cases) => {
                writeln!(f, "switch ({selector}) {{")?;
                for Case { label, body } in cases {
                    let label = label.map_or("default".to_owned(), |label| format!("case {label}u"));
                    write!(f, "{pad}{label}:\n{}", nested(body))?;
                }
                write!(f, "{pad}}}")
            }
            Statement::Break => write!(f, "break;"),
            Statement::Continue => write!(f, "continue;"),
            Statement::Return(value) if self.in_main => write!(f, "outputs[GID] = {value}; return;"),
            Statement::Return(value) => write!(f, "return {value};"),
            Statement::Call { function, argument, inout, result } => {
                write!(f, "v{result} = f{function}({argument}, v{inout});")
            }
            Statement::Publish { value, rotation } => {
                write!(f, "{{ uint t = {value}; barrier(); tile[(LID + {rotation}u) % SIZE] = t; barrier(); }}")
            }
            Statement::Accumulate { value, index } => {
                write!(f, "{{ uint t = {value}, at = {index} % SIZE; barrier(); atomicAdd(tile[at], t); barrier(); }}")
            }
        }
    }
}

impl Display for Block<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.statements.iter().try_for_each(|statement| {
            write!(f, "{:1$}", "", self.indent)?;
            self.statement(f, statement)?;
            writeln!(f)
        })
    }
}

fn zeroed_array(name: &str, length: u32) -> String {
    format!("uint {name}[{length}] = uint[]({});", vec!["0u"; length as usize].join(", "))
}

fn function(f: &mut Formatter<'_>, signature: &str, statements: &[Statement], in_main: bool) -> Result {
    let variables: Vec<_> = (if in_main { 0 } else { 2 }..VARIABLES).map(|index| format!("v{index} = 0u")).collect();
    writeln!(f, "\n{signature} {{\n    uint {};\n    {}", variables.join(", "), zeroed_array("local", LOCAL_LENGTH))?;
    writeln!(f, "{}}}", Block { statements, indent: 4, in_main })
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "#version 450\n#define GID gl_GlobalInvocationID.x\n#define LID gl_LocalInvocationID.x")?;
        writeln!(f, "const uint SIZE = {}u, TOTAL = {}u;", self.workgroup_size, self.invocations())?;
        writeln!(f, "layout(local_size_x = SIZE) in;")?;
        writeln!(f, "layout(binding = 0) readonly buffer Inputs {{ uint inputs[]; }};")?;
        writeln!(f, "layout(binding = 1) buffer Outputs {{ uint outputs[]; }};")?;
        writeln!(f, "layout(push_constant) uniform Parameters {{ uvec4 parameters; }};")?;
        writeln!(f, "shared uint tile[SIZE];\n{}", zeroed_array("global", GLOBAL_LENGTH))?;
        for (index, body) in self.functions.iter().enumerate() {
            function(f, &format!("uint f{index}(uint v0, inout uint v1)"), body, false)?;
        }
        function(f, "void main()", &self.main, true)
    }
}
