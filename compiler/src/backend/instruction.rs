//! Sends each instruction to the code for its family, and handles the small ones.

use super::memory::Address;
use super::values::{scalar_type, vector_type};
use super::{Emitter, MEMORY, SHARED_AT, Vectors};
use crate::ir::{Inst, Op, Region, System};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};
use smallvec::smallvec;

impl Emitter<'_> {
    pub fn instruction(&mut self, inst: &Inst) {
        self.scattered_accesses += u32::from(match inst.op {
            Op::Load(access, _) | Op::Store(access) => {
                matches!(self.address_shape(Address::new(access, &inst.args)), None | Some(Shape::Varying))
            }
            Op::LoadLocal(..) | Op::StoreLocal(_) => !self.is_uniform(inst.args[0]),
            op => matches!(op, Op::Atomic(..)),
        });
        let registers: Vectors = match inst.op {
            Op::System(System::Lane(_)) => smallvec![self.f.ins().iconst(types::I32, 0)],
            Op::System(System::Subgroup(_)) => smallvec![self.f.use_var(self.entry.subgroup)],
            Op::System(System::Workgroup) => smallvec![self.f.use_var(self.entry.workgroup)],
            Op::System(system) => unreachable!("{system:?} has been lowered"),
            Op::Region(Region::Context) => smallvec![self.entry.context],
            Op::Region(Region::Tables) => smallvec![self.entry.tables],
            Op::Region(Region::Shared) => smallvec![self.f.ins().iadd_imm_s(self.entry.scratch, SHARED_AT as i64)],
            Op::QuadWord(source, offset, ty) => {
                let pointers = self.quad_pointers(source);
                let spread = |&pointer| {
                    let word = self.f.ins().load(scalar_type(ty), MEMORY, pointer, offset);
                    self.f.ins().splat(vector_type(ty), word)
                };
                pointers.iter().map(spread).collect()
            }
            Op::QuadConstant(words, ty) => smallvec![self.constant(vector_type(ty), words); self.lanes / 4],
            Op::LoadLocal(local, ty) => self.load_local(local, inst.args[0], ty),
            Op::Atomic(op, access) => self.atomic(op, access, inst),
            Op::Ballot | Op::ReadFirst | Op::Shuffle | Op::Permute(_) | Op::FillInactive => self.across_lanes(inst),
            Op::MayReach => smallvec![self.may_reach(inst.args[0], inst.args[1])],

            Op::Restore(slot, _) => return self.restore(slot, inst.results[0]),
            Op::Load(access, ty) => return self.load(access, ty, inst),
            Op::Store(access) => return self.store(access, &inst.args),
            Op::StoreLocal(local) => return self.store_local(local, inst.args[0], inst.args[1]),
            Op::Image { op, operands, ty } => return self.image(op, operands, ty, inst),
            Op::ImageRequest { op, operands, slot } => return self.request_image(op, operands, slot, &inst.args),
            Op::ImageResults(slot, _) => return self.take_image_results(slot, &inst.results),
            Op::Save(slot) => return self.save(slot, inst.args[0]),
            Op::Hook(site) => return self.hook(site, inst.args[0], &inst.args[1..]),
            Op::Fence => return self.fence(),
            Op::Barrier => return self.barrier(),
            _ => return self.arithmetic(inst),
        };
        self.define(inst.results[0], &registers);
    }
}
