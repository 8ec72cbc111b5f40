//! The order of a module's sections, and its division into functions and blocks.

use super::{Block, Function};
use crate::spirv::{Id, Instruction};
use crate::validate::checker::{Checked, Checker, Nowhere, check, ensure};
use crate::validate::declared::InstructionSet;
use crate::validate::rules::Rule;
use rspirv::grammar::reflect::is_block_terminator;
use rspirv::spirv::Op;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    Capabilities,
    Extensions,
    Imports,
    MemoryModel,
    EntryPoints,
    ExecutionModes,
    Sources,
    Names,
    Processes,
    Annotations,
    Declarations,
}

/// The section before the functions that an instruction may stand in.
fn section(c: Checker, inst: &Instruction) -> Option<Section> {
    Some(match inst.op {
        Op::Capability => Section::Capabilities,
        Op::Extension => Section::Extensions,
        Op::ExtInstImport => Section::Imports,
        Op::MemoryModel => Section::MemoryModel,
        Op::EntryPoint => Section::EntryPoints,
        Op::ExecutionMode | Op::ExecutionModeId => Section::ExecutionModes,
        Op::String | Op::Source | Op::SourceContinued | Op::SourceExtension => Section::Sources,
        Op::Name | Op::MemberName => Section::Names,
        Op::ModuleProcessed => Section::Processes,
        Op::Variable | Op::UntypedVariableKHR | Op::Undef | Op::Line | Op::NoLine => Section::Declarations,
        op if op.is_annotation() => Section::Annotations,
        op if op.is_type() || op.is_constant() || c.module.is_non_semantic(inst) => Section::Declarations,
        _ => return None,
    })
}

/// Gives the functions, with their blocks.
pub fn check(c: Checker) -> Vec<Function> {
    let (mut current, mut memory_models, mut globals) = (Section::Capabilities, 0, 0);
    let mut previous = Op::Nop;
    for inst in c.module.globals().take_while(|_| !c.log.is_hopeless()) {
        let op = inst.op;
        match section(c, &inst) {
            None => c.report(Rule::Order, &inst, format_args!("Op{op:?} stands outside a function")),
            Some(own) if own < current => {
                c.report(
                    Rule::Order,
                    &inst,
                    format_args!("Op{op:?} belongs to the {own:?}, but follows the {current:?}"),
                );
            }
            Some(own) => current = own,
        }
        let continues = matches!(std::mem::replace(&mut previous, op), Op::Source | Op::SourceContinued);
        check!(c, continues || op != Op::SourceContinued, Rule::Usage, &inst, "it follows no OpSource to continue");
        memory_models += usize::from(op == Op::MemoryModel);
        globals += 1;
    }
    let truncated = if current < Section::Declarations { "; it may be truncated" } else { "" };
    check!(
        c,
        memory_models == 1,
        Rule::Order,
        Nowhere,
        "the module has {memory_models} OpMemoryModel, not 1{truncated}"
    );
    check!(
        c,
        !c.module.entry_points().is_empty(),
        Rule::EntryPoint,
        Nowhere,
        "the module has no entry point{truncated}"
    );

    let mut splitter = Splitter { c, functions: Vec::new(), state: State::Outside, last_note: None };
    // After a fault, the state says nothing of the instructions that follow.
    for inst in c.module.range(globals..c.module.instruction_count()) {
        if !c.settle(Rule::Order, &inst, splitter.step(&inst)) {
            return Vec::new();
        }
    }
    check!(
        c,
        splitter.state == State::Outside,
        Rule::Order,
        Nowhere,
        "the module is truncated: it ends inside a function"
    );
    let lost = splitter.functions.is_empty() && c.log.is_safe();
    check!(c, !lost, Rule::Order, Nowhere, "the module is truncated: it ends before its first function");
    splitter.functions
}

/// What may come next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Outside,
    Parameters,
    Variables,
    Phis,
    Body,
    Branch,
    BetweenBlocks,
}

struct Splitter<'a, 'm> {
    c: Checker<'a, 'm>,
    functions: Vec<Function>,
    state: State,
    /// The latest instruction without semantics that is not debug information.
    last_note: Option<usize>,
}

impl Splitter<'_, '_> {
    fn step(&mut self, inst: &Instruction) -> Checked {
        use State::*;
        let &Instruction { op, index, .. } = inst;
        let non_semantic = self.c.module.is_non_semantic(inst);
        if (non_semantic || matches!(op, Op::Line | Op::NoLine)) && self.state != Branch {
            // Debug information may stand anywhere in a function, and other instructions only in the body of a block.
            if non_semantic && self.c.declared.set(inst.id(0)) != Some(InstructionSet::DebugInfo) {
                let stray = matches!(self.state, Parameters | BetweenBlocks);
                check!(self.c, !stray, Rule::Usage, inst, "it stands in a function, but outside a block");
                self.last_note = Some(index);
            }
            return Ok(());
        }
        if self.state == Outside {
            ensure!(op == Op::Function, "Op{op:?} stands between functions");
            self.begin_function(inst);
            return Ok(());
        }
        let Some(function) = self.functions.last_mut() else { return Ok(()) };
        self.state = match (self.state, op) {
            (Parameters, Op::FunctionParameter) => Parameters,
            (Parameters | BetweenBlocks, Op::Label) => {
                function.blocks.push(Block { label: index, merge: None, terminator: index });
                if self.state == Parameters { Variables } else { Phis }
            }
            (BetweenBlocks, Op::FunctionEnd) => {
                function.instructions.end = index + 1;
                Outside
            }
            (Parameters, Op::FunctionEnd) => return Err("the function has no body".into()),
            (Parameters | BetweenBlocks, _) => return Err(format!("Op{op:?} stands outside a block")),
            _ if is_block_terminator(op) => {
                function.blocks.last_mut().into_iter().for_each(|block| block.terminator = index);
                BetweenBlocks
            }
            (Branch, _) => return Err(format!("Op{op:?} comes between a merge instruction and its branch")),
            (_, Op::SelectionMerge | Op::LoopMerge) => {
                function.blocks.last_mut().into_iter().for_each(|block| block.merge = Some(index));
                Branch
            }
            (Variables, Op::Variable) | (Phis, Op::Phi) => {
                let opens = function.blocks.last().is_some_and(|block| self.last_note < Some(block.label));
                check!(self.c, opens, Rule::Usage, inst, "only debug information may come before it in its block");
                self.state
            }
            (_, Op::Variable) => return Err("a variable must open its function's first block".into()),
            (_, Op::Phi) => return Err("a phi must open a block other than its function's first".into()),
            (_, Op::Label | Op::FunctionEnd | Op::Function) => return Err("the block before has no terminator".into()),
            _ => {
                let local = op == Op::Undef || op != Op::FunctionParameter && section(self.c, inst).is_none();
                ensure!(local, "Op{op:?} stands inside a block");
                Body
            }
        };
        Ok(())
    }

    fn begin_function(&mut self, inst: &Instruction) {
        self.state = State::Parameters;
        self.functions.push(Function {
            id: inst.result.unwrap_or(Id(0)),
            instructions: inst.index..inst.index,
            blocks: Vec::new(),
            calls: Vec::new(),
            variables: Vec::new(),
            restrictions: Vec::new(),
        });
    }
}
