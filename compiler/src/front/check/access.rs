//! Tests for loads, stores and atomics: their descriptors, indices, ranges and addresses.

use super::survey::Mark;
use super::trail::{Index, Trail};
use crate::Checks;
use crate::check::site::{AccessKind, Fault, Memory as Space, Probe, Resource};
use crate::error::Result;
use crate::front::Translator;
use crate::front::pointer::{Memory, Place, Space as Base};
use crate::front::scalar::Scalar;
use crate::ir::{self, Expr};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{Capability, GlslStd450Op as Glsl, MemoryAccess, MemorySemantics, Op, StorageClass};
use smallvec::{SmallVec, smallvec};

/// One use of a pointer.
#[derive(Clone, Copy)]
pub struct Use {
    pub pointer: Id,
    pub kind: AccessKind,
    /// Whether it depends on what the memory holds.
    pub reads: bool,
    /// What a plain store writes.
    pub value: Option<Id>,
    pub alignment: Option<u32>,
}

/// Where an access lies in its buffer or variable.
#[derive(Clone, Copy)]
struct Range<'b> {
    offset: Expr<'b>,
    size: Expr<'b>,
    bytes: u32,
}

impl<'b> Range<'b> {
    fn new(Memory { offset, size, .. }: Memory<'b>, layout: &[(u32, Scalar)]) -> Self {
        Self { offset, size: size.low(), bytes: extent(layout) }
    }

    /// The first offset that is out of range.
    fn limit(self) -> Expr<'b> {
        self.size - self.size.umin(self.bytes.saturating_sub(1))
    }

    fn is_outside(self) -> Expr<'b> {
        !self.offset.ult(self.limit())
    }
}

/// The bytes from a value's start to the end of its last scalar.
pub fn extent(layout: &[(u32, Scalar)]) -> u32 {
    layout.iter().map(|&(offset, scalar)| offset.saturating_add(scalar.bytes())).max().unwrap_or(0)
}

/// The alignment in a mask of memory operands, and the words after the mask's own.
fn memory_operands(words: &[u32]) -> (Option<u32>, &[u32]) {
    let mask = MemoryAccess::from_bits_retain(words.first().copied().unwrap_or(0));
    let with_words = MemoryAccess::ALIGNED | MemoryAccess::MAKE_POINTER_AVAILABLE | MemoryAccess::MAKE_POINTER_VISIBLE;
    let rest = words.get(1 + (mask & with_words).bits().count_ones() as usize..).unwrap_or_default();
    (words.get(1).copied().filter(|_| mask.contains(MemoryAccess::ALIGNED)), rest)
}

impl<'b> Translator<'b> {
    /// The instruction of GLSL's set that this is.
    pub(in crate::front) fn glsl_op(&self, inst: &Instruction) -> Option<Glsl> {
        let set = self.module.definition(inst.id(0)).filter(|_| inst.op == Op::ExtInst)?;
        Glsl::from_u32(inst.word(1))
            .filter(|_| crate::spirv::string(set.operands).is_some_and(|it| it.0 == "GLSL.std.450"))
    }

    fn uses(&self, inst: &Instruction) -> SmallVec<[Use; 2]> {
        use AccessKind::*;
        let using =
            |operand, kind, reads, alignment| Use { pointer: inst.id(operand), kind, reads, value: None, alignment };
        match inst.op {
            Op::Load => smallvec![using(0, Read, true, memory_operands(inst.rest(1)).0)],
            Op::Store => {
                smallvec![Use { value: Some(inst.id(1)), ..using(0, Write, false, memory_operands(inst.rest(2)).0) }]
            }
            Op::CopyMemory => {
                let (target, rest) = memory_operands(inst.rest(2));
                let source = if rest.is_empty() { target } else { memory_operands(rest).0 };
                smallvec![using(1, Read, true, source), using(0, Write, false, target)]
            }
            Op::AtomicLoad => smallvec![using(0, AtomicRead, true, None)],
            Op::AtomicStore | Op::AtomicExchange => smallvec![using(0, AtomicWrite, false, None)],
            _ if inst.is_atomic() => smallvec![using(0, AtomicWrite, true, None)],
            Op::ExtInst => match self.glsl_op(inst) {
                Some(Glsl::Modf | Glsl::Frexp) => smallvec![using(3, Write, false, None)],
                Some(Glsl::InterpolateAtCentroid | Glsl::InterpolateAtSample | Glsl::InterpolateAtOffset) => {
                    smallvec![using(2, Read, true, None)]
                }
                _ => SmallVec::new(),
            },
            _ => SmallVec::new(),
        }
    }

    /// Tests each access that the instruction makes.
    pub(super) fn check_accesses(&mut self, inst: &Instruction<'b>, checks: Checks) -> Result<()> {
        if matches!(inst.op, Op::CooperativeMatrixLoadKHR | Op::CooperativeMatrixStoreKHR) {
            return self.check_matrix_access(inst, checks);
        }
        if inst.op == Op::CopyMemorySized {
            return self.check_sized_copy(inst, checks);
        }
        if let Some((block, _)) = inst.measured_array() {
            let trail = self.trail(block)?;
            self.prober.here.1 = trail.variable;
            trail.descriptor.map(|descriptor| self.check_descriptor(descriptor, checks)).transpose()?;
        }
        for usage in self.uses(inst) {
            if usage.kind == AccessKind::AtomicWrite {
                use MemorySemantics as Order;
                let releasing = Order::RELEASE | Order::ACQUIRE_RELEASE | Order::SEQUENTIALLY_CONSISTENT;
                let releases = self.constant(inst.id(2))? as u32 & releasing.bits() != 0;
                self.mark(Mark::Atomic { releases });
            }
            self.check_use(inst, usage, checks)?;
        }
        Ok(())
    }

    /// Tests each piece as an access of its own. Only the start of a copy has an alignment.
    fn check_sized_copy(&mut self, inst: &Instruction, checks: Checks) -> Result<()> {
        let (target, rest) = memory_operands(inst.rest(3));
        let source = if rest.is_empty() { target } else { memory_operands(rest).0 };
        for (pointer, alignment) in inst.ids(0).zip([target, source]) {
            let memory = self.pointer(pointer)?.memory()?;
            if let (Base::Device(_), Some(alignment)) = (memory.space, alignment) {
                self.check_alignment(memory.address(), alignment);
            }
        }
        self.each_copied_piece(inst, |this, ends, layout| {
            for (operand, kind) in [(1, AccessKind::Read), (0, AccessKind::Write)] {
                let (pointer, reads) = (inst.id(operand), kind == AccessKind::Read);
                let trail = &Trail { goes_beyond: true, ..this.trail(pointer)? };
                this.prober.here.1 = trail.variable;
                let usage = Use { pointer, kind, reads, value: None, alignment: Some(1) };
                this.check_memory(ends[operand], layout, trail, usage, checks)?;
            }
            Ok(())
        })
    }

    fn check_use(&mut self, inst: &Instruction, usage: Use, checks: Checks) -> Result<()> {
        let (pointer, trail) = (self.accessed(inst, usage.pointer)?, &self.trail(usage.pointer)?);
        let (class, _) = self.types.pointer(self.type_of(usage.pointer)?)?;
        self.prober.here.1 = trail.variable;
        match (pointer.place, class) {
            // The instruction that uses the handle, or that made the texel's pointer, has the tests.
            (Place::Descriptor(..), _) | (_, StorageClass::Image) => {}
            (Place::Interface(place), StorageClass::Output) if self.request.stage == crate::Stage::Mesh => {
                let strays = self.check_index(trail, Space::MeshOutput, usage.kind);
                if usage.kind == AccessKind::Write {
                    self.check_mesh_output(place, usage.value, strays)?;
                }
            }
            (Place::Local(..) | Place::Table(..) | Place::Interface(_), _) => {
                self.check_index(trail, Space::Private, usage.kind);
                if usage.kind == AccessKind::Write {
                    self.note_point_size(pointer)?;
                }
            }
            (Place::Memory(memory), _) => {
                let layout = match class {
                    _ if self.is_shared(class) => self.types.layout(pointer.pointee, memory.matrix)?,
                    _ => self.types.outline(pointer.pointee, memory.matrix)?,
                };
                if self.module.is_untyped(usage.pointer) && class != StorageClass::PhysicalStorageBuffer {
                    let alignment = self.types.get(pointer.pointee)?.align;
                    let is_misaligned = (memory.offset & (alignment - 1)).differs(0);
                    self.find(
                        Fault::MisalignedUntyped { alignment },
                        is_misaligned,
                        trail.descriptor,
                        &[memory.offset],
                    );
                }
                return self.check_memory(memory, &layout, trail, usage, checks);
            }
        }
        Ok(())
    }

    pub(super) fn check_memory(
        &mut self,
        memory: Memory<'b>,
        layout: &[(u32, Scalar)],
        trail: &Trail<'b>,
        usage: Use,
        checks: Checks,
    ) -> Result<()> {
        match self.types.pointer(self.type_of(usage.pointer)?)?.0 {
            StorageClass::PhysicalStorageBuffer => self.check_address(memory, layout, usage),
            class if self.is_shared(class) => {
                let astray = self.check_shared_range(Range::new(memory, layout), trail, usage.kind);
                self.check_shared(memory, layout, trail.variable, usage, astray)?;
            }
            StorageClass::TaskPayloadWorkgroupEXT => {
                let strays = self.check_index(trail, Space::Payload, usage.kind);
                self.check_range(Range::new(memory, layout), trail, Space::Payload, usage.kind, || !strays);
            }
            StorageClass::PushConstant => self.check_push_constant(trail, usage.kind),
            _ => self.check_buffer(memory, layout, trail, usage.kind, checks)?,
        }
        Ok(())
    }

    /// Gives whether there is a finding.
    fn check_index(&mut self, trail: &Trail<'b>, memory: Space, access: AccessKind) -> Expr<'b> {
        let mut strays = self.b.bool(false);
        for &Index { index, length } in &trail.indices {
            self.if_reached(index, length, |this| {
                this.find(Fault::Index { memory, access }, !index.ult(length), trail.descriptor, &[index, length]);
            });
            strays = strays | !index.ult(length);
        }
        strays
    }

    /// An access that is out of range is a finding only where `matters` holds.
    fn check_range(
        &mut self,
        range: Range<'b>,
        trail: &Trail<'b>,
        memory: Space,
        access: AccessKind,
        matters: impl FnOnce() -> Expr<'b>,
    ) {
        let Range { offset, size, bytes } = range;
        self.if_reached(offset, range.limit(), |this| {
            this.find(
                Fault::Range { memory, access, bytes },
                range.is_outside() & matters(),
                trail.descriptor,
                &[offset, size],
            );
        });
    }

    /// Gives whether there is a finding.
    fn check_shared_range(&mut self, range: Range<'b>, trail: &Trail<'b>, access: AccessKind) -> Expr<'b> {
        let strays = self.check_index(trail, Space::Shared, access);
        // Indices alone keep an access inside a variable of a known size.
        if self.is_direct(trail) {
            return strays;
        }
        self.check_range(range, trail, Space::Shared, access, || !strays);
        strays | range.is_outside()
    }

    /// Whether the trail shows all that an access reaches. A variable pointer may step to a neighbour of what it points to.
    fn is_direct(&self, trail: &Trail) -> bool {
        let is_variable =
            |it: &Capability| matches!(it, Capability::VariablePointers | Capability::VariablePointersStorageBuffer);
        trail.variable.is_some() && !trail.goes_beyond && !self.module.capabilities().iter().any(is_variable)
    }

    fn check_push_constant(&mut self, trail: &Trail<'b>, access: AccessKind) {
        self.check_index(trail, Space::Buffer, access);
        if let Some(indices) = trail.array_indices.filter(|indices| !indices.is_invariant()) {
            self.mark(Mark::NeedsSubgroups);
            self.find(Fault::NonUniformPushConstant, indices.differs(indices.apply(ir::Op::ReadFirst)), None, &[]);
        }
    }

    fn check_buffer(
        &mut self,
        memory: Memory<'b>,
        layout: &[(u32, Scalar)],
        trail: &Trail<'b>,
        access: AccessKind,
        checks: Checks,
    ) -> Result<()> {
        let (is_absent, resource) = match trail.descriptor {
            Some(descriptor) => (self.check_descriptor(descriptor, checks)?, self.resource(descriptor)?),
            None => (memory.base.equals(0), Resource::StorageBuffer),
        };
        let robust = if resource == Resource::UniformBuffer {
            checks.robust_uniform_buffers
        } else {
            checks.robust_storage_buffers
        };
        let (range, strays) =
            (Range::new(memory, layout), (!robust).then(|| self.check_index(trail, Space::Buffer, access)));
        let check = |this: &mut Self| {
            if let Some(strays) = strays {
                this.check_range(range, trail, Space::Buffer, access, || !is_absent & !strays);
            }
        };
        let Some((Index { index, length }, stride)) = trail.run_time_index else {
            check(self);
            return Ok(());
        };
        // An access to one of the array's whole elements neither wraps nor leaves the buffer, so one test does for both.
        let whole_elements = (range.size - range.size.umin(trail.array_start)).binary(ir::Binary::UDiv, stride);
        let limit = if robust {
            length
        } else if self.is_direct(trail) {
            whole_elements
        } else {
            length.like(0)
        };
        self.if_reached(index, limit, |this| {
            check(this);
            this.find(Fault::Wrap, !index.ult(length) & !range.is_outside(), trail.descriptor, &[index]);
        });
        Ok(())
    }

    fn check_alignment(&mut self, address: Expr<'b>, alignment: u32) {
        let alignment = alignment.max(1);
        self.find(Fault::Misaligned { alignment }, (address.low() & (alignment - 1)).differs(0), None, &[address]);
    }

    fn check_address(&mut self, memory: Memory<'b>, layout: &[(u32, Scalar)], usage: Use) {
        let (address, bytes) = (memory.address(), extent(layout));
        let natural = layout.iter().map(|(_, scalar)| scalar.bytes()).max().unwrap_or(1);
        self.check_alignment(address, usage.alignment.unwrap_or(natural));
        let (cache, [first, count], _) = self.cache();
        let probe = Probe::Address { cache, bytes, access: usage.kind };
        self.hook(probe, !(address - first).ult(count) & !self.is_helper(), None, &[address]);
    }
}
