//! Holds the table and the encoder to iced-x86's disassembler: it must print what our own listing does.

use super::opcodes::ALL;
use super::*;
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter, MemorySizeOptions, NumberBase};

/// An opcode, or a family of them.
pub trait Opcodes {
    fn each(&'static self) -> Vec<&'static Opcode>;
}

impl Opcodes for Opcode {
    fn each(&'static self) -> Vec<&'static Opcode> {
        vec![self]
    }
}

impl<T: Opcodes, const N: usize> Opcodes for [T; N] {
    fn each(&'static self) -> Vec<&'static Opcode> {
        self.iter().flat_map(Opcodes::each).collect()
    }
}

struct Random(u64);

impl Random {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        choices[(self.0 >> 33) as usize % choices.len()]
    }

    fn below(&mut self, end: u8) -> u8 {
        self.pick(&Vec::from_iter(0..end))
    }
}

/// The sizes at which the processor's manual has the instruction.
fn sizes(opcode: &Opcode) -> &'static [u8] {
    let has = |test: fn(Kind) -> bool| opcode.operands.iter().any(|operand| test(operand.kind));
    let is_scalar = ["ss", "sd"].iter().any(|end| opcode.name.ends_with(end)) && !opcode.name.starts_with("vp");
    let sizes: &[u8] = match opcode.name {
        _ if has(|kind| kind == Kind::Integer) => return &[4, 8],
        "vbroadcastss" => &[16, 32, 64],
        "vpermps" | "vpermpd" | "vperm2f128" | "vinsertf128" | "vextractf128" => &[32, 64],
        "vinsertf64x4" | "vextractf64x4" => &[64],
        _ if is_scalar || !has(|kind| matches!(kind, Kind::Vector(_))) => return &[16],
        _ => &[16, 32, 64],
    };
    if opcode.scheme == Scheme::Vex { &sizes[..sizes.len() - 1] } else { sizes }
}

fn draw(opcode: &'static Opcode, random: &mut Random) -> Inst<Number> {
    let has_evex = matches!(opcode.scheme, Scheme::Evex | Scheme::Either);
    // A gather's vectors must differ.
    let mut vectors = Vec::from_iter(0..if has_evex { random.pick(&[8, 16, 32]) } else { 16 });
    let mut vector = |random: &mut Random| vectors.swap_remove(random.below(vectors.len() as u8).into());
    let arg = |operand: &Operand| match operand.field {
        // Comparisons have names of their own for small predicates.
        Field::Imm8 => Arg::Immediate(random.pick(&[32, 77, 127])),
        Field::Imm32 => Arg::Immediate(random.pick(&[0, 300, i32::MAX])),
        field if field == Field::RmMemory || field == Field::Rm && random.pick(&[false, true]) => {
            let base = Base::Register(random.below(16));
            let displacement =
                random.pick(&[0, 0, 1, -4, 16, 64, 127, 128, -128, 192, 508, 4064, 8128, 8192, -8192, 1 << 30]);
            let index = match operand.kind {
                Kind::Gathered => Some(vector(random)),
                _ => Some(random.below(32)).filter(|&index| index < 16 && index != RSP),
            };
            let base = random.pick(&[base, base, Base::Stack]);
            Arg::Memory(Address { base, index: index.map(|index| (index, random.below(4))), displacement })
        }
        _ => Arg::Register(match operand.kind {
            Kind::Vector(_) | Kind::Low(_) => vector(random),
            Kind::Mask => random.below(8),
            _ => random.below(16),
        }),
    };
    let args: Vec<_> = opcode.operands.iter().map(arg).collect();
    let mut inst = Inst::new(opcode, random.pick(sizes(opcode)), &args);
    let must_mask = opcode.name == "vpgatherdd" && has_evex;
    if must_mask || matches!(opcode.name, "vmovups" | "vblendmps" | "vblendmpd") && random.pick(&[false, true]) {
        let zeroes = !must_mask && matches!(args[0], Arg::Register(_)) && random.pick(&[false, true]);
        inst.mask = Some((1 + random.below(7), if zeroes { Others::Zeroed } else { Others::Kept }));
    }
    inst
}

fn disassemble(code: &[u8]) -> (iced_x86::Instruction, String) {
    let (mut formatter, mut text) = (IntelFormatter::new(), String::new());
    let options = formatter.options_mut();
    options.set_number_base(NumberBase::Decimal);
    options.set_memory_size_options(MemorySizeOptions::Always);
    options.set_space_after_operand_separator(true);
    options.set_always_show_scale(true);
    options.set_use_pseudo_ops(false);
    let decoded = Decoder::new(64, code, DecoderOptions::NONE).decode();
    formatter.format(&decoded, &mut text);
    // It writes a gather's mask as an operand, and every other in braces.
    if text.starts_with("vpgather") && decoded.has_op_mask() {
        let mask = format!("k{}", decoded.op_mask() as usize - iced_x86::Register::K0 as usize);
        text = text.replace(&format!(", {mask}"), &format!("{{{mask}}}"));
    }
    assert_eq!(decoded.len(), code.len(), "{text} from {code:x?}");
    (decoded, text)
}

#[test]
fn an_independent_disassembler_reads_every_opcode_as_we_mean_it() {
    let (mut random, mut wrong) = (Random(1), Vec::new());
    for opcode in ALL.iter().flat_map(|family| family.each()) {
        wrong.extend((0..300).find_map(|_| {
            let (inst, mut code) = (draw(opcode, &mut random), Vec::new());
            inst.encode(&mut code);
            let (ours, (_, theirs)) = (inst.to_string(), disassemble(&code));
            (ours != theirs).then(|| format!("`{ours}` is {code:02x?}, which is `{theirs}`"))
        }));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_constant_is_found_whatever_follows_its_address() {
    let (register, pooled) = (Arg::Register(3), Arg::Memory(Address::new(Base::Pool, 96)));
    for inst in [
        Inst::new(&opcodes::VMOVUPS, 64, &[register, pooled]),
        Inst::new(&opcodes::VPSHUFD, 32, &[register, pooled, Arg::Immediate(1)]),
        Inst::new(&opcodes::IMUL[2], 8, &[register, pooled, Arg::Immediate(1000)]),
    ] {
        let mut code = Vec::new();
        assert!(inst.encode(&mut code).is_some());
        assert_eq!(disassemble(&code).0.ip_rel_memory_address(), 96, "{inst}");
    }
}
