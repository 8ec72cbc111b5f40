//! The members, sizes and names of types, as rules and their messages need them.

use super::checker::Checker;
use crate::spirv::{Id, Kind, UNTYPED};
use rspirv::spirv::Op;

impl<'m> Checker<'_, 'm> {
    /// The member types of a structure, or none for another type.
    pub fn members(&self, ty: Id) -> impl ExactSizeIterator<Item = Id> + Clone + use<'m> {
        self.member_words(ty).iter().map(|&word| Id(word))
    }

    pub fn member(&self, ty: Id, index: u64) -> Option<Id> {
        self.member_words(ty).get(usize::try_from(index).ok()?).map(|&word| Id(word))
    }

    fn member_words(&self, ty: Id) -> &'m [u32] {
        self.module.definition(ty).filter(|inst| inst.op == Op::TypeStruct).map_or(&[], |inst| inst.operands)
    }

    /// The bytes of a type's scalars, without padding. It saturates far above every limit.
    pub fn packed_bytes(&self, ty: Id, length: &dyn Fn(Id) -> u64) -> u64 {
        let bytes = match self.types.kind(ty) {
            _ if !self.spend(1) => 0,
            Kind::Number(number) => (number.count * number.bits / 8).into(),
            Kind::Matrix { column, columns } => self.packed_bytes(column, length) * u64::from(columns),
            Kind::Array { element, length: Some(id) } => self.packed_bytes(element, length).saturating_mul(length(id)),
            Kind::Pointer { .. } => 8,
            _ => self.members(ty).map(|member| self.packed_bytes(member, length)).sum(),
        };
        bytes.min(1 << 40)
    }

    /// A type, for a message.
    pub fn show(&self, ty: Id) -> String {
        self.show_within(ty, 4)
    }

    fn show_within(&self, ty: Id, levels: u32) -> String {
        let inner = |ty| self.show_within(ty, levels - 1);
        match self.types.kind(ty) {
            Kind::Number(number) => number.to_string(),
            _ if levels == 0 => self.label(ty),
            Kind::None => format!("{}, which is not a type", self.label(ty)),
            Kind::Void => "void".into(),
            Kind::Matrix { column, columns } => format!("matrix<{}, {columns}>", inner(column)),
            Kind::Array { element, length } => match length.and_then(|length| self.fixed_integer(length)) {
                Some(length) => format!("array<{}, {length}> {ty}", inner(element)),
                None => format!("array<{}> {ty}", inner(element)),
            },
            Kind::CooperativeMatrix(matrix) => format!("cooperative matrix<{}> {ty}", inner(matrix.component)),
            Kind::Struct => format!("struct {}", self.label(ty)),
            Kind::Pointer { class, pointee: UNTYPED } => format!("untyped pointer<{class:?}> {ty}"),
            Kind::Pointer { class, pointee } => format!("pointer<{class:?}, {}> {ty}", inner(pointee)),
            Kind::Image(_) => format!("image {ty}"),
            Kind::Sampler => "sampler".into(),
            Kind::SampledImage(_) => format!("sampled image {ty}"),
            Kind::AccelerationStructure => "acceleration structure".into(),
            Kind::RayQuery => "ray query".into(),
            Kind::Function => format!("function type {ty}"),
        }
    }
}
