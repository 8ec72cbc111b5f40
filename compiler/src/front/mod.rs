//! Translates one entry point of a module to IR.
//!
//! A single walk over the structured control flow applies the specialisation, inlines calls and breaks composites into
//! scalars. It skips code that a constant condition rules out. Past their budgets, calls stay calls (`routines`) and
//! composites stay in memory (`large`).
//!
//! The walk expects a validated module. On any other it may panic, which [`crate::compile`] reports as an error; it
//! cannot produce code that leaves its bounds, since indices are clamped here and operand types checked by the builder.

mod addresses;
mod arithmetic;
mod atomics;
mod call_plan;
mod check;
mod composite;
mod constants;
mod control;
mod cooperative;
mod descriptors;
mod flush;
mod fused;
mod glsl;
mod image;
mod instruction;
mod integer;
mod io;
mod joins;
mod large;
mod layout;
mod math;
mod matrix;
mod memory;
mod pointer;
mod rays;
mod routines;
pub(crate) mod scalar;
mod subgroup;
mod switch;
mod task_payload;
mod untyped;
mod usage;
mod variables;

use crate::abi::{MAX_LANES, MIN_LANES};
use crate::error::{CompileError, Result, invalid};
use crate::ir::{self, Builder, Expr, Exprs, Function, Label, System};
use crate::program::Program;
use crate::reach::Bases;
use crate::spirv::modes::FlushedWidths;
use crate::spirv::{EntryPoint, Id, Locator, Module};
use crate::{Interface, Request, Stage, StageMask, SubgroupSize, limits};
use layout::TypeLayouts;
use pointer::Pointer;
use rspirv::spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use scalar::Scalar;

/// What an id stands for.
#[derive(Clone)]
enum Val<'b> {
    /// The scalars of a value, in order of declaration; a matrix by columns.
    Data(Exprs<'b>),
    /// What the pointer points to.
    Large(Pointer<'b>),
    Pointer(Pointer<'b>),
}

struct Translator<'b> {
    b: &'b Builder,
    request: &'b Request<'b>,
    module: &'b Module,
    entry: &'b EntryPoint,
    types: TypeLayouts<'b>,
    values: FxHashMap<Id, Val<'b>>,
    locals: variables::Locals,
    usage: usage::Usage,
    /// The parts of large values that were read when those were loaded.
    early: FxHashSet<Id>,
    tables: FxHashMap<Id, large::Table>,
    routines: routines::Routines<'b>,
    /// The views and samplers that come from a fixed descriptor.
    handles: FxHashMap<ir::Value, ir::DescriptorWord>,
    bases: Bases,
    /// The offsets of workgroup variables.
    shared: FxHashMap<Id, u32>,
    shared_bytes: u64,
    private_bytes: u64,
    table_bytes: u64,
    io: io::Io,
    rays: rays::Rays,
    prober: check::Prober<'b>,
    interface: Interface,
    lanes: Option<u32>,
    default_fast_math: Option<u32>,
    flushed: FlushedWidths,
    /// Whether a plain load may be meant to see what other invocations write meanwhile.
    may_poll: bool,
    /// The function being inlined.
    frame: control::Frame,
    /// The index of the instruction being translated.
    position: usize,
    /// The block whose end is the end of the shader or routine.
    end: Label,
    depth: usize,
    work: usize,
}

/// A shader with checks is translated twice, the first time to survey it. `promote_variables` is the pass that lets the
/// survey follow a value through the variables that held it.
pub fn translate(request: &Request, promote_variables: fn(&mut Function)) -> Result<Program> {
    let &Request { module, stage, entry_point, .. } = request;
    let entry = module.entry_point(stage.execution_model(), entry_point);
    let entry = entry.ok_or_else(|| invalid!("the module has no {stage:?} entry point named {entry_point:?}"))?;
    let survey = request.instruments.checks.map(|_| survey(request, entry, promote_variables)).transpose()?;
    let builder = Builder::default();
    let mut translator = Translator::new(&builder, request, entry)?;
    translator.shader(survey).map_err(|error| translator.locate(error))?;
    let probes = translator.finish_probes();
    let (mut interface, bases) = (std::mem::take(&mut translator.interface), std::mem::take(&mut translator.bases));
    let (lanes, shared_bytes) = (translator.lanes, translator.shared_bytes);
    drop(translator);
    let function = builder.finish();
    interface.buffers = (stage == Stage::Compute).then(|| bases.uses(&function)).flatten();
    Ok(Program {
        function,
        stage: request.stage,
        interface,
        lanes,
        shared_bytes: shared_bytes as u32,
        shuffle: request.instruments.shuffle.filter(|_| stage.has_workgroups()),
        probes,
        tier: request.tier,
    })
}

/// Translates a shader only to learn which checks it needs.
fn survey(request: &Request, entry: &EntryPoint, promote_variables: fn(&mut Function)) -> Result<check::Survey> {
    let builder = Builder::default();
    let mut translator = Translator::new(&builder, request, entry)?;
    translator.shader(None).map_err(|error| translator.locate(error))?;
    let notes = translator.survey_notes();
    drop(translator);
    let mut function = builder.finish();
    promote_variables(&mut function);
    Ok(check::Survey::new(&function, notes))
}

/// Whether a shader can tell its subgroup's size. One that omits the capabilities is tolerated, so its uses count too.
fn observes_subgroups(module: &Module) -> bool {
    let is_capability = |&capability: &Capability| {
        use Capability::*;
        (GroupNonUniform as u32..=GroupNonUniformQuad as u32).contains(&(capability as u32))
            || matches!(capability, SubgroupBallotKHR | SubgroupVoteKHR | GroupNonUniformRotateKHR | QuadControlKHR)
            || capability == CooperativeMatrixKHR
    };
    let is_operation = |op: Op| {
        (Op::GroupNonUniformElect as u32..=Op::GroupNonUniformQuadSwap as u32).contains(&(op as u32))
            || (Op::SubgroupBallotKHR as u32..=Op::SubgroupReadInvocationKHR as u32).contains(&(op as u32))
            || matches!(
                op,
                Op::GroupNonUniformQuadAllKHR | Op::GroupNonUniformQuadAnyKHR | Op::TypeCooperativeMatrixKHR
            )
    };
    let is_built_in = |words: &[u32]| {
        use BuiltIn::*;
        let built_in = words.first().and_then(|&word| BuiltIn::from_u32(word));
        matches!(built_in, Some(SubgroupSize | NumSubgroups | SubgroupId | SubgroupLocalInvocationId))
            || matches!(
                built_in,
                Some(SubgroupEqMask | SubgroupGeMask | SubgroupGtMask | SubgroupLeMask | SubgroupLtMask)
            )
    };
    let mut built_ins = module.all_decorations().iter().filter(|it| it.decoration == Decoration::BuiltIn);
    module.capabilities().iter().any(is_capability)
        || built_ins.any(|it| is_built_in(module.decoration_operands(it)))
        || module.instructions().any(|inst| is_operation(inst.op))
}

fn fixed_lanes(request: &Request) -> Result<Option<u32>> {
    match request.subgroup_size {
        SubgroupSize::Reported(lanes) | SubgroupSize::Required(lanes)
            if !lanes.is_power_of_two() || !(MIN_LANES..=MAX_LANES).contains(&(lanes as usize)) =>
        {
            Err(invalid!("the subgroup size is {lanes}, not a power of two from {MIN_LANES} to {MAX_LANES}"))
        }
        SubgroupSize::Reported(lanes) => Ok(observes_subgroups(request.module).then_some(lanes)),
        SubgroupSize::Required(lanes) => Ok(Some(lanes)),
    }
}

impl<'b> Translator<'b> {
    fn new(b: &'b Builder, request: &'b Request<'b>, entry: &'b EntryPoint) -> Result<Self> {
        let is_checked = request.instruments.checks.is_some();
        let mut translator = Self {
            b,
            request,
            module: request.module,
            entry,
            may_poll: memory::may_poll(request.module),
            types: TypeLayouts::new(request.module),
            values: FxHashMap::default(),
            locals: variables::Locals::default(),
            usage: usage::Usage::default(),
            early: FxHashSet::default(),
            tables: FxHashMap::default(),
            routines: routines::Routines::new(call_plan::plan(request.module, entry.function, is_checked)),
            handles: FxHashMap::default(),
            bases: Bases::default(),
            shared: FxHashMap::default(),
            shared_bytes: 0,
            private_bytes: 0,
            table_bytes: 0,
            position: entry.instruction,
            io: io::Io::default(),
            rays: rays::Rays::default(),
            prober: check::Prober::default(),
            interface: Interface::default(),
            lanes: fixed_lanes(request)?,
            default_fast_math: None,
            flushed: FlushedWidths::NONE,
            frame: control::Frame::default(),
            end: Label(0),
            depth: 0,
            work: 0,
        };
        translator.flushed = translator.flushed_widths();
        translator.declarations().map_err(|error| translator.locate(error))?;
        translator.usage = usage::Usage::new(request.module, &translator.types);
        Ok(translator)
    }

    /// Adds to an error the instruction and the function at which it arose.
    fn locate(&self, mut error: CompileError) -> CompileError {
        if let CompileError::TooLarge(message) | CompileError::Unsupported(message) = &mut error {
            let (locator, inst) = (Locator::new(self.module), self.module.instruction(self.position));
            let function = self.module.range(0..self.position + 1).rfind(|inst| inst.op == Op::Function);
            *message += &format!(", at `{}`", locator.excerpt(&inst).text);
            message
                .extend(function.and_then(|it| it.result).map(|id| format!(" in the function {}", locator.label(id))));
            message.extend(locator.source(&inst).map(|source| format!(" ({}:{})", source.file, source.line)));
        }
        error
    }

    fn shader(&mut self, survey: Option<check::Survey>) -> Result<()> {
        let b = self.b;
        self.default_fast_math = self.default_fast_math()?;
        self.position = self.entry.instruction;
        self.declare_interface()?;
        self.begin_probes(survey)?;
        if self.request.stage != Stage::TessellationControl {
            self.initialize_variables()?;
        }
        let (_, result) = b.block(|end| {
            self.end = end;
            if self.request.stage != Stage::Fragment {
                b.exit_if(!b.system(System::Exists), end, &[]);
            }
            // A control shader's outputs are in memory, which the lanes that only pad a subgroup must leave alone.
            if self.request.stage == Stage::TessellationControl {
                self.initialize_variables()?;
            }
            if StageMask::RAY_TRACING.contains(self.request.stage) {
                return self.ray_stage();
            }
            self.inline(self.entry.function).map(drop)
        });
        result?;
        self.finish_routines()?;
        self.position = self.entry.instruction;
        self.end_probes();
        self.write_outputs()
    }

    /// The workgroup, counted from the first of the call. Only a compute shader runs several in one call.
    fn workgroup_in_call(&self) -> Expr<'b> {
        if self.request.stage == Stage::Compute { self.b.system(System::Workgroup) } else { self.b.int(0) }
    }

    /// The operands of one of the entry point's execution modes.
    fn execution_mode(&self, mode: ExecutionMode) -> Option<&'b [u32]> {
        self.execution_modes(mode).next()
    }

    fn execution_modes(&self, mode: ExecutionMode) -> impl Iterator<Item = &'b [u32]> + use<'b> {
        let head = [self.entry.function.0, mode as u32];
        let modes = self.module.globals().take_while(|inst| !inst.op.is_type() && !inst.op.is_annotation());
        let modes = modes.filter(|inst| matches!(inst.op, Op::ExecutionMode | Op::ExecutionModeId));
        modes.filter_map(move |inst| inst.operands.strip_prefix(&head))
    }

    /// Accounts for work, so that a shader that explodes when inlined is refused before it exhausts the host.
    fn spend(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work.max(self.b.size()) > limits::INLINED_SIZE {
            let limit = limits::INLINED_SIZE;
            return Err(CompileError::TooLarge(format!("it has more than {limit} operations after inlining")));
        }
        Ok(())
    }

    fn type_of(&self, id: Id) -> Result<Id> {
        self.module.type_of(id).ok_or_else(|| invalid!("{id} is not a value"))
    }

    /// The kind of the scalars in a scalar, vector or matrix value.
    fn scalar_of(&self, id: Id) -> Result<Scalar> {
        self.types.scalar(self.type_of(id)?)
    }

    fn value(&mut self, id: Id) -> Result<Val<'b>> {
        if let Some(value) = self.values.get(&id) {
            return Ok(value.clone());
        }
        match self.module.definition(id) {
            Some(inst) if inst.is_variable() => self.global_variable(id).map(Val::Pointer),
            Some(inst)
                if self.types.is_large(Self::result_type(&inst)) && (inst.op.is_constant() || inst.op == Op::Undef) =>
            {
                self.table(id).map(Val::Large)
            }
            Some(inst) if matches!(inst.op, Op::ConstantNull | Op::Undef) => {
                self.zeros(self.type_of(id)?).map(Val::Data)
            }
            _ => Err(invalid!("{id} is used where it has no value")),
        }
    }

    fn data(&mut self, id: Id) -> Result<Exprs<'b>> {
        self.value(id).and_then(|value| self.scalars(value))
    }

    fn scalars(&mut self, value: Val<'b>) -> Result<Exprs<'b>> {
        let data = match value {
            Val::Data(data) => data,
            Val::Large(pointer) => self.load(&pointer)?,
            Val::Pointer(pointer) => pointer.flatten()?,
        };
        self.spend(data.len() / 16)?;
        Ok(data)
    }

    fn scalar(&mut self, id: Id) -> Result<Expr<'b>> {
        self.data(id)?.first().copied().ok_or_else(|| invalid!("{id} is empty"))
    }

    /// An integer of any width as a signed `I32`.
    fn index(&mut self, id: Id) -> Result<Expr<'b>> {
        let value = self.scalar(id)?;
        Ok(self.scalar_of(id)?.sign_extend(value).low())
    }

    fn zeros(&mut self, ty: Id) -> Result<Exprs<'b>> {
        let leaves = self.types.leaves(ty)?;
        self.spend(leaves.len())?;
        Ok(leaves.iter().map(|scalar| self.b.constant(scalar.ty(), 0)).collect())
    }
}
