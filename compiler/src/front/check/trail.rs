//! Follows pointers and image handles from their variables, to know at an access how it was reached.

use crate::error::Result;
use crate::front::Translator;
use crate::front::descriptors::Binding;
use crate::front::pointer::Place;
use crate::ir::Expr;
use crate::spirv::{Chain, Id, Instruction, Kind};
use rspirv::spirv::{Decoration, Op, StorageClass};

/// The way to a pointer or handle. One that has passed a phi, a selection or memory starts afresh.
#[derive(Clone, Default)]
pub struct Trail<'b> {
    pub variable: Option<Id>,
    pub descriptor: Option<Descriptor<'b>>,
    /// The second descriptor of a sampled image that the shader has put together.
    pub sampler: Option<Descriptor<'b>>,
    /// The indices into arrays, matrices and vectors that have a length.
    pub indices: Vec<Index<'b>>,
    /// The index into a run-time array, with the array's stride. Its length is the number of offsets that fit in 32 bits.
    pub run_time_index: Option<(Index<'b>, u32)>,
    /// The sum of the offsets of the members on the way to that array.
    pub array_start: u32,
    /// Differs between invocations if one of the array indices does.
    pub array_indices: Option<Expr<'b>>,
    /// Whether the access only starts at what the indices reach, as with a cooperative matrix or an untyped pointer.
    pub goes_beyond: bool,
}

#[derive(Clone, Copy)]
pub struct Index<'b> {
    pub index: Expr<'b>,
    pub length: Expr<'b>,
}

#[derive(Clone, Copy)]
pub struct Descriptor<'b> {
    pub binding: Binding,
    pub index: Expr<'b>,
    pub count: u32,
    /// What the variable holds, or holds an array of.
    pub ty: Id,
    /// Whether something on the way is decorated as `NonUniform`. Compilers differ in where they put it.
    pub non_uniform: bool,
}

impl<'b> Index<'b> {
    /// A 64-bit index that does not fit in 32 bits counts as -1.
    fn new(index: Expr<'b>, length: u32) -> Self {
        let narrow = if index.ty().is_wide() { index.high().equals(0).select(index.low(), u32::MAX) } else { index };
        Self { index: narrow, length: index.builder.int(length) }
    }
}

impl<'b> Translator<'b> {
    pub(super) fn trail(&self, id: Id) -> Result<Trail<'b>> {
        if let Some(trail) = self.prober.trails.get(&id) {
            return Ok(trail.clone());
        }
        let Some((class, pointee)) = self.module.variable(id) else { return Ok(Trail::default()) };
        let mut trail = Trail { variable: Some(id), goes_beyond: self.module.is_untyped(id), ..Trail::default() };
        if matches!(class, StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant) {
            let (binding, (ty, length)) = (self.binding(id)?, self.types.elements(pointee)?.unwrap_or((pointee, None)));
            let count = length.unwrap_or(u32::MAX).min(binding.layout.count);
            trail.descriptor = Some(Descriptor { binding, index: self.b.int(0), count, ty, non_uniform: false });
        }
        Ok(trail)
    }

    pub(super) fn follow_trail(&mut self, inst: &Instruction<'b>) -> Result<()> {
        let Some(result) = inst.result else { return Ok(()) };
        let is_handle = |kind: Kind| {
            matches!(kind, Kind::Image(_) | Kind::Sampler | Kind::SampledImage(_) | Kind::AccelerationStructure)
        };
        let mut trail = match inst.op {
            _ if let Some(chain) = inst.chain() => self.chain_trail(inst, chain)?,
            Op::Load if is_handle(self.types.kind(Self::result_type(inst))) => self.trail(inst.id(0))?,
            Op::CopyObject => self.trail(inst.id(0))?,
            Op::Image => Trail { sampler: None, ..self.trail(inst.id(0))? },
            Op::SampledImage => Trail { sampler: self.trail(inst.id(1))?.descriptor, ..self.trail(inst.id(0))? },
            Op::FunctionCall => return self.pass_trails(inst),
            _ => return Ok(()),
        };
        for descriptor in [&mut trail.descriptor, &mut trail.sampler].into_iter().flatten() {
            descriptor.non_uniform |= self.module.is_decorated(result, Decoration::NonUniform);
        }
        self.prober.trails.insert(result, trail);
        Ok(())
    }

    fn pass_trails(&mut self, call: &Instruction<'b>) -> Result<()> {
        for (parameter, argument) in self.module.parameters(call.id(0)).zip(call.ids(1)) {
            self.prober.trails.insert(parameter, self.trail(argument)?);
        }
        Ok(())
    }

    /// A routine knows of a parameter only the global variable that it points to.
    pub(in crate::front) fn restart_trail(&mut self, parameter: Id, global: Option<Id>) -> Result<()> {
        if self.checks().is_some() {
            let trail = global.map(|global| self.trail(global)).transpose()?;
            self.prober.trails.insert(parameter, trail.unwrap_or_default());
        }
        Ok(())
    }

    fn chain_trail(&mut self, inst: &Instruction, chain: Chain) -> Result<Trail<'b>> {
        let (mut trail, mut ty) = (self.trail(chain.base)?, self.module.accessed_type(inst, chain.base));
        trail.goes_beyond |= chain.base_type.is_some();
        let mut chooses_descriptor = matches!(self.accessed(inst, chain.base)?.place, Place::Descriptor(..));
        for id in chain.indices() {
            let index = self.signed_index(id)?;
            let Some((element, length)) = self.types.elements(ty)? else {
                let member = self.types.member(ty, index.constant().unwrap_or(0))?;
                if trail.run_time_index.is_none() {
                    trail.array_start = trail.array_start.saturating_add(member.offset);
                }
                ty = member.ty;
                continue;
            };
            match (&mut trail.descriptor, length) {
                (Some(descriptor), _) if std::mem::take(&mut chooses_descriptor) => {
                    descriptor.index = index.low();
                    descriptor.non_uniform |= self.module.is_decorated(id, Decoration::NonUniform);
                }
                (_, Some(length)) => trail.indices.push(Index::new(index, length)),
                (_, None) => {
                    let stride = self.types.stride(ty, None)?.max(1);
                    trail.run_time_index = Some((Index::new(index, (u32::MAX / stride).saturating_add(1)), stride));
                }
            }
            if matches!(self.types.kind(ty), Kind::Array { .. }) && index.constant().is_none() {
                trail.array_indices = Some(trail.array_indices.map_or(index.low(), |outer| (outer << 8) + index.low()));
            }
            ty = element;
        }
        Ok(trail)
    }
}
