//! The bytes of an instruction.

use super::{Address, Arg, Base, Field, Inst, Kind, Map, Number, Others, Prefix, RBP, RSP, Scheme, W};

/// The place of a 32-bit displacement that must still have the pool's position added.
#[derive(Clone, Copy)]
pub struct PoolReference(pub usize);

/// An instruction's operands, by the field that they go to.
struct Fields {
    reg: Number,
    vvvv: Number,
    in_opcode: Number,
    rm: Option<(Arg<Number>, Kind)>,
    /// What follows the address, and its length.
    immediate: (i32, usize),
    /// Whether it names the low byte of `rsp`, `rbp`, `rsi` or `rdi`, which only a REX prefix tells from `ah` to `bh`.
    needs_rex: bool,
}

impl Fields {
    fn of(inst: &Inst<Number>) -> Self {
        let mut fields =
            Self { reg: inst.opcode.digit, vvvv: 0, in_opcode: 0, rm: None, immediate: (0, 0), needs_rex: false };
        for (operand, arg) in inst.operands() {
            fields.needs_rex |= operand.kind == Kind::Fixed(1) && matches!(arg, Arg::Register(4..));
            match (operand.field, arg) {
                (Field::Reg, Arg::Register(number)) => fields.reg = number,
                (Field::Vvvv, Arg::Register(number)) => fields.vvvv = number,
                (Field::InOpcode, Arg::Register(number)) => fields.in_opcode = number,
                (Field::Is4, Arg::Register(number)) => fields.immediate = (i32::from(number) << 4, 1),
                (Field::Rm | Field::RmRegister, Arg::Register(_)) | (Field::Rm | Field::RmMemory, Arg::Memory(_)) => {
                    fields.rm = Some((arg, operand.kind));
                }
                (Field::Imm8, Arg::Immediate(value)) => fields.immediate = (value, 1),
                (Field::Imm32, Arg::Immediate(value)) => fields.immediate = (value, 4),
                (field, arg) => panic!("{} cannot take {arg:?} as {field:?}", inst.opcode.name),
            }
        }
        fields
    }

    /// The register in the `rm` field or the address's base, and the address's index.
    fn base_and_index(&self) -> (Number, Number) {
        match self.rm {
            Some((Arg::Register(number), _)) => (number, 0),
            Some((Arg::Memory(Address { base, index, .. }), _)) => {
                (if let Base::Register(base) = base { base } else { 0 }, index.map_or(0, |(index, _)| index))
            }
            _ => (self.in_opcode, 0),
        }
    }
}

fn bit(number: Number, which: u8) -> u8 {
    number >> which & 1
}

impl Inst<Number> {
    pub fn is_evex(&self) -> bool {
        self.needs_evex(&Fields::of(self))
    }

    fn needs_evex(&self, fields: &Fields) -> bool {
        let (base, index) = fields.base_and_index();
        let needed = self.size == 64 || self.mask.is_some() || (fields.reg | fields.vvvv | base | index) >= 16;
        match self.opcode.scheme {
            Scheme::Evex => true,
            Scheme::Either => needed,
            Scheme::Legacy | Scheme::Vex => {
                assert!(!needed, "{} has no EVEX form", self.opcode.name);
                false
            }
        }
    }

    pub fn encode(&self, code: &mut Vec<u8>) -> Option<PoolReference> {
        let (opcode, fields) = (self.opcode, Fields::of(self));
        let evex = self.needs_evex(&fields);
        let w = u8::from(match opcode.w {
            W::Zero => false,
            W::One => true,
            W::OneInEvex => evex,
            W::BySize => self.size == 8,
        });
        match opcode.scheme {
            Scheme::Legacy => self.legacy_prefixes(&fields, w, code),
            _ if evex => self.evex_prefix(&fields, w, code),
            _ => self.vex_prefix(&fields, w, code),
        }
        code.push(opcode.byte | fields.in_opcode & 7);
        let (reg, (immediate, length)) = ((fields.reg & 7) << 3, fields.immediate);
        let reference = match fields.rm {
            Some((Arg::Register(number), _)) => {
                code.push(0xc0 | reg | number & 7);
                None
            }
            Some((Arg::Memory(Address { base: Base::Pool, displacement, .. }), _)) => {
                code.push(reg | 5);
                // The displacement counts from the end of the instruction.
                let at = code.len();
                code.extend((displacement - (at + 4 + length) as i32).to_le_bytes());
                Some(PoolReference(at))
            }
            Some((Arg::Memory(address), kind)) => {
                // EVEX counts a short displacement in units of the access.
                encode_address(address, reg, if evex { kind.bytes(self.size).into() } else { 1 }, code);
                None
            }
            _ => None,
        };
        code.extend_from_slice(&immediate.to_le_bytes()[..length]);
        reference
    }

    fn legacy_prefixes(&self, fields: &Fields, w: u8, code: &mut Vec<u8>) {
        code.extend(match self.opcode.prefix {
            Prefix::None => None,
            Prefix::P66 => Some(0x66),
            Prefix::F3 => Some(0xf3),
            Prefix::F2 => Some(0xf2),
            Prefix::Lock => Some(0xf0),
        });
        let (base, index) = fields.base_and_index();
        let rex = w << 3 | bit(fields.reg, 3) << 2 | bit(index, 3) << 1 | bit(base, 3);
        if rex != 0 || fields.needs_rex {
            code.push(0x40 | rex);
        }
        code.extend_from_slice(match self.opcode.map {
            Map::Plain => &[],
            Map::M0F => &[0x0f],
            Map::M0F38 => &[0x0f, 0x38],
            Map::M0F3A => &[0x0f, 0x3a],
        });
    }

    fn vex_prefix(&self, fields: &Fields, w: u8, code: &mut Vec<u8>) {
        let ((base, index), opcode) = (fields.base_and_index(), self.opcode);
        let (r, x, b) = (bit(!fields.reg, 3), bit(!index, 3), bit(!base, 3));
        let last = (!fields.vvvv & 15) << 3 | u8::from(self.size == 32 || opcode.long) << 2 | opcode.prefix as u8;
        if (x, b, w, opcode.map) == (1, 1, 0, Map::M0F) {
            code.extend([0xc5, r << 7 | last]);
        } else {
            code.extend([0xc4, r << 7 | x << 6 | b << 5 | opcode.map as u8, w << 7 | last]);
        }
    }

    fn evex_prefix(&self, fields: &Fields, w: u8, code: &mut Vec<u8>) {
        let ((base, index), opcode) = (fields.base_and_index(), self.opcode);
        // A register's fifth bit goes where an index's fourth would, and an index's fifth where that of `vvvv` would.
        let (x, v) = (bit(index, 3) | bit(base, 4), bit(fields.vvvv | index, 4));
        let extensions = bit(fields.reg, 3) << 3 | x << 2 | bit(base, 3) << 1 | bit(fields.reg, 4);
        let (mask, others) = self.mask.unwrap_or((0, Others::Kept));
        code.extend([
            0x62,
            !extensions << 4 | opcode.map as u8,
            w << 7 | (!fields.vvvv & 15) << 3 | 4 | opcode.prefix as u8,
            u8::from(others == Others::Zeroed) << 7 | (self.size / 32) << 5 | (v ^ 1) << 3 | mask,
        ]);
    }
}

fn encode_address(Address { base, index, displacement }: Address<Number>, reg: u8, unit: i32, code: &mut Vec<u8>) {
    let base = if let Base::Register(base) = base { base & 7 } else { RSP };
    let short = i8::try_from(displacement / unit).ok().filter(|_| displacement % unit == 0);
    // Without a displacement, the number of `rbp` would mean no base.
    let mode = if displacement == 0 && base != RBP { 0 } else { 1 + u8::from(short.is_none()) };
    // The number of `rsp` means that an index byte follows, and in that byte it means no index.
    if let Some((index, scale)) = index.or((base == RSP).then_some((RSP, 0))) {
        code.extend([mode << 6 | reg | RSP, scale << 6 | (index & 7) << 3 | base]);
    } else {
        code.push(mode << 6 | reg | base);
    }
    match short {
        _ if mode == 0 => {}
        Some(short) => code.push(short as u8),
        None => code.extend(displacement.to_le_bytes()),
    }
}
