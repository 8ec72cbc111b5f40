//! Past a limit comes a quick refusal, and below the limits time grows in step with size.

use crate::exercise::exercise;
use crate::tools::processor_time;
use pumice_compiler::validate::{self, Device, Rule};
use pumice_compiler::{CompileError, limits};
use rspirv::spirv::Op;
use std::time::Duration;

const VOID: u32 = 1;
const PROCEDURE: u32 = 2;
const BOOL: u32 = 3;
const WORD: u32 = 4;
const ONE: u32 = 5;
const TRUE: u32 = 6;
const MAIN: u32 = 7;

/// Writes modules that are too large for an assembler to be quick about.
struct Writer {
    words: Vec<u32>,
}

impl Writer {
    /// A module up to its constants. `annotate` may add annotations.
    fn new(entry_points: u32, annotate: impl FnOnce(&mut Self)) -> Self {
        let mut writer = Self { words: vec![0x0723_0203, 0x0001_0300, 0, MAIN + 1, 0] };
        writer.op(Op::Capability, &[1]).op(Op::MemoryModel, &[0, 1]);
        for index in 0..entry_points {
            let name = u32::from_le_bytes([0, 6, 12, 18].map(|shift| b'0' + (index >> shift & 63) as u8));
            writer.op(Op::EntryPoint, &[5, MAIN, name, 0]);
        }
        annotate(writer.op(Op::ExecutionMode, &[MAIN, 17, 1, 1, 1]));
        writer.op(Op::TypeVoid, &[VOID]).op(Op::TypeFunction, &[PROCEDURE, VOID]).op(Op::TypeBool, &[BOOL]);
        writer.op(Op::TypeInt, &[WORD, 32, 0]).op(Op::Constant, &[WORD, ONE, 1]).op(Op::ConstantTrue, &[BOOL, TRUE]);
        writer
    }

    fn plain() -> Self {
        Self::new(1, |_| {})
    }

    fn id(&mut self) -> u32 {
        self.words[3] += 1;
        self.words[3] - 1
    }

    fn op(&mut self, op: Op, operands: &[u32]) -> &mut Self {
        self.words.push((operands.len() as u32 + 1) << 16 | op as u32);
        self.words.extend(operands);
        self
    }

    fn value(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        let id = self.id();
        self.op(op, &[&[ty, id], operands].concat());
        id
    }

    fn function(&mut self, id: u32, body: impl FnOnce(&mut Self)) -> &mut Self {
        let label = self.id();
        body(self.op(Op::Function, &[VOID, id, 0, PROCEDURE]).op(Op::Label, &[label]));
        self.op(Op::Return, &[]).op(Op::FunctionEnd, &[])
    }

    fn main(&mut self, body: impl FnOnce(&mut Self)) -> Vec<u8> {
        bytemuck::pod_collect_to_vec(&self.function(MAIN, body).words)
    }
}

fn additions(count: usize) -> Vec<u8> {
    Writer::plain().main(|w| _ = (0..count).fold(ONE, |sum, _| w.value(Op::IAdd, WORD, &[sum, ONE])))
}

fn nothing(count: usize) -> Vec<u8> {
    Writer::plain().main(|w| (0..count).for_each(|_| _ = w.op(Op::Nop, &[])))
}

fn nested_selections(depth: usize) -> Vec<u8> {
    Writer::plain().main(|w| {
        let ends: Vec<u32> = (0..depth).map(|_| w.id()).collect();
        for &end in &ends {
            let inner = w.id();
            w.op(Op::SelectionMerge, &[end, 0]).op(Op::BranchConditional, &[TRUE, inner, end]).op(Op::Label, &[inner]);
        }
        ends.iter().rev().for_each(|&end| _ = w.op(Op::Branch, &[end]).op(Op::Label, &[end]));
    })
}

/// One loop with many ways out, each of which uses a value from the first block.
fn breaks(count: usize) -> Vec<u8> {
    Writer::plain().main(|w| {
        let [head, body, tail, end] = [(); 4].map(|()| w.id());
        let condition = w.value(Op::LogicalNot, BOOL, &[TRUE]);
        w.op(Op::Branch, &[head]).op(Op::Label, &[head]).op(Op::LoopMerge, &[end, tail, 0]);
        w.op(Op::Branch, &[body]).op(Op::Label, &[body]);
        for _ in 0..count {
            let next = w.id();
            w.op(Op::BranchConditional, &[condition, end, next]).op(Op::Label, &[next]);
        }
        w.op(Op::Branch, &[tail]).op(Op::Label, &[tail]).op(Op::Branch, &[head]).op(Op::Label, &[end]);
    })
}

/// `depth` levels of functions, each of which calls the one below `width` times.
fn calls(mut writer: Writer, depth: usize, width: usize) -> Vec<u8> {
    let call = |w: &mut Writer, callee: Option<u32>| {
        callee.iter().cycle().take(width).for_each(|&it| _ = w.value(Op::FunctionCall, VOID, &[it]))
    };
    let top = (0..depth).fold(None, |callee, _| {
        let id = writer.id();
        writer.function(id, |w| call(w, callee));
        Some(id)
    });
    writer.main(|w| call(w, top))
}

fn many_functions(count: usize) -> Vec<u8> {
    let mut writer = Writer::plain();
    let functions: Vec<u32> = (0..count).map(|_| writer.id()).collect();
    functions.iter().for_each(|&id| _ = writer.function(id, |_| {}));
    writer.main(|w| functions.iter().for_each(|&id| _ = w.value(Op::FunctionCall, VOID, &[id])))
}

/// Structures of `width` members, `depth` inside one another. Gives the outermost.
fn structures(writer: &mut Writer, depth: u32, width: usize) -> u32 {
    (1..depth).fold(WORD, |member, _| {
        let id = writer.id();
        writer.op(Op::TypeStruct, &[vec![id], vec![member; width]].concat());
        id
    })
}

fn nested_types(depth: u32) -> Vec<u8> {
    let mut writer = Writer::plain();
    structures(&mut writer, depth, 1);
    writer.main(|_| {})
}

fn timed(code: &[u8]) -> (Vec<Rule>, Duration) {
    let start = processor_time(libc::CLOCK_THREAD_CPUTIME_ID);
    let findings = validate::standalone(code, &Device::with_every_feature());
    (findings.iter().map(|finding| finding.rule).collect(), processor_time(libc::CLOCK_THREAD_CPUTIME_ID) - start)
}

#[test]
fn each_limit_is_exact_and_what_meets_it_does_not_fault_the_compiler() {
    let pairs = [
        ("constructs", [0, 1].map(|more| nested_selections(limits::NESTING + more))),
        ("types", [0, 1].map(|more| nested_types(limits::TYPE_NESTING + more))),
    ];
    for (name, [at, past]) in pairs {
        assert_eq!((timed(&at).0, timed(&past).0), (vec![], vec![Rule::Limit]), "{name}");
        let outcomes = exercise(&at);
        assert!(matches!(outcomes[..], [Ok(()) | Err(CompileError::TooLarge(_))]), "{name}: {outcomes:?}");
    }
}

#[test]
fn calls_are_valid_however_large_or_deep_they_would_be_if_inlined() {
    for code in [calls(Writer::plain(), 100, 2), calls(Writer::plain(), 4 * limits::NESTING, 1)] {
        assert_eq!(timed(&code).0, []);
    }
}

#[test]
fn the_limit_on_constructs_names_the_function() {
    let findings = validate::standalone(&nested_selections(limits::NESTING + 1), &Device::with_every_feature());
    assert!(findings[0].message.ends_with(&format!("in the function %{MAIN}")), "{}", findings[0]);
}

#[test]
fn past_a_limit_the_refusal_takes_under_a_second() {
    let relaxed = |w: &mut Writer| (0..1 << 20).for_each(|_| _ = w.op(Op::Decorate, &[ONE, 0]));
    let mut wide = Writer::plain();
    let [from, to] = [(); 2].map(|()| structures(&mut wide, 100, 2));
    let undefined = wide.value(Op::Undef, from, &[]);
    wide.words[1] = 0x0001_0400;
    let cases = [
        ("words", nothing(limits::MODULE_WORDS)),
        ("constructs", nested_selections(limits::MODULE_WORDS / 14)),
        ("types", nested_types(1 << 20)),
        ("types that double", wide.main(|w| _ = w.value(Op::CopyLogical, to, &[undefined]))),
        ("decorations", Writer::new(1, relaxed).main(|_| {})),
        ("entry points", calls(Writer::new(50_000, |_| {}), 1000, 1)),
    ];
    for (name, code) in cases {
        let (rules, time) = timed(&code);
        println!("{name}: {} words refused in {time:?}", code.len() / 4);
        assert!(rules.contains(&Rule::Limit), "{name}: {rules:?}");
        assert!(cfg!(debug_assertions) || time < Duration::from_secs(1), "{name}: {time:?}");
    }
}

#[test]
fn ten_times_the_input_takes_about_ten_times_as_long() {
    let shapes = [("additions", additions as fn(usize) -> Vec<u8>), ("breaks", breaks), ("functions", many_functions)];
    for (name, shape) in shapes {
        let [small, large] = [10_000, 100_000].map(shape).map(|code| {
            let runs = (0..5).map(|_| timed(&code));
            runs.inspect(|(rules, _)| assert_eq!(rules, &[], "{name}")).map(|(_, time)| time).min().unwrap()
        });
        let ratio = large.as_secs_f64() / small.as_secs_f64();
        println!("{name}: {small:?} and {large:?}, {ratio:.1} times");
        // Quadratic growth would give 100. The margin is for caches.
        assert!(ratio < 25.0, "{name}: {ratio:.1} times");
    }
}
