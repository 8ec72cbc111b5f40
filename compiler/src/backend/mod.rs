//! Turns IR into Cranelift's IR, and that into machine code.
//!
//! One lane is one invocation. A uniform or linear value is one scalar, and only [`vector`] knows how a varying one lies in
//! registers. Arithmetic runs in every lane, active or not. The mask of active lanes matters only to memory accesses,
//! subgroup operations and exits, and code never runs with an empty mask.
//!
//! The [`Tier`] decides what takes Cranelift's IR from there: Cranelift's own back end, or [`wide`].

mod atomics;
mod control;
mod entry;
#[allow(unsafe_code)]
mod executable;
mod hook;
mod host;
mod image;
mod instruction;
mod lane_loop;
mod load;
mod locals;
mod mask;
mod memory;
mod rays;
mod routines;
mod store;
mod subgroup;
mod target;
#[cfg(test)]
#[allow(unsafe_code)]
mod tests;
mod values;
mod vector;
mod wide;

pub use executable::Executable;
pub use hook::relay;

use crate::abi::{CALL_LANES, ImageCall, MAX_LANES};
use crate::error::{CompileError, Result};
use crate::ir::{self, Function};
use crate::passes::uniformity::Uniformity;
use crate::program::Program;
use crate::{Dump, Listings, Tier};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self as clif, AbiParam, MemFlagsData, types};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use target::Target;
use vector::VectorBuilder;

/// A compiled shader's signature: the context, scratch memory, the constant tables and the bytes in each frame.
pub type Entry = unsafe extern "C" fn(*const crate::abi::Context, *mut u8, *const u32, usize);

/// The alignment of scratch memory and of each of its parts.
pub const SCRATCH_ALIGN: usize = 64;
/// Scratch memory starts with zeros that are never written, which a load that is out of range reads.
/// The [`ImageCall`]s of one subgroup follow, then workgroup memory, then the frames.
const IMAGE_CALL_AT: usize = SCRATCH_ALIGN;
pub const SHARED_AT: usize = IMAGE_CALL_AT + MAX_LANES / CALL_LANES * size_of::<ImageCall>();

/// What there is to know about some machine code.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct CodeInfo {
    pub tier: Tier,
    /// A frame holds one subgroup's locals and what it saves at barriers.
    pub frame_bytes: usize,
    pub scratch_bytes: usize,
    /// Memory accesses whose lanes are not known to be together.
    pub scattered_accesses: u32,
}

type Reg = clif::Value;
type Regs = SmallVec<[Reg; 4]>;

/// Accesses are checked beforehand, and need not be aligned.
const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

struct Emitter<'a> {
    f: VectorBuilder<'a>,
    function: &'a Function,
    uniformity: &'a Uniformity,
    lanes: usize,
    values: values::Registers,
    mask: mask::Current,
    open: Vec<control::Open>,
    entry: entry::State,
    /// Rows through which single lanes are reached, one for each operand or result.
    spill: clif::StackSlot,
    hook_call: Option<clif::StackSlot>,
    host_words: Option<clif::StackSlot>,
    staging: Option<clif::StackSlot>,
    /// The block, base and offset of the last address that needed no check, and their sum.
    last_address: Option<(memory::AddressParts, Reg)>,
    frame_bytes: usize,
    scattered_accesses: u32,
    local_offsets: FxHashMap<ir::LocalId, usize>,
    save_offsets: FxHashMap<u32, usize>,
    save_places: Vec<locals::SavePlace>,
    callees: BTreeMap<ir::Routine, routines::Callee>,
}

impl Emitter<'_> {
    /// Takes space in each subgroup's frame.
    fn reserve(&mut self, bytes: usize) -> usize {
        let offset = self.frame_bytes.next_multiple_of(bytes.next_power_of_two().min(SCRATCH_ALIGN));
        self.frame_bytes = offset + bytes;
        offset
    }

    /// Starts a block whose predecessors have all been emitted.
    fn enter(&mut self, block: clif::Block) {
        self.f.switch_to_block(block);
        self.f.seal_block(block);
    }

    fn block_with(&mut self, params: impl IntoIterator<Item = clif::Type>) -> (clif::Block, Regs) {
        let block = self.f.create_block();
        (block, params.into_iter().map(|ty| self.f.append_block_param(block, ty)).collect())
    }

    fn jump(&mut self, block: clif::Block, args: &[Reg]) {
        use clif::InstBuilder;
        self.f.ins().jump(block, &block_args(args));
    }

    /// Goes on in a new block if `condition` is not 0, and to `otherwise` if it is.
    fn go_on_if(&mut self, condition: Reg, otherwise: clif::Block) {
        use clif::InstBuilder;
        let next = self.f.create_block();
        self.f.ins().brif(condition, next, &[], otherwise, &[]);
        self.enter(next);
    }
}

fn block_args(regs: &[Reg]) -> SmallVec<[clif::BlockArg; 8]> {
    regs.iter().map(|&reg| reg.into()).collect()
}

/// Stands for the instruction set that code is generated for, within one build. `None` if this CPU has no target.
pub fn target_key() -> Option<impl std::hash::Hash> {
    Some(Target::host().ok()?.isa.isa_flags_hash_key())
}

/// Gives machine code that can run at any address, or [`CompileError::Unlowered`].
pub fn generate(shader: &Program, dump: Dump, listings: &mut Listings) -> Result<(Vec<u8>, CodeInfo)> {
    let target = Target::host()?;
    let mut context = cranelift_codegen::Context::new();
    context.func.signature.call_conv = target.isa.default_call_conv();
    context.func.signature.params = vec![AbiParam::new(types::I64); 4];

    let (function, lanes) = (&shader.function, shader.interface.lanes as usize);
    let uniformity = Uniformity::of(function);
    let mut builder_context = FunctionBuilderContext::new();
    let mut f =
        VectorBuilder::new(FunctionBuilder::new(&mut context.func, &mut builder_context), target, shader.tier, lanes);
    let entry = entry::State::new(&mut f, shader);
    let mut emitter = Emitter {
        function,
        uniformity: &uniformity,
        lanes,
        values: values::Registers::new(function, &uniformity),
        mask: mask::Current::new(&mut f),
        open: Vec::new(),
        frame_bytes: entry.frame_header(),
        entry,
        spill: lane_loop::spill_slot(&mut f, lanes),
        hook_call: None,
        host_words: None,
        staging: None,
        last_address: None,
        scattered_accesses: 0,
        local_offsets: FxHashMap::default(),
        save_offsets: FxHashMap::default(),
        save_places: Vec::new(),
        callees: BTreeMap::new(),
        f,
    };
    emitter.shader();
    emitter.link_routines();
    // At an odd number of cache lines, the frames spread over all sets of the cache.
    let frame_bytes = emitter.frame_bytes.next_multiple_of(SCRATCH_ALIGN) | SCRATCH_ALIGN;
    let (scratch_bytes, scattered_accesses) = (emitter.entry.scratch_bytes(frame_bytes), emitter.scattered_accesses);
    let intrinsics = { emitter }.f.finish();
    drop(builder_context);
    if dump.clif {
        listings.clif = context.func.display().to_string();
    }

    if dump.verify {
        let verified = cranelift_codegen::verify_function(&context.func, &*target.isa);
        verified.map_err(|errors| CompileError::Internal(format!("Cranelift's verifier: {errors}")))?;
    }
    let asm = dump.asm.then_some(&mut listings.asm);
    let code = match shader.tier {
        Tier::Baseline => compile_with_cranelift(&mut context, target, asm)?,
        Tier::Avx2 => wide::compile(context.func, &intrinsics, wide::Extension::Avx2, dump.verify, asm)?,
        Tier::Avx512 => wide::compile(context.func, &intrinsics, wide::Extension::Avx512, dump.verify, asm)?,
    };
    Ok((code, CodeInfo { tier: shader.tier, frame_bytes, scratch_bytes, scattered_accesses }))
}

impl From<wide::Failure> for CompileError {
    fn from(failure: wide::Failure) -> Self {
        match failure {
            wide::Failure::Unknown(instruction) => Self::Unlowered(instruction),
            wide::Failure::Allocation(fault) => Self::Internal(format!("register allocation: {fault}")),
        }
    }
}

fn compile_with_cranelift(
    context: &mut cranelift_codegen::Context,
    target: &Target,
    asm: Option<&mut String>,
) -> Result<Vec<u8>> {
    context.set_disasm(asm.is_some());
    let compiled = context.compile(&*target.isa, &mut ControlPlane::default());
    let compiled = compiled.map_err(|error| CompileError::Internal(format!("Cranelift: {:?}", error.inner)))?;
    if let Some(asm) = asm {
        *asm = compiled.vcode.clone().unwrap_or_default();
    }
    if !compiled.buffer.relocs().is_empty() {
        return Err(CompileError::Unsupported("a CPU without vector rounding instructions (SSE4.1)".into()));
    }
    Ok(compiled.code_buffer().to_vec())
}
