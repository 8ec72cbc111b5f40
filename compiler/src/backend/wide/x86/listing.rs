//! Instructions in Intel's syntax.

use super::{Address, Arg, Base, Field, Inst, Kind, Number, Others, Prefix};
use std::fmt::{self, Display, Formatter};

fn register(f: &mut Formatter, kind: Kind, size: u8, number: Number) -> fmt::Result {
    let bytes = kind.bytes(size);
    match kind {
        Kind::Mask => write!(f, "k{number}"),
        Kind::Vector(_) | Kind::Low(_) => write!(f, "{}mm{number}", ["x", "y", "z"][usize::from(bytes / 32)]),
        Kind::Integer | Kind::Fixed(_) | Kind::Gathered | Kind::Unsized => {
            let width = bytes.ilog2() as usize;
            match ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"].get(usize::from(number)) {
                None => write!(f, "r{number}{}", ["b", "w", "d", ""][width]),
                Some(name) if bytes == 1 => write!(f, "{}l", name.trim_end_matches('x')),
                Some(name) => write!(f, "{}{name}", ["", "", "e", "r"][width]),
            }
        }
    }
}

fn memory(f: &mut Formatter, kind: Kind, size: u8, address: Address<Number>) -> fmt::Result {
    if let Some(width) = kind.bytes(size).checked_ilog2() {
        write!(f, "{} ptr ", ["byte", "word", "dword", "qword", "xmmword", "ymmword", "zmmword"][width as usize])?;
    }
    f.write_str("[")?;
    match address.base {
        Base::Register(base) => register(f, Kind::Integer, 8, base),
        Base::Stack => f.write_str("rsp"),
        Base::Pool => f.write_str("pool"),
    }?;
    if let Some((index, scale)) = address.index {
        f.write_str("+")?;
        register(f, if kind == Kind::Gathered { Kind::Vector(1) } else { Kind::Fixed(8) }, size, index)?;
        write!(f, "*{}", 1 << scale)?;
    }
    if address.displacement != 0 {
        write!(f, "{:+}", address.displacement)?;
    }
    f.write_str("]")
}

impl Display for Inst<Number> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.opcode.prefix == Prefix::Lock {
            f.write_str("lock ")?;
        }
        f.write_str(if self.is_evex() { self.opcode.evex_name } else { self.opcode.name })?;
        for (index, (operand, arg)) in self.operands().enumerate() {
            f.write_str(if index == 0 { " " } else { ", " })?;
            match arg {
                Arg::Register(number) => register(f, operand.kind, self.size, number),
                Arg::Memory(address) => memory(f, operand.kind, self.size, address),
                Arg::Immediate(value) if operand.field == Field::Imm8 => write!(f, "{}", value as i8),
                Arg::Immediate(value) => write!(f, "{value}"),
            }?;
            if let (0, Some((mask, others))) = (index, self.mask) {
                write!(f, "{{k{mask}}}{}", if others == Others::Zeroed { "{z}" } else { "" })?;
            }
        }
        Ok(())
    }
}
