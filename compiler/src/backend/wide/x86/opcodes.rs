//! The instructions that the wide lowering uses. A test holds each row to an independent disassembler.

use super::Access::{Modify, Read, Write};
use super::Field::{Imm8, Imm32, InOpcode, Is4, Reg, Rm, RmMemory, RmRegister, Vvvv};
use super::Kind::{Fixed, Gathered, Integer, Low, Mask, Unsized, Vector};
use super::Map::{M0F, M0F3A, M0F38, Plain};
use super::Prefix::{F2, F3, Lock, None as NP, P66};
use super::{Map, Opcode, Operand, Prefix, Scheme, W};

type Operands = &'static [Operand];

/// The operands of an opcode, each as its access, field and kind.
macro_rules! operands(($($access:ident $field:ident $kind:expr),*) => {
    &[$(Operand { access: $access, field: $field, kind: $kind }),*]
});

const FULL: super::Kind = Vector(1);

const INTEGER_UNARY: Operands = operands![Write Reg Integer, Read Rm Integer];
const INTEGER_BINARY: Operands = operands![Modify Reg Integer, Read Rm Integer];
const INTEGER_SHIFT: Operands = operands![Write Reg Integer, Read Rm Integer, Read Vvvv Integer];
const WITH_BYTE: Operands = operands![Modify Rm Integer, Read Imm8 Unsized];
const WITH_WORD: Operands = operands![Modify Rm Integer, Read Imm32 Unsized];
/// The other operands are `rax` and `rdx`.
const ACCUMULATING: Operands = operands![Read Rm Integer];
const EXCHANGE: Operands = operands![Read RmMemory Integer, Modify Reg Integer];

const UNARY: Operands = operands![Write Reg FULL, Read Rm FULL];
const UNARY_WITH_BYTE: Operands = operands![Write Reg FULL, Read Rm FULL, Read Imm8 Unsized];
const BINARY: Operands = operands![Write Reg FULL, Read Vvvv FULL, Read Rm FULL];
const BINARY_WITH_BYTE: Operands = operands![Write Reg FULL, Read Vvvv FULL, Read Rm FULL, Read Imm8 Unsized];
const TERNARY: Operands = operands![Modify Reg FULL, Read Vvvv FULL, Read Rm FULL];
const FROM_HALF: Operands = operands![Write Reg FULL, Read Rm Vector(2)];
const TO_MASK: Operands = operands![Write Reg Mask, Read Vvvv FULL, Read Rm FULL, Read Imm8 Unsized];
const MASK_BINARY: Operands = operands![Write Reg Mask, Read Vvvv Mask, Read RmRegister Mask];
const MASK_SHIFT: Operands = operands![Write Reg Mask, Read RmRegister Mask, Read Imm8 Unsized];
const SINGLE: Operands = operands![Write Reg FULL, Read Vvvv FULL, Read Rm Low(4)];
const DOUBLE: Operands = operands![Write Reg FULL, Read Vvvv FULL, Read Rm Low(8)];

const fn either(name: &'static str, prefix: Prefix, map: Map, byte: u8, operands: Operands) -> Opcode {
    Opcode {
        name,
        evex_name: name,
        scheme: Scheme::Either,
        prefix,
        map,
        byte,
        w: W::Zero,
        digit: 0,
        long: false,
        operands,
    }
}

const fn vex(name: &'static str, prefix: Prefix, map: Map, byte: u8, operands: Operands) -> Opcode {
    Opcode { scheme: Scheme::Vex, ..either(name, prefix, map, byte, operands) }
}

const fn evex(name: &'static str, prefix: Prefix, map: Map, byte: u8, operands: Operands) -> Opcode {
    Opcode { scheme: Scheme::Evex, ..either(name, prefix, map, byte, operands) }
}

const fn legacy(name: &'static str, prefix: Prefix, map: Map, byte: u8, operands: Operands) -> Opcode {
    Opcode { scheme: Scheme::Legacy, w: W::BySize, ..either(name, prefix, map, byte, operands) }
}

impl Opcode {
    const fn w(self, w: W) -> Self {
        Self { w, ..self }
    }

    const fn digit(self, digit: u8) -> Self {
        Self { digit, ..self }
    }

    const fn long(self) -> Self {
        Self { long: true, ..self }
    }

    const fn in_evex(self, evex_name: &'static str) -> Self {
        Self { evex_name, ..self }
    }
}

/// An integer operation with a register or memory, an 8-bit immediate and a 32-bit one.
pub type Arithmetic = [Opcode; 3];

const fn arithmetic(name: &'static str, digit: u8) -> Arithmetic {
    [
        legacy(name, NP, Plain, digit << 3 | 3, INTEGER_BINARY),
        legacy(name, NP, Plain, 0x83, WITH_BYTE).digit(digit),
        legacy(name, NP, Plain, 0x81, WITH_WORD).digit(digit),
    ]
}

/// For 32-bit and 64-bit elements.
pub type ByWidth = [Opcode; 2];
/// For vectors of singles and of doubles, and for one single and one double.
pub type Floats = [Opcode; 4];

macro_rules! floats(($name:literal, $byte:literal, $vector:expr) => {[
    either(concat!($name, "ps"), NP, M0F, $byte, $vector),
    either(concat!($name, "pd"), P66, M0F, $byte, $vector).w(W::OneInEvex),
    either(concat!($name, "ss"), F3, M0F, $byte, SINGLE),
    either(concat!($name, "sd"), F2, M0F, $byte, DOUBLE).w(W::OneInEvex),
]});

macro_rules! fused(($($name:literal $byte:literal),*) => {[$([
    either(concat!($name, "ps"), P66, M0F38, $byte, TERNARY),
    either(concat!($name, "pd"), P66, M0F38, $byte, TERNARY).w(W::One),
    either(concat!($name, "ss"), P66, M0F38, $byte + 1, operands![Modify Reg FULL, Read Vvvv FULL, Read Rm Low(4)]),
    either(concat!($name, "sd"), P66, M0F38, $byte + 1, operands![Modify Reg FULL, Read Vvvv FULL, Read Rm Low(8)])
        .w(W::One),
]),*]});

macro_rules! conditional(($name:literal, $byte:literal, $operands:expr) => {
    conditional!($name, $byte, $operands, 0 "o" 1 "no" 2 "b" 3 "ae" 4 "e" 5 "ne" 6 "be" 7 "a" 8 "s" 9 "ns" 10 "p"
        11 "np" 12 "l" 13 "ge" 14 "le" 15 "g")
}; ($name:literal, $byte:literal, $operands:expr, $($number:literal $suffix:literal)*) => {
    [$(legacy(concat!($name, $suffix), NP, M0F, $byte + $number, $operands)),*]
});

/// A shift of 32-bit and of 64-bit lanes: by an immediate, by a count in a register, and by a count for each lane.
pub type Shift = [ByWidth; 3];

const BY_IMMEDIATE: Operands = operands![Write Vvvv FULL, Read RmRegister FULL, Read Imm8 Unsized];
const BY_COUNT: Operands = operands![Write Reg FULL, Read Vvvv FULL, Read Rm Low(16)];

macro_rules! shift(($name:literal, $digit:literal, $by_count:literal, $by_lane:literal) => {[
    [
        either(concat!($name, "d"), P66, M0F, 0x72, BY_IMMEDIATE).digit($digit),
        either(concat!($name, "q"), P66, M0F, 0x73, BY_IMMEDIATE).digit($digit).w(W::OneInEvex),
    ],
    [
        either(concat!($name, "d"), P66, M0F, $by_count, BY_COUNT),
        either(concat!($name, "q"), P66, M0F, $by_count + 1, BY_COUNT).w(W::OneInEvex),
    ],
    [
        either(concat!($name, "vd"), P66, M0F38, $by_lane, BINARY),
        either(concat!($name, "vq"), P66, M0F38, $by_lane, BINARY).w(W::One),
    ],
]});

/// An operation on lanes whose 64-bit form only AVX-512 has.
macro_rules! by_width(($name:literal, $byte:literal) => {[
    either(concat!($name, "d"), P66, M0F38, $byte, BINARY),
    evex(concat!($name, "q"), P66, M0F38, $byte, BINARY).w(W::One),
]});

macro_rules! table(($($(#[$note:meta])* $name:ident: $ty:ty = $value:expr;)*) => {
    $($(#[$note])* pub static $name: $ty = $value;)*

    #[cfg(test)]
    pub static ALL: &[&(dyn super::tests::Opcodes + Sync)] = &[$(&$name),*];
});

table! {
    MOV: Opcode = legacy("mov", NP, Plain, 0x8b, INTEGER_UNARY);
    MOV_IMMEDIATE: Opcode = legacy("mov", NP, Plain, 0xc7, operands![Write Rm Integer, Read Imm32 Unsized]);
    STORE: Opcode = legacy("mov", NP, Plain, 0x89, operands![Write RmMemory Integer, Read Reg Integer]);
    STORE_8: Opcode = legacy("mov", NP, Plain, 0x88, operands![Write RmMemory Fixed(1), Read Reg Fixed(1)]).w(W::Zero);
    STORE_16: Opcode = legacy("mov", P66, Plain, 0x89, operands![Write RmMemory Fixed(2), Read Reg Fixed(2)]).w(W::Zero);
    MOVZX_8: Opcode = legacy("movzx", NP, M0F, 0xb6, operands![Write Reg Integer, Read Rm Fixed(1)]);
    MOVZX_16: Opcode = legacy("movzx", NP, M0F, 0xb7, operands![Write Reg Integer, Read Rm Fixed(2)]);
    MOVSXD: Opcode = legacy("movsxd", NP, Plain, 0x63, operands![Write Reg Fixed(8), Read Rm Fixed(4)]).w(W::One);
    LEA: Opcode = legacy("lea", NP, Plain, 0x8d, operands![Write Reg Integer, Read RmMemory Unsized]);
    ADD: Arithmetic = arithmetic("add", 0);
    OR: Arithmetic = arithmetic("or", 1);
    AND: Arithmetic = arithmetic("and", 4);
    SUB: Arithmetic = arithmetic("sub", 5);
    XOR: Arithmetic = arithmetic("xor", 6);
    CMP: Arithmetic = [
        legacy("cmp", NP, Plain, 0x3b, operands![Read Reg Integer, Read Rm Integer]),
        legacy("cmp", NP, Plain, 0x83, operands![Read Rm Integer, Read Imm8 Unsized]).digit(7),
        legacy("cmp", NP, Plain, 0x81, operands![Read Rm Integer, Read Imm32 Unsized]).digit(7),
    ];
    IMUL: Arithmetic = [
        legacy("imul", NP, M0F, 0xaf, INTEGER_BINARY),
        legacy("imul", NP, Plain, 0x6b, operands![Write Reg Integer, Read Rm Integer, Read Imm8 Unsized]),
        legacy("imul", NP, Plain, 0x69, operands![Write Reg Integer, Read Rm Integer, Read Imm32 Unsized]),
    ];
    NOT: Opcode = legacy("not", NP, Plain, 0xf7, operands![Modify Rm Integer]).digit(2);
    NEG: Opcode = legacy("neg", NP, Plain, 0xf7, operands![Modify Rm Integer]).digit(3);
    MUL_WIDE: Opcode = legacy("mul", NP, Plain, 0xf7, ACCUMULATING).digit(4);
    IMUL_WIDE: Opcode = legacy("imul", NP, Plain, 0xf7, ACCUMULATING).digit(5);
    DIV: Opcode = legacy("div", NP, Plain, 0xf7, ACCUMULATING).digit(6);
    IDIV: Opcode = legacy("idiv", NP, Plain, 0xf7, ACCUMULATING).digit(7);
    SPREAD_SIGN: ByWidth = [legacy("cdq", NP, Plain, 0x99, &[]).w(W::Zero), legacy("cqo", NP, Plain, 0x99, &[]).w(W::One)];
    /// By an immediate, and by a register.
    SHL: [Opcode; 2] =
        [legacy("shl", NP, Plain, 0xc1, WITH_BYTE).digit(4), vex("shlx", P66, M0F38, 0xf7, INTEGER_SHIFT).w(W::BySize)];
    SHR: [Opcode; 2] =
        [legacy("shr", NP, Plain, 0xc1, WITH_BYTE).digit(5), vex("shrx", F2, M0F38, 0xf7, INTEGER_SHIFT).w(W::BySize)];
    SAR: [Opcode; 2] =
        [legacy("sar", NP, Plain, 0xc1, WITH_BYTE).digit(7), vex("sarx", F3, M0F38, 0xf7, INTEGER_SHIFT).w(W::BySize)];
    POPCNT: Opcode = legacy("popcnt", F3, M0F, 0xb8, INTEGER_UNARY);
    TZCNT: Opcode = legacy("tzcnt", F3, M0F, 0xbc, INTEGER_UNARY);
    LZCNT: Opcode = legacy("lzcnt", F3, M0F, 0xbd, INTEGER_UNARY);
    CMOV: [Opcode; 16] = conditional!("cmov", 0x40, INTEGER_BINARY);
    SET: [Opcode; 16] = conditional!("set", 0x90, operands![Write RmRegister Fixed(1)]);
    XCHG: Opcode = legacy("xchg", NP, Plain, 0x87, EXCHANGE);
    XADD: Opcode = legacy("xadd", Lock, M0F, 0xc1, EXCHANGE);
    CMPXCHG: Opcode = legacy("cmpxchg", Lock, M0F, 0xb1, operands![Read RmMemory Integer, Read Reg Integer]);
    CALL: Opcode = legacy("call", NP, Plain, 0xff, operands![Read Rm Fixed(8)]).digit(2).w(W::Zero);
    JMP: Opcode = legacy("jmp", NP, Plain, 0xff, operands![Read Rm Fixed(8)]).digit(4).w(W::Zero);
    /// Valgrind does not know the form of `pop` with a ModR/M byte.
    POP: Opcode = legacy("pop", NP, Plain, 0x58, operands![Write InOpcode Fixed(8)]).w(W::Zero);
    PUSH: Opcode = legacy("push", NP, Plain, 0x50, operands![Read InOpcode Fixed(8)]).w(W::Zero);
    RET: Opcode = legacy("ret", NP, Plain, 0xc3, &[]).w(W::Zero);

    VZEROUPPER: Opcode = vex("vzeroupper", NP, M0F, 0x77, &[]);
    VMOVUPS: Opcode = either("vmovups", NP, M0F, 0x10, UNARY);
    VSTORE: Opcode = either("vmovups", NP, M0F, 0x11, operands![Write RmMemory FULL, Read Reg FULL]);
    /// From an integer register or memory, clearing the rest.
    VMOVD: ByWidth = [
        either("vmovd", P66, M0F, 0x6e, operands![Write Reg Low(16), Read Rm Fixed(4)]),
        either("vmovq", P66, M0F, 0x6e, operands![Write Reg Low(16), Read Rm Fixed(8)]).w(W::One),
    ];
    VMOVD_OUT: ByWidth = [
        either("vmovd", P66, M0F, 0x7e, operands![Write Rm Fixed(4), Read Reg Low(16)]),
        either("vmovq", P66, M0F, 0x7e, operands![Write Rm Fixed(8), Read Reg Low(16)]).w(W::One),
    ];
    VPINSR: ByWidth = [
        either("vpinsrd", P66, M0F3A, 0x22, operands![Write Reg Low(16), Read Vvvv Low(16), Read Rm Fixed(4), Read Imm8 Unsized]),
        either("vpinsrq", P66, M0F3A, 0x22, operands![Write Reg Low(16), Read Vvvv Low(16), Read Rm Fixed(8), Read Imm8 Unsized])
            .w(W::One),
    ];
    VPEXTR: ByWidth = [
        either("vpextrd", P66, M0F3A, 0x16, operands![Write Rm Fixed(4), Read Reg Low(16), Read Imm8 Unsized]),
        either("vpextrq", P66, M0F3A, 0x16, operands![Write Rm Fixed(8), Read Reg Low(16), Read Imm8 Unsized]).w(W::One),
    ];
    VINSERTPS: Opcode =
        either("vinsertps", P66, M0F3A, 0x21, operands![Write Reg Low(16), Read Vvvv Low(16), Read Rm Low(4), Read Imm8 Unsized]);
    VINSERT_128: Opcode =
        either("vinsertf128", P66, M0F3A, 0x18, operands![Write Reg FULL, Read Vvvv FULL, Read Rm Low(16), Read Imm8 Unsized])
            .in_evex("vinsertf32x4");
    VINSERT_256: Opcode =
        evex("vinsertf64x4", P66, M0F3A, 0x1a, operands![Write Reg FULL, Read Vvvv FULL, Read Rm Low(32), Read Imm8 Unsized])
            .w(W::One);
    VEXTRACT_128: Opcode = either("vextractf128", P66, M0F3A, 0x19, operands![Write Rm Low(16), Read Reg FULL, Read Imm8 Unsized])
        .in_evex("vextractf32x4");
    VEXTRACT_256: Opcode =
        evex("vextractf64x4", P66, M0F3A, 0x1b, operands![Write Rm Low(32), Read Reg FULL, Read Imm8 Unsized]).w(W::One);
    VBROADCAST: ByWidth = [
        either("vbroadcastss", P66, M0F38, 0x18, operands![Write Reg FULL, Read Rm Low(4)]),
        either("vpbroadcastq", P66, M0F38, 0x59, operands![Write Reg FULL, Read Rm Low(8)]).w(W::OneInEvex),
    ];

    VAND: Opcode = either("vandps", NP, M0F, 0x54, BINARY);
    VANDN: Opcode = either("vandnps", NP, M0F, 0x55, BINARY);
    VOR: Opcode = either("vorps", NP, M0F, 0x56, BINARY);
    VXOR: Opcode = either("vxorps", NP, M0F, 0x57, BINARY);
    VPADD: ByWidth = [either("vpaddd", P66, M0F, 0xfe, BINARY), either("vpaddq", P66, M0F, 0xd4, BINARY).w(W::OneInEvex)];
    VPSUB: ByWidth = [either("vpsubd", P66, M0F, 0xfa, BINARY), either("vpsubq", P66, M0F, 0xfb, BINARY).w(W::OneInEvex)];
    VPMULL: ByWidth = by_width!("vpmull", 0x40);
    VPMINS: ByWidth = by_width!("vpmins", 0x39);
    VPMINU: ByWidth = by_width!("vpminu", 0x3b);
    VPMAXS: ByWidth = by_width!("vpmaxs", 0x3d);
    VPMAXU: ByWidth = by_width!("vpmaxu", 0x3f);
    VPMULUDQ: Opcode = either("vpmuludq", P66, M0F, 0xf4, BINARY).w(W::OneInEvex);
    VPMULDQ: Opcode = either("vpmuldq", P66, M0F38, 0x28, BINARY).w(W::OneInEvex);
    VPMADDWD: Opcode = either("vpmaddwd", P66, M0F, 0xf5, BINARY);
    VPSLL: Shift = shift!("vpsll", 6, 0xf2, 0x47);
    VPSRL: Shift = shift!("vpsrl", 2, 0xd2, 0x45);
    VPSRA: Shift = [
        [either("vpsrad", P66, M0F, 0x72, BY_IMMEDIATE).digit(4), evex("vpsraq", P66, M0F, 0x72, BY_IMMEDIATE).digit(4).w(W::One)],
        [either("vpsrad", P66, M0F, 0xe2, BY_COUNT), evex("vpsraq", P66, M0F, 0xe2, BY_COUNT).w(W::One)],
        by_width!("vpsrav", 0x46),
    ];
    VPSLLW: Opcode = either("vpsllw", P66, M0F, 0x71, BY_IMMEDIATE).digit(6);
    VPSRLW: Opcode = either("vpsrlw", P66, M0F, 0x71, BY_IMMEDIATE).digit(2);
    VPSRAW: Opcode = either("vpsraw", P66, M0F, 0x71, BY_IMMEDIATE).digit(4);

    VADD: Floats = floats!("vadd", 0x58, BINARY);
    VMUL: Floats = floats!("vmul", 0x59, BINARY);
    VSUB: Floats = floats!("vsub", 0x5c, BINARY);
    VMIN: Floats = floats!("vmin", 0x5d, BINARY);
    VDIV: Floats = floats!("vdiv", 0x5e, BINARY);
    VMAX: Floats = floats!("vmax", 0x5f, BINARY);
    VSQRT: Floats = floats!("vsqrt", 0x51, UNARY);
    VROUND: ByWidth = [
        either("vroundps", P66, M0F3A, 0x08, UNARY_WITH_BYTE).in_evex("vrndscaleps"),
        either("vroundpd", P66, M0F3A, 0x09, UNARY_WITH_BYTE).in_evex("vrndscalepd").w(W::OneInEvex),
    ];
    /// Each of these three by whether the addend is negated, plus twice whether the product is.
    VFMA_132: [Floats; 4] = fused!("vfmadd132" 0x98, "vfmsub132" 0x9a, "vfnmadd132" 0x9c, "vfnmsub132" 0x9e);
    VFMA_213: [Floats; 4] = fused!("vfmadd213" 0xa8, "vfmsub213" 0xaa, "vfnmadd213" 0xac, "vfnmsub213" 0xae);
    VFMA_231: [Floats; 4] = fused!("vfmadd231" 0xb8, "vfmsub231" 0xba, "vfnmadd231" 0xbc, "vfnmsub231" 0xbe);
    VUCOMIS: ByWidth = [
        either("vucomiss", NP, M0F, 0x2e, operands![Read Reg Low(16), Read Rm Low(4)]),
        either("vucomisd", P66, M0F, 0x2e, operands![Read Reg Low(16), Read Rm Low(8)]).w(W::OneInEvex),
    ];

    VCVTDQ2PS: Opcode = either("vcvtdq2ps", NP, M0F, 0x5b, UNARY);
    VCVTTPS2DQ: Opcode = either("vcvttps2dq", F3, M0F, 0x5b, UNARY);
    VCVTDQ2PD: Opcode = either("vcvtdq2pd", F3, M0F, 0xe6, FROM_HALF);
    VCVTPS2PD: Opcode = either("vcvtps2pd", NP, M0F, 0x5a, FROM_HALF);
    VCVTPD2PS: Opcode = either("vcvtpd2ps", P66, M0F, 0x5a, operands![Write Reg Vector(2), Read Rm FULL]).w(W::OneInEvex);
    VCVTPH2PS: Opcode = either("vcvtph2ps", P66, M0F38, 0x13, FROM_HALF);
    VCVTPS2PH: Opcode = either("vcvtps2ph", P66, M0F3A, 0x1d, operands![Write Rm Vector(2), Read Reg FULL, Read Imm8 Unsized]);
    VCVTSS2SD: Opcode = either("vcvtss2sd", F3, M0F, 0x5a, SINGLE);
    VCVTSD2SS: Opcode = either("vcvtsd2ss", F2, M0F, 0x5a, DOUBLE).w(W::OneInEvex);
    /// Both of these by the float's width. Their size is the integer's.
    VCVTSI2: ByWidth = [
        either("vcvtsi2ss", F3, M0F, 0x2a, operands![Write Reg Low(16), Read Vvvv Low(16), Read Rm Integer]).w(W::BySize),
        either("vcvtsi2sd", F2, M0F, 0x2a, operands![Write Reg Low(16), Read Vvvv Low(16), Read Rm Integer]).w(W::BySize),
    ];
    VCVTT2SI: ByWidth = [
        either("vcvttss2si", F3, M0F, 0x2c, operands![Write Reg Integer, Read Rm Low(4)]).w(W::BySize),
        either("vcvttsd2si", F2, M0F, 0x2c, operands![Write Reg Integer, Read Rm Low(8)]).w(W::BySize),
    ];
    VPMOVZXBD: Opcode = either("vpmovzxbd", P66, M0F38, 0x31, operands![Write Reg FULL, Read Rm Vector(4)]);
    VPMOVZXWD: Opcode = either("vpmovzxwd", P66, M0F38, 0x33, FROM_HALF);
    VPMOVZXDQ: Opcode = either("vpmovzxdq", P66, M0F38, 0x35, FROM_HALF);
    VPMOVSXDQ: Opcode = either("vpmovsxdq", P66, M0F38, 0x25, FROM_HALF);

    VPSHUFB: Opcode = either("vpshufb", P66, M0F38, 0x00, BINARY);
    VPSHUFD: Opcode = either("vpshufd", P66, M0F, 0x70, UNARY_WITH_BYTE);
    VSHUFPS: Opcode = either("vshufps", NP, M0F, 0xc6, BINARY_WITH_BYTE);
    VUNPCKLPS: Opcode = either("vunpcklps", NP, M0F, 0x14, BINARY);
    VUNPCKHPS: Opcode = either("vunpckhps", NP, M0F, 0x15, BINARY);
    VUNPCKLPD: Opcode = either("vunpcklpd", P66, M0F, 0x14, BINARY).w(W::OneInEvex);
    VPERMILPS: Opcode = either("vpermilps", P66, M0F38, 0x0c, BINARY);
    VPERMPS: Opcode = either("vpermps", P66, M0F38, 0x16, BINARY);
    VPERMPD: Opcode = either("vpermpd", P66, M0F3A, 0x01, UNARY_WITH_BYTE).w(W::One);

    // AVX2 alone uses these. It keeps a mask in a vector.
    VPCMPEQ: ByWidth = [vex("vpcmpeqd", P66, M0F, 0x76, BINARY), vex("vpcmpeqq", P66, M0F38, 0x29, BINARY)];
    VPCMPGT: ByWidth = [vex("vpcmpgtd", P66, M0F, 0x66, BINARY), vex("vpcmpgtq", P66, M0F38, 0x37, BINARY)];
    VCMP: ByWidth = [vex("vcmpps", NP, M0F, 0xc2, BINARY_WITH_BYTE), vex("vcmppd", P66, M0F, 0xc2, BINARY_WITH_BYTE)];
    VBLENDVPS: Opcode =
        vex("vblendvps", P66, M0F3A, 0x4a, operands![Write Reg FULL, Read Vvvv FULL, Read Rm FULL, Read Is4 FULL]);
    VBLENDPS: Opcode = vex("vblendps", P66, M0F3A, 0x0c, BINARY_WITH_BYTE);
    VPERM2F128: Opcode = vex("vperm2f128", P66, M0F3A, 0x06, BINARY_WITH_BYTE);
    VMOVMSKPS: Opcode = vex("vmovmskps", NP, M0F, 0x50, operands![Write Reg Fixed(4), Read RmRegister FULL]);
    VPTEST: Opcode = vex("vptest", P66, M0F38, 0x17, operands![Read Reg FULL, Read Rm FULL]);
    VMASKMOV_STORE: Opcode =
        vex("vmaskmovps", P66, M0F38, 0x2e, operands![Write RmMemory FULL, Read Vvvv FULL, Read Reg FULL]);
    VGATHER: Opcode =
        vex("vpgatherdd", P66, M0F38, 0x90, operands![Modify Reg FULL, Read RmMemory Gathered, Modify Vvvv FULL]);

    // AVX-512 alone has these.
    VPCMP_MASK: ByWidth = [evex("vpcmpd", P66, M0F3A, 0x1f, TO_MASK), evex("vpcmpq", P66, M0F3A, 0x1f, TO_MASK).w(W::One)];
    VPCMPU_MASK: ByWidth = [evex("vpcmpud", P66, M0F3A, 0x1e, TO_MASK), evex("vpcmpuq", P66, M0F3A, 0x1e, TO_MASK).w(W::One)];
    VCMP_MASK: ByWidth = [evex("vcmpps", NP, M0F, 0xc2, TO_MASK), evex("vcmppd", P66, M0F, 0xc2, TO_MASK).w(W::One)];
    VPTESTMD: Opcode = evex("vptestmd", P66, M0F38, 0x27, operands![Write Reg Mask, Read Vvvv FULL, Read Rm FULL]);
    VBLENDM: ByWidth = [evex("vblendmps", P66, M0F38, 0x65, BINARY), evex("vblendmpd", P66, M0F38, 0x65, BINARY).w(W::One)];
    VPMOVM2: ByWidth = [
        evex("vpmovm2d", F3, M0F38, 0x38, operands![Write Reg FULL, Read RmRegister Mask]),
        evex("vpmovm2q", F3, M0F38, 0x38, operands![Write Reg FULL, Read RmRegister Mask]).w(W::One),
    ];
    VPMOVD2M: Opcode = evex("vpmovd2m", F3, M0F38, 0x39, operands![Write Reg Mask, Read RmRegister FULL]);
    VPMOVDB: Opcode = evex("vpmovdb", F3, M0F38, 0x31, operands![Write Rm Vector(4), Read Reg FULL]);
    VPMOVDW: Opcode = evex("vpmovdw", F3, M0F38, 0x33, operands![Write Rm Vector(2), Read Reg FULL]);
    VPERMI2PS: Opcode = evex("vpermi2ps", P66, M0F38, 0x77, TERNARY);
    VGATHER_MASKED: Opcode = evex("vpgatherdd", P66, M0F38, 0x90, operands![Modify Reg FULL, Read RmMemory Gathered]);
    KMOV: Opcode = vex("kmovw", NP, M0F, 0x90, operands![Write Reg Mask, Read Rm Mask]);
    KSTORE: Opcode = vex("kmovw", NP, M0F, 0x91, operands![Write RmMemory Mask, Read Reg Mask]);
    KMOV_OUT: Opcode = vex("kmovw", NP, M0F, 0x93, operands![Write Reg Fixed(4), Read RmRegister Mask]);
    KAND: Opcode = vex("kandw", NP, M0F, 0x41, MASK_BINARY).long();
    KANDN: Opcode = vex("kandnw", NP, M0F, 0x42, MASK_BINARY).long();
    KOR: Opcode = vex("korw", NP, M0F, 0x45, MASK_BINARY).long();
    KXOR: Opcode = vex("kxorw", NP, M0F, 0x47, MASK_BINARY).long();
    KNOT: Opcode = vex("knotw", NP, M0F, 0x44, operands![Write Reg Mask, Read RmRegister Mask]);
    KORTEST: Opcode = vex("kortestw", NP, M0F, 0x98, operands![Read Reg Mask, Read RmRegister Mask]);
    KSHIFTL: Opcode = vex("kshiftlw", P66, M0F3A, 0x32, MASK_SHIFT).w(W::One);
    KSHIFTR: Opcode = vex("kshiftrw", P66, M0F3A, 0x30, MASK_SHIFT).w(W::One);
}
