//! Packs rspirv's grammar into tables without pointers, for `src/spirv/table.rs`.
//!
//! rspirv's own tables have thousands, and the dynamic linker would relocate them all in every process that loads the
//! driver.

use rspirv::grammar::{GLSL_STD_450_INSTRUCTION_TABLE, INSTRUCTION_TABLE, OperandKind};
use std::fmt::Write;
use std::{env, fs, path::Path};

/// The source text of the elements of an array.
#[derive(Default)]
struct Array(Vec<String>);

impl Array {
    /// Gives the start and end of these elements, which are added unless they are there already.
    fn share(&mut self, elements: impl Iterator<Item = String>) -> [usize; 2] {
        let elements: Vec<String> = elements.collect();
        let found = (0..self.0.len()).find(|&start| self.0[start..].starts_with(&elements));
        let start = found.unwrap_or(self.0.len());
        if found.is_none() {
            self.0.extend_from_slice(&elements);
        }
        [start, start + elements.len()]
    }

    fn declaration(&self, name: &str, element: &str) -> String {
        format!("static {name}: [{element}; {}] = [{}];\n", self.0.len(), self.0.join(", "))
    }
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let [mut rows, mut operands, mut capabilities, mut extensions] = <[Array; 4]>::default();
    let mut places = Array::default();
    for grammar in INSTRUCTION_TABLE.iter() {
        let has = |kind| grammar.operands.iter().any(|operand| operand.kind == kind);
        let operand = |it: &rspirv::grammar::LogicalOperand| {
            format!(
                "LogicalOperand {{ kind: OperandKind::{:?}, quantifier: OperandQuantifier::{:?} }}",
                it.kind, it.quantifier
            )
        };
        rows.0.push(format!(
            "Grammar {{ op: Op::{:?}, typed: {}, has_result: {}, operands: {:?}, capabilities: {:?}, extensions: {:?} }}",
            grammar.opcode,
            has(OperandKind::IdResultType),
            has(OperandKind::IdResult),
            operands.share(grammar.operands.iter().map(operand)),
            capabilities.share(grammar.capabilities.iter().map(|it| format!("Capability::{it:?}"))),
            extensions.share(grammar.extensions.iter().map(|it| format!("{it:?}"))),
        ));
        places.0.resize(places.0.len().max(grammar.opcode as usize + 1), "u16::MAX".into());
        places.0[grammar.opcode as usize] = (rows.0.len() - 1).to_string();
    }
    let mut source = [
        rows.declaration("ROWS", "Grammar"),
        places.declaration("PLACES", "u16"),
        operands.declaration("OPERANDS", "LogicalOperand"),
        capabilities.declaration("CAPABILITIES", "Capability"),
        extensions.declaration("EXTENSIONS", "&str"),
    ]
    .concat();
    source += "/// The number of operands of a GLSL.std.450 instruction.\n";
    source += "pub fn glsl_operand_count(number: u32) -> Option<usize> {\n    Some(match number {\n";
    for grammar in GLSL_STD_450_INSTRUCTION_TABLE.iter() {
        let _ = writeln!(source, "        {} => {},", u32::from(grammar.opcode), grammar.operands.len());
    }
    source += "        _ => return None,\n    })\n}\n";
    let folder = env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    fs::write(Path::new(&folder).join("grammar.rs"), source).expect("cannot write the packed grammar");
}
