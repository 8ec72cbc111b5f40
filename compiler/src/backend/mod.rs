//! Turns IR into machine code through Cranelift.
//!
//! One lane is one invocation. A varying value is `lanes / 4` 128-bit vectors, or twice that for 64-bit types; a uniform
//! or linear value is one scalar. Arithmetic runs in every lane, active or not. The mask of active lanes matters only
//! to memory accesses, subgroup operations and exits, and code never runs with an empty mask.

mod arithmetic;
mod atomics;
mod control;
mod convert;
mod entry;
mod executable;
mod hook;
mod idioms;
mod image;
mod instruction;
mod lane_loop;
mod load;
mod locals;
mod mask;
mod memory;
mod store;
mod subgroup;
mod target;
#[cfg(test)]
mod tests;
mod values;

pub use executable::Executable;
pub use hook::relay;

use crate::abi::{CALL_LANES, ImageCall, MAX_LANES};
use crate::error::{CompileError, Result};
use crate::ir::{self, Function};
use crate::passes::uniformity::Uniformity;
use crate::program::Program;
use crate::{Dump, Listings};
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{self as clif, AbiParam, MemFlagsData, types};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use target::Target;

/// A compiled shader's signature: the context, scratch memory, the constant tables and the bytes in each frame.
pub type Entry = unsafe extern "C" fn(*const crate::abi::Context, *mut u8, *const u32, usize);

/// The alignment of scratch memory and of each of its parts.
pub const SCRATCH_ALIGN: usize = 64;
/// Scratch memory starts with zeros that are never written, which a load that is out of range reads.
/// The [`ImageCall`]s of one subgroup follow, then workgroup memory, then the frames.
const IMAGE_CALL_AT: usize = SCRATCH_ALIGN;
const SHARED_AT: usize = IMAGE_CALL_AT + MAX_LANES / CALL_LANES * size_of::<ImageCall>();

/// What there is to know about some machine code.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct CodeInfo {
    /// A frame holds one subgroup's locals and what it saves at barriers.
    pub frame_bytes: usize,
    pub scratch_bytes: usize,
    /// Memory accesses whose lanes are not known to be together.
    pub scattered_accesses: u32,
}

type Reg = clif::Value;
type Vectors = SmallVec<[Reg; 4]>;

/// Accesses are checked beforehand, and need not be aligned.
const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

struct Emitter<'a> {
    f: FunctionBuilder<'a>,
    function: &'a Function,
    uniformity: &'a Uniformity,
    target: &'a Target,
    lanes: usize,
    values: values::Registers,
    mask: mask::Current,
    open: Vec<control::Open>,
    entry: entry::State,
    /// Rows through which single lanes are reached, one for each operand or result.
    spill: clif::StackSlot,
    hook_call: Option<clif::StackSlot>,
    /// The block, base and offset of the last address that needed no check, and their sum.
    last_address: Option<(memory::AddressParts, Reg)>,
    frame_bytes: usize,
    scattered_accesses: u32,
    local_offsets: FxHashMap<ir::LocalId, usize>,
    save_offsets: FxHashMap<u32, usize>,
    save_places: Vec<locals::SavePlace>,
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

    fn block_with(&mut self, params: impl IntoIterator<Item = clif::Type>) -> (clif::Block, Vectors) {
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

    fn type_of(&self, reg: Reg) -> clif::Type {
        self.f.func.dfg.value_type(reg)
    }
}

fn block_args(regs: &[Reg]) -> SmallVec<[clif::BlockArg; 8]> {
    regs.iter().map(|&reg| reg.into()).collect()
}

/// Stands for the instruction set that code is generated for, within one build. `None` if this CPU has no target.
pub fn target_key() -> Option<impl std::hash::Hash> {
    Some(Target::host().ok()?.isa.isa_flags_hash_key())
}

/// Gives machine code that can run at any address.
pub fn generate(shader: &Program, dump: Dump, listings: &mut Listings) -> Result<(Vec<u8>, CodeInfo)> {
    let target = Target::host()?;
    let mut context = cranelift_codegen::Context::new();
    context.func.signature.call_conv = target.isa.default_call_conv();
    context.func.signature.params = vec![AbiParam::new(types::I64); 4];

    let (function, lanes) = (&shader.function, shader.interface.lanes as usize);
    let uniformity = Uniformity::of(function);
    let mut builder_context = FunctionBuilderContext::new();
    let mut f = FunctionBuilder::new(&mut context.func, &mut builder_context);
    let entry = entry::State::new(&mut f, shader);
    let mut emitter = Emitter {
        function,
        uniformity: &uniformity,
        target,
        lanes,
        values: values::Registers::new(function, &uniformity),
        mask: mask::Current::new(&mut f, lanes),
        open: Vec::new(),
        frame_bytes: entry.frame_header(),
        entry,
        spill: lane_loop::spill_slot(&mut f, lanes),
        hook_call: None,
        last_address: None,
        scattered_accesses: 0,
        local_offsets: FxHashMap::default(),
        save_offsets: FxHashMap::default(),
        save_places: Vec::new(),
        f,
    };
    emitter.shader();
    // At an odd number of cache lines, the frames spread over all sets of the cache.
    let frame_bytes = emitter.frame_bytes.next_multiple_of(SCRATCH_ALIGN) | SCRATCH_ALIGN;
    let (scratch_bytes, scattered_accesses) = (emitter.entry.scratch_bytes(frame_bytes), emitter.scattered_accesses);
    emitter.f.finalize(target.isa.frontend_config());
    if dump.clif {
        listings.clif = context.func.display().to_string();
    }

    if dump.verify {
        let verified = cranelift_codegen::verify_function(&context.func, &*target.isa);
        verified.map_err(|errors| CompileError::Internal(format!("Cranelift's verifier: {errors}")))?;
    }
    context.set_disasm(dump.asm);
    let compiled = context.compile(&*target.isa, &mut ControlPlane::default());
    let compiled = compiled.map_err(|error| CompileError::Internal(format!("Cranelift: {:?}", error.inner)))?;
    listings.asm = compiled.vcode.clone().unwrap_or_default();
    if !compiled.buffer.relocs().is_empty() {
        return Err(CompileError::Unsupported("a CPU without vector rounding instructions (SSE4.1)".into()));
    }
    Ok((compiled.code_buffer().to_vec(), CodeInfo { frame_bytes, scratch_bytes, scattered_accesses }))
}
