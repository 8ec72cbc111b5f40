//! x86-64 instructions as data: what each takes, its bytes and its text.

mod encode;
mod listing;
pub mod opcodes;
#[cfg(test)]
mod tests;

pub use encode::PoolReference;

/// A register's number within its class.
pub type Number = u8;

pub const RAX: Number = 0;
pub const RCX: Number = 1;
pub const RDX: Number = 2;
pub const RBX: Number = 3;
pub const RSP: Number = 4;
pub const RBP: Number = 5;
pub const RSI: Number = 6;
pub const RDI: Number = 7;
pub const R11: Number = 11;

/// How an instruction's bytes start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Legacy,
    Vex,
    Evex,
    /// EVEX if the size, a register or a mask needs it, and otherwise the shorter VEX.
    Either,
}

/// The first four are numbered as in VEX's `pp` field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    None,
    P66,
    F3,
    F2,
    Lock,
}

/// The opcode's table, numbered as in VEX.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Map {
    Plain,
    M0F,
    M0F38,
    M0F3A,
}

/// The prefix bit that mostly selects 64-bit elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum W {
    Zero,
    One,
    OneInEvex,
    /// Set if the instruction's size is 8.
    BySize,
}

/// Where in the encoding an operand goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Reg,
    /// A register or memory.
    Rm,
    RmRegister,
    RmMemory,
    Vvvv,
    /// A register in the opcode's low three bits.
    InOpcode,
    /// A register in the high half of a trailing byte.
    Is4,
    Imm8,
    Imm32,
}

/// What an operand holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An integer of the instruction's size.
    Integer,
    /// An integer of so many bytes.
    Fixed(u8),
    /// The instruction's size, divided by this.
    Vector(u8),
    /// So many bytes at the start of a vector register.
    Low(u8),
    Mask,
    /// Words at a base plus a vector of offsets.
    Gathered,
    /// An address that is not accessed, or an immediate.
    Unsized,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Modify,
}

#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub field: Field,
    pub kind: Kind,
    pub access: Access,
}

impl Kind {
    pub fn bytes(self, size: u8) -> u8 {
        match self {
            Self::Integer => size,
            Self::Fixed(bytes) | Self::Low(bytes) => bytes,
            Self::Vector(divisor) => size / divisor,
            Self::Mask => 2,
            Self::Gathered => 4,
            Self::Unsized => 0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Opcode {
    pub name: &'static str,
    pub evex_name: &'static str,
    pub scheme: Scheme,
    pub prefix: Prefix,
    pub map: Map,
    pub byte: u8,
    pub w: W,
    /// Fills the `reg` field if no operand does.
    pub digit: u8,
    /// Whether VEX's length bit is set whatever the size.
    pub long: bool,
    /// In Intel's order, with the destination first.
    pub operands: &'static [Operand],
}

/// A condition of the flags, numbered as in opcodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Below = 2,
    AboveOrEqual,
    Equal,
    NotEqual,
    BelowOrEqual,
    Above,
    Parity = 10,
    NoParity,
    Less,
    GreaterOrEqual,
    LessOrEqual,
    Greater,
}

impl Condition {
    pub fn opposite(self) -> Self {
        use Condition::*;
        let pairs = [
            (Below, AboveOrEqual),
            (Equal, NotEqual),
            (BelowOrEqual, Above),
            (Parity, NoParity),
            (Less, GreaterOrEqual),
            (LessOrEqual, Greater),
        ];
        let (a, b) = pairs.into_iter().find(|&(a, b)| self == a || self == b).expect("each has its pair");
        if self == a { b } else { a }
    }

    /// What follows `j`, `set` or `cmov` in a name.
    pub fn suffix(self) -> &'static str {
        &opcodes::SET[self as usize].name["set".len()..]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base<R> {
    Register(R),
    Stack,
    /// The constants that follow the code.
    Pool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address<R> {
    pub base: Base<R>,
    /// With the logarithm of its scale.
    pub index: Option<(R, u8)>,
    pub displacement: i32,
}

impl<R> Address<R> {
    pub fn new(base: Base<R>, displacement: i32) -> Self {
        Self { base, index: None, displacement }
    }

    pub fn map<T>(self, mut rename: impl FnMut(R) -> T) -> Address<T> {
        let base = match self.base {
            Base::Register(register) => Base::Register(rename(register)),
            Base::Stack => Base::Stack,
            Base::Pool => Base::Pool,
        };
        Address {
            base,
            index: self.index.map(|(index, scale)| (rename(index), scale)),
            displacement: self.displacement,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arg<R> {
    Register(R),
    Memory(Address<R>),
    Immediate(i32),
}

/// What becomes of the lanes that a mask register leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Others {
    Kept,
    Zeroed,
}

/// An instruction, whose registers are named by `R`.
#[derive(Clone, Copy, Debug)]
pub struct Inst<R> {
    pub opcode: &'static Opcode,
    /// In bytes: 4 or 8 for integers, and 16, 32 or 64 for vectors.
    pub size: u8,
    /// One for each of the opcode's operands. The rest are ignored.
    pub args: [Arg<R>; 4],
    pub mask: Option<(R, Others)>,
}

impl<R: Copy> Inst<R> {
    pub fn new(opcode: &'static Opcode, size: u8, given: &[Arg<R>]) -> Self {
        let mut args = [Arg::Immediate(0); 4];
        args[..opcode.operands.len()].copy_from_slice(given);
        Self { opcode, size, args, mask: None }
    }

    fn operands(&self) -> impl Iterator<Item = (Operand, Arg<R>)> {
        self.opcode.operands.iter().copied().zip(self.args)
    }
}
