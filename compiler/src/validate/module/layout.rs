//! The offsets and strides of memory that has an explicit layout.

use crate::spirv::{Holds, Id, Kind};
use crate::validate::checker::{Checker, check};
use crate::validate::device::Feature;
use crate::validate::resources::{Resource, Variable};
use crate::validate::rules::Rule;
use rspirv::spirv::{Capability, Decoration, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

/// Sizes saturate here, so that sums and products of them cannot overflow.
const HUGE: u64 = 1 << 31;

/// Which of Vulkan's alignments applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Alignment {
    Scalar,
    Base,
    Extended,
}

/// How a member's matrices are laid out.
#[derive(Clone, Copy, Default)]
struct MatrixLayout {
    stride: u64,
    row_major: bool,
}

/// Measures types that have an explicit layout.
pub struct Layouts<'a, 'm, L> {
    c: Checker<'a, 'm>,
    /// The value of an array's length operand.
    length: L,
    sizes: FxHashMap<Id, u64>,
    alignments: FxHashMap<(Id, Alignment), u64>,
    checked: FxHashSet<(Id, Alignment)>,
}

pub fn check(c: Checker) {
    let mut layouts = Layouts::new(c, |length| c.fixed_integer(length).map_or(1, |length| length as u64));
    let scalar = |feature| if c.device.has(feature) { Alignment::Scalar } else { Alignment::Base };
    let usual = scalar(Feature::scalarBlockLayout);
    let standard = usual == Alignment::Scalar || c.device.has(Feature::uniformBufferStandardLayout);
    for inst in c.module.globals() {
        if inst.op == Op::TypePointer && inst.word(0) == StorageClass::PhysicalStorageBuffer as u32 {
            layouts.check_type(inst.id(1), usual, inst.id(1), MatrixLayout::default());
        }
        let Some(variable @ Variable { id, class, ty }) = inst.result.and_then(|id| c.variable(id)) else { continue };
        let block = c.types.innermost(ty);
        let alignment = match (c.resource(variable), class) {
            (Some(Resource::UniformBuffer), _) if !standard => Alignment::Extended,
            (Some(Resource::UniformBuffer | Resource::StorageBuffer), _)
            | (_, StorageClass::PushConstant | StorageClass::ShaderRecordBufferKHR) => usual,
            (_, StorageClass::Workgroup)
                if c.has(Capability::WorkgroupMemoryExplicitLayoutKHR)
                    && c.module.is_decorated(block, Decoration::Block) =>
            {
                scalar(Feature::workgroupMemoryExplicitLayoutScalarBlockLayout)
            }
            _ => {
                c.check_implicit_layout(variable);
                continue;
            }
        };
        let spaced = block != ty && c.module.is_decorated(ty, Decoration::ArrayStride);
        check!(c, !spaced, Rule::NeedlessLayout, id, "an array of blocks has an ArrayStride");
        layouts.check_type(block, alignment, id, MatrixLayout::default());
    }
    for inst in c.module.instructions().take_while(|_| c.module.has_untyped_pointers() && !c.log.is_hopeless()) {
        let base = inst.chain().map(|chain| chain.base).or(inst.measured_array().map(|(block, _)| block));
        for pointer in inst.accessed_pointers().chain(base) {
            let Ok((class, ty)) = c.accessed(&inst, pointer) else { continue };
            let alignment = match class {
                _ if c.pointer(pointer) == Ok((class, ty)) => continue,
                StorageClass::Uniform if !standard => Alignment::Extended,
                StorageClass::Workgroup => scalar(Feature::workgroupMemoryExplicitLayoutScalarBlockLayout),
                StorageClass::UniformConstant => continue,
                _ => usual,
            };
            // An array of blocks is one of descriptors, which has no stride.
            let ty =
                Some(c.types.innermost(ty)).filter(|&it| c.module.is_decorated(it, Decoration::Block)).unwrap_or(ty);
            layouts.check_type(ty, alignment, inst.result.unwrap_or(pointer), MatrixLayout::default());
        }
    }
}

impl Checker<'_, '_> {
    /// Checks that a variable whose layout is the compiler's choice does not come with one.
    pub fn check_implicit_layout(&self, Variable { id, class, ty }: Variable) {
        let needless = match class {
            StorageClass::Private | StorageClass::Function => {
                Holds::OFFSET.or(Holds::STRIDE).or(Holds::BLOCK).when(self.since(5))
            }
            StorageClass::Workgroup | StorageClass::UniformConstant => Holds::OFFSET.or(Holds::STRIDE).or(Holds::BLOCK),
            _ => return,
        };
        let laid_out = self.types.holds(ty).any(needless);
        check!(
            self,
            !laid_out,
            Rule::NeedlessLayout,
            id,
            "{} has an explicit layout, but is in {class:?}",
            self.show(ty)
        );
    }
}

impl<'a, 'm, L: Fn(Id) -> u64> Layouts<'a, 'm, L> {
    pub fn new(c: Checker<'a, 'm>, length: L) -> Self {
        Self { c, length, sizes: FxHashMap::default(), alignments: FxHashMap::default(), checked: FxHashSet::default() }
    }

    fn matrix_layout(&self, structure: Id, member: u32) -> MatrixLayout {
        let decoration = |decoration| self.c.module.decoration(structure, Some(member), decoration);
        let stride = decoration(Decoration::MatrixStride).unwrap_or(0).into();
        MatrixLayout { stride, row_major: decoration(Decoration::RowMajor).is_some() }
    }

    /// The bytes from a member's first to past its last.
    pub fn member_extent(&mut self, structure: Id, member: u32) -> Option<std::ops::Range<u64>> {
        let offset = u64::from(self.c.module.decoration(structure, Some(member), Decoration::Offset)?);
        let ty = self.c.member(structure, member.into())?;
        Some(offset..offset + self.size(ty, self.matrix_layout(structure, member)))
    }

    /// The bytes up to the end of a structure's last member.
    pub fn structure_size(&mut self, ty: Id) -> u64 {
        if let Some(&size) = self.sizes.get(&ty) {
            return size;
        }
        let ends = (0..self.c.members(ty).len() as u32).filter_map(|member| self.member_extent(ty, member));
        let size = ends.map(|extent| extent.end).max().unwrap_or(0).min(HUGE);
        self.sizes.insert(ty, size);
        size
    }

    /// The count and the byte size of the vectors that a matrix is stored as, and the size of a component.
    fn matrix_vectors(&self, column: Id, columns: u32, matrix: MatrixLayout) -> [u64; 3] {
        let (rows, bytes) = self.c.types.number(column).map_or((1, 4), |column| (column.count, column.bits / 8));
        let (vectors, length) = if matrix.row_major { (rows, columns) } else { (columns, rows) };
        [vectors, length * bytes, bytes].map(u64::from)
    }

    fn size(&mut self, ty: Id, matrix: MatrixLayout) -> u64 {
        match self.c.types.kind(ty) {
            Kind::Number(number) => (number.count * number.bits / 8).into(),
            Kind::Matrix { column, columns } => {
                let [vectors, bytes, _] = self.matrix_vectors(column, columns, matrix);
                (vectors - 1) * matrix.stride + bytes
            }
            Kind::Array { element, length: Some(length) } => {
                let stride = u64::from(self.c.module.decoration(ty, None, Decoration::ArrayStride).unwrap_or(0));
                (((self.length)(length).clamp(1, HUGE) - 1) * stride + self.size(element, matrix)).min(HUGE)
            }
            Kind::Struct => self.structure_size(ty),
            Kind::Pointer { .. } => 8,
            _ => 0,
        }
    }

    fn alignment(&mut self, ty: Id, rules: Alignment, matrix: MatrixLayout) -> u64 {
        if rules == Alignment::Scalar {
            return self.c.types.holds(ty).widest().into();
        }
        let least = if rules == Alignment::Extended { 16 } else { 1 };
        match self.c.types.kind(ty) {
            Kind::Number(number) => (number.count * number.bits / 8).next_power_of_two().into(),
            Kind::Matrix { column, columns } => {
                self.matrix_vectors(column, columns, matrix)[1].next_power_of_two().max(least)
            }
            Kind::Array { .. } => self.alignment(self.c.types.innermost(ty), rules, matrix).max(least),
            Kind::Struct => {
                if let Some(&alignment) = self.alignments.get(&(ty, rules)) {
                    return alignment;
                }
                let members = (0..).zip(self.c.members(ty));
                let each = members.map(|(index, member)| self.alignment(member, rules, self.matrix_layout(ty, index)));
                let alignment = each.fold(least, u64::max);
                self.alignments.insert((ty, rules), alignment);
                alignment
            }
            _ => 8,
        }
    }

    /// Checks a type and everything inside it. Findings are placed at `user`.
    fn check_type(&mut self, ty: Id, rules: Alignment, user: Id, matrix: MatrixLayout) {
        let c = self.c;
        match c.types.kind(ty) {
            _ if !c.spend(c.types.levels(ty).count()) => {}
            Kind::Struct if self.checked.insert((ty, rules)) => self.check_members(ty, rules, user),
            Kind::Array { element, .. } => {
                match c.module.decoration(ty, None, Decoration::ArrayStride).map(u64::from) {
                    None => c.report(Rule::MissingLayout, user, format_args!("{} has no ArrayStride", c.show(ty))),
                    Some(stride) => {
                        let (alignment, size) = (self.alignment(ty, rules, matrix), self.size(element, matrix));
                        self.check_stride(ty, user, stride, alignment, size.max(1));
                    }
                }
                self.check_type(element, rules, user, matrix);
            }
            Kind::Matrix { column, columns } if matrix.stride != 0 => {
                let (alignment, size) =
                    (self.alignment(ty, rules, matrix), self.matrix_vectors(column, columns, matrix)[1]);
                self.check_stride(ty, user, matrix.stride, alignment, size);
            }
            _ => {}
        }
    }

    fn check_stride(&self, ty: Id, user: Id, stride: u64, alignment: u64, size: u64) {
        let (c, rule) = (self.c, Rule::BlockLayout);
        let aligned = stride.is_multiple_of(alignment);
        check!(
            c,
            aligned,
            rule,
            user,
            "{} has stride {stride}, not a multiple of its alignment {alignment}",
            c.show(ty)
        );
        check!(c, stride >= size, rule, user, "{} has stride {stride}, but each part takes {size} bytes", c.show(ty));
    }

    fn check_members(&mut self, structure: Id, rules: Alignment, user: Id) {
        let c = self.c;
        let mut placed = Vec::new();
        for (index, ty) in (0..).zip(c.members(structure)) {
            let decoration = |decoration| c.module.decoration(structure, Some(index), decoration);
            let lacks = |what| {
                c.report(
                    Rule::MissingLayout,
                    user,
                    format_args!("member {index} of {} has no {what}", c.show(structure)),
                );
            };
            if let Kind::Matrix { .. } = c.types.kind(c.types.innermost(ty)) {
                if decoration(Decoration::MatrixStride).unwrap_or(0) == 0 {
                    lacks("MatrixStride above 0");
                }
                if decoration(Decoration::RowMajor).or(decoration(Decoration::ColMajor)).is_none() {
                    lacks("RowMajor or ColMajor");
                }
            }
            match self.member_extent(structure, index) {
                Some(extent) => placed.push((extent.start, index, extent.end, ty)),
                None => lacks("Offset"),
            }
            self.check_type(ty, rules, user, self.matrix_layout(structure, index));
        }
        placed.sort_unstable();
        let is_unsized = |ty| matches!(c.types.kind(ty), Kind::Array { length: None, .. });
        if let Some([(start, array, ..), (offset, next, ..)]) = placed.array_windows().find(|[it, _]| is_unsized(it.3))
        {
            let message = format_args!(
                "member {array} of {} is a run-time array at offset {start}, so it runs over member {next} at {offset}",
                c.show(structure)
            );
            c.report(Rule::RuntimeArrayOffset, user, message);
        }
        let mut free = 0;
        for (offset, index, end, ty) in placed {
            let alignment = self.alignment(ty, rules, self.matrix_layout(structure, index));
            let fault = if offset < free {
                Some(format!("the member before it takes the bytes up to {free}"))
            } else {
                self.misalignment(ty, offset..end, rules, alignment)
            };
            if let Some(fault) = fault {
                let (ty, structure) = (c.show(ty), c.show(structure));
                c.report(
                    Rule::BlockLayout,
                    user,
                    format_args!("member {index} of {structure}, a {ty}, is at offset {offset}, but {fault}"),
                );
            }
            let padded = rules != Alignment::Scalar
                && matches!(c.types.kind(ty), Kind::Struct | Kind::Array { .. } | Kind::Matrix { .. });
            free = if padded { end.next_multiple_of(alignment) } else { end };
        }
    }

    fn misalignment(
        &self,
        ty: Id,
        bytes: std::ops::Range<u64>,
        rules: Alignment,
        mut alignment: u64,
    ) -> Option<String> {
        let device = self.c.device;
        let relaxed =
            rules != Alignment::Scalar && (device.vulkan >= 1 || device.has(Feature::VK_KHR_relaxed_block_layout));
        if let Some(number) = self.c.types.number(ty).filter(|_| relaxed) {
            let short = bytes.end - bytes.start <= 16;
            if short && bytes.start / 16 != (bytes.end - 1) / 16 {
                return Some("it straddles a multiple of 16, which needs scalarBlockLayout".into());
            }
            alignment = if short { (number.bits / 8).into() } else { 16 };
        }
        let remedy = match rules {
            _ if !bytes.start.is_multiple_of(self.c.types.holds(ty).widest().into()) => "",
            Alignment::Extended => " without uniformBufferStandardLayout or scalarBlockLayout",
            _ => " without scalarBlockLayout",
        };
        (!bytes.start.is_multiple_of(alignment)).then(|| format!("its alignment is {alignment}{remedy}"))
    }
}
