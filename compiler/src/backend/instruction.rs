//! Sends each instruction to the code for its family, and handles the small ones.

#![deny(clippy::wildcard_enum_match_arm)]

use super::memory::Address;
use super::vector::{Varying, scalar_type};
use super::{Emitter, MEMORY, Regs, SHARED_AT};
use crate::ir::{Inst, Op, Region, System, Ty, arithmetic_operations};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};
use smallvec::SmallVec;

impl Emitter<'_> {
    pub fn instruction(&mut self, inst: &Inst) {
        self.scattered_accesses += u32::from(self.may_scatter(inst));
        let (args, results) = (&inst.args[..], &inst.results[..]);
        match inst.op {
            arithmetic_operations!() => self.arithmetic(inst),
            Op::System(system) => {
                let scalar = match system {
                    System::Lane(_) => self.f.ins().iconst(types::I32, 0),
                    System::Subgroup(_) => self.f.use_var(self.entry.subgroup),
                    System::Workgroup => self.f.use_var(self.entry.workgroup),
                    System::Invocation | System::LocalId(_) | System::Exists => {
                        unreachable!("{system:?} has been lowered")
                    }
                };
                self.define_scalar(results[0], scalar);
            }
            Op::Region(region) => {
                let address = match region {
                    Region::Context => self.entry.context,
                    Region::Tables => self.entry.tables,
                    Region::Shared => self.f.ins().iadd_imm_s(self.entry.scratch, SHARED_AT as i64),
                };
                self.define_scalar(results[0], address);
            }
            Op::QuadWord(source, offset, ty) => {
                let pointers = self.quad_pointers(source);
                let words =
                    self.f.splat_quads(ty, |f, quad| f.ins().load(scalar_type(ty), MEMORY, pointers[quad], offset));
                self.define(results[0], words);
            }
            Op::QuadConstant(words, ty) => {
                let words = self.f.by_lane(ty, |lane| words[lane as usize % 4]);
                self.define(results[0], words);
            }
            Op::Load(access, ty) => self.load(access, ty, inst),
            Op::Store(access) => self.store(access, args),
            Op::Atomic(op, access) => self.atomic(op, access, inst),
            Op::LoadLocal(local, _) => self.load_local(local, args[0], results[0]),
            Op::StoreLocal(local) => self.store_local(local, args[0], args[1]),
            Op::Image { op, operands, ty, .. } => self.image(op, operands, ty, inst),
            Op::ImageRequest { op, operands, slot } => self.request_image(op, operands, slot, args),
            Op::ImageResults(slot, _) => self.take_image_results(slot, results),
            Op::Ballot => self.ballot(args[0], results[0]),
            Op::ReadFirst => self.read_first(args[0], results[0]),
            Op::Shuffle => self.shuffle(args[0], args[1], results[0]),
            Op::Permute(permute) => self.permute(permute, args[0], results[0]),
            Op::FillInactive => self.fill_inactive(args[0], args[1], results[0]),
            Op::Stage(row) => self.stage(row, args[0]),
            Op::Broadcast => self.broadcast(args, results[0]),
            Op::Hook(site) => self.hook(site, args[0], &args[1..]),
            Op::MayReach => {
                let reaches = self.may_reach(args[0], args[1]);
                self.define_scalar(results[0], reaches);
            }
            Op::Host(service) => self.host_call(service, inst),
            Op::Fence => self.f.fence(),
            Op::Barrier => self.suspend(),
            Op::Rays(op) => self.ray_call(op),
            Op::Enter(routine) => self.enter_routine(routine),
            Op::Return(routine) => self.leave_routine(routine),
            Op::Call(routine) => self.call_routine(routine),
            Op::Save(slot) => self.save(slot, args[0]),
            Op::Restore(slot, _) => self.restore(slot, results[0]),
        }
    }

    fn may_scatter(&self, inst: &Inst) -> bool {
        if let Op::Load(access, _) | Op::Store(access) = inst.op {
            return matches!(self.address_shape(Address::new(access, &inst.args)), None | Some(Shape::Varying));
        }
        matches!(inst.op, Op::Atomic(..))
            || matches!(inst.op, Op::LoadLocal(..) | Op::StoreLocal(_)) && !self.is_uniform(inst.args[0])
    }

    fn arithmetic(&mut self, inst: &Inst) {
        let result = inst.results[0];
        if self.shape(result) == Shape::Varying {
            let lanes = self.varying_arithmetic(inst);
            return self.define(result, lanes);
        }
        let args: Regs = inst.args.iter().map(|&arg| self.scalar(arg)).collect();
        let value = self.f.operate(inst.op, &args);
        self.define_scalar(result, value);
    }

    fn varying_arithmetic(&mut self, inst: &Inst) -> Varying {
        let first = self.varying(inst.args[0]);
        match (inst.op, &inst.args[..]) {
            (Op::Binary(op), &[_, count]) if op.is_shift() && self.is_uniform(count) => {
                let count = self.scalar(count);
                self.f.shift(op, &first, count)
            }
            (Op::Binary(op), &[_, count]) if op.is_shift() => {
                let counts = self.varying(count);
                self.f.shift_by_lane(op, &first, &counts, self.function.values[count.index()].bound)
            }
            (Op::Select, &[_, chosen, zero])
                if self.function.ty(zero) == Ty::I32 && self.function.constant(zero) == Some(0) =>
            {
                let chosen = self.varying(chosen);
                self.f.only(&first, &chosen)
            }
            (op, args) => {
                let args: SmallVec<[_; 3]> =
                    [first].into_iter().chain(args[1..].iter().map(|&arg| self.varying(arg))).collect();
                self.f.arithmetic(op, &args)
            }
        }
    }
}
