//! Translates one entry point of a module to IR.
//!
//! A single walk over the structured control flow applies the specialisation, inlines every call and breaks composites
//! into scalars. It skips code that a constant condition rules out.
//!
//! The walk expects a validated module. On any other it may panic, which [`crate::compile`] reports as an error; it
//! cannot produce code that leaves its bounds, since indices are clamped here and operand types checked by the builder.

mod arithmetic;
mod atomics;
mod check;
mod composite;
mod constants;
mod control;
mod cooperative;
mod descriptors;
mod glsl;
mod image;
mod instruction;
mod integer;
mod io;
mod joins;
mod layout;
mod math;
mod matrix;
mod memory;
mod pointer;
pub(crate) mod scalar;
mod subgroup;
mod switch;
mod variables;

use crate::abi::{MAX_LANES, MIN_LANES};
use crate::error::{CompileError, Result, invalid};
use crate::ir::{self, Builder, Expr, Exprs, Function, Label, LocalId, System};
use crate::program::Program;
use crate::reach::Bases;
use crate::spirv::{EntryPoint, Id, Module};
use crate::{Interface, Request, Stage, SubgroupSize, limits};
use layout::TypeLayouts;
use pointer::Pointer;
use rspirv::spirv::{Capability, ExecutionMode, Op};
use rustc_hash::FxHashMap;
use scalar::Scalar;

/// What an id stands for.
#[derive(Clone)]
enum Val<'b> {
    /// The scalars of a value, in order of declaration; a matrix by columns.
    Data(Exprs<'b>),
    Pointer(Pointer<'b>),
}

struct Translator<'b> {
    b: &'b Builder,
    request: &'b Request<'b>,
    module: &'b Module,
    entry: &'b EntryPoint,
    types: TypeLayouts<'b>,
    values: FxHashMap<Id, Val<'b>>,
    /// The locals behind variables, phis and return values. Without recursion, all calls of a function can share them.
    locals: FxHashMap<Id, LocalId>,
    /// The views and samplers that come from a fixed descriptor.
    handles: FxHashMap<ir::Value, ir::DescriptorWord>,
    bases: Bases,
    /// The offsets of workgroup variables.
    shared: FxHashMap<Id, u32>,
    shared_bytes: u64,
    private_bytes: u64,
    io: io::Io,
    prober: check::Prober<'b>,
    interface: Interface,
    lanes: Option<u32>,
    default_fast_math: Option<u32>,
    /// Whether a plain load may be meant to see what other invocations write meanwhile.
    may_poll: bool,
    /// The function being inlined.
    frame: control::Frame,
    /// The block whose end is the end of the shader.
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
    translator.shader(survey)?;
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
    translator.shader(None)?;
    let notes = translator.survey_notes();
    drop(translator);
    let mut function = builder.finish();
    promote_variables(&mut function);
    Ok(check::Survey::new(&function, notes))
}

fn fixed_lanes(request: &Request) -> Result<Option<u32>> {
    let observes = request.module.capabilities().iter().any(|&capability| {
        use Capability::*;
        (GroupNonUniform as u32..=GroupNonUniformQuad as u32).contains(&(capability as u32))
            || matches!(capability, SubgroupBallotKHR | SubgroupVoteKHR | GroupNonUniformRotateKHR | QuadControlKHR)
            || capability == CooperativeMatrixKHR
    });
    match request.subgroup_size {
        SubgroupSize::Reported(lanes) | SubgroupSize::Required(lanes)
            if !lanes.is_power_of_two() || !(MIN_LANES..=MAX_LANES).contains(&(lanes as usize)) =>
        {
            Err(invalid!("the subgroup size is {lanes}, not a power of two from {MIN_LANES} to {MAX_LANES}"))
        }
        SubgroupSize::Reported(lanes) => Ok(observes.then_some(lanes)),
        SubgroupSize::Required(lanes) => Ok(Some(lanes)),
    }
}

impl<'b> Translator<'b> {
    fn new(b: &'b Builder, request: &'b Request<'b>, entry: &'b EntryPoint) -> Result<Self> {
        let mut translator = Self {
            b,
            request,
            module: request.module,
            entry,
            may_poll: memory::may_poll(request.module),
            types: TypeLayouts::new(request.module),
            values: FxHashMap::default(),
            locals: FxHashMap::default(),
            handles: FxHashMap::default(),
            bases: Bases::default(),
            shared: FxHashMap::default(),
            shared_bytes: 0,
            private_bytes: 0,
            io: io::Io::default(),
            prober: check::Prober::default(),
            interface: Interface::default(),
            lanes: fixed_lanes(request)?,
            default_fast_math: None,
            frame: control::Frame::default(),
            end: Label(0),
            depth: 0,
            work: 0,
        };
        translator.declarations()?;
        Ok(translator)
    }

    fn shader(&mut self, survey: Option<check::Survey>) -> Result<()> {
        let b = self.b;
        self.default_fast_math = self.default_fast_math()?;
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
            self.call(self.entry.function, Vec::new())
        });
        result?;
        self.end_probes();
        self.write_outputs()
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
            Some(inst) if inst.op == Op::Variable => self.global_variable(id, &inst).map(Val::Pointer),
            Some(inst) if matches!(inst.op, Op::ConstantNull | Op::Undef) => {
                self.zeros(self.type_of(id)?).map(Val::Data)
            }
            _ => Err(invalid!("{id} is used where it has no value")),
        }
    }

    fn data(&mut self, id: Id) -> Result<Exprs<'b>> {
        let data = match self.value(id)? {
            Val::Data(data) => data,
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
