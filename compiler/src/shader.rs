//! A compiled shader, and the memory that it runs in.

use crate::Interface;
use crate::abi::{Context, StageContext};
use crate::backend::{self, CodeInfo, Executable, SCRATCH_ALIGN, SHARED_AT};
use crate::check::site::Probes;
use crate::check::{Observer, Session};
use crate::error::{Result, invalid};
use crate::variants::{Code, Variants};
use serde::{Deserialize, Serialize};
use std::io;
use std::ptr;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Working memory for shaders: workgroup memory, private arrays and values saved at barriers. One per thread.
#[derive(Default)]
pub struct Scratch {
    bytes: Vec<u8>,
    /// The memory of an instrumented shader's hooks.
    hooks: Vec<u64>,
    /// When an interruptible shader gives up.
    pub deadline: Option<Instant>,
}

impl Scratch {
    /// Aligned memory of at least this size, whose first bytes are zeros that no shader writes.
    fn reserve(&mut self, size: usize) -> *mut u8 {
        if self.bytes.len() < size + SCRATCH_ALIGN {
            // Pages of a zeroed allocation are committed only when a shader touches them.
            self.bytes = bytemuck::try_zeroed_vec(size + SCRATCH_ALIGN)
                .unwrap_or_else(|()| panic!("the host has no {size} bytes for a shader's variables"));
        }
        let skip = self.bytes.as_ptr().align_offset(SCRATCH_ALIGN);
        self.bytes[skip..].as_mut_ptr()
    }
}

/// Figures about a shader and its compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statistics {
    /// The baseline if the wide lowering did not know an instruction.
    pub tier: crate::Tier,
    pub lanes: u32,
    pub code_bytes: usize,
    /// 0 for a shader that was restored from bytes.
    pub compile_time: Duration,
    /// Loads, stores and atomics that may go lane by lane, as their addresses are not known to be together.
    pub scattered_accesses: u32,
    /// Workgroup memory, private arrays and values saved at barriers, for one thread.
    pub scratch_bytes: usize,
}

/// Everything about a shader but its code.
#[derive(Serialize, Deserialize)]
pub(crate) struct Description {
    pub interface: Interface,
    pub code: CodeInfo,
    pub tables: Vec<u32>,
    pub probes: Option<Probes>,
    pub variants: Option<Box<Variants>>,
    /// Not saved, so that the same shader always gives the same bytes.
    #[serde(skip)]
    pub compile_time: Duration,
}

/// The variant of a shader that suits some descriptors.
#[derive(Default)]
pub struct ChosenVariant<'a>(Option<&'a Code>);

/// Machine code for one stage.
pub struct Shader {
    description: Description,
    code: Executable,
    observer: OnceLock<Box<dyn Observer>>,
}

impl Shader {
    pub(crate) fn new(description: Description, code: &[u8]) -> Result<Self> {
        Ok(Self { description, code: Executable::new(code)?, observer: OnceLock::new() })
    }

    /// Gives an instrumented shader the observer that it needs to run, unless it has one.
    pub fn observe(&self, observer: impl FnOnce() -> Box<dyn Observer>) {
        if self.description.probes.is_some() {
            self.observer.get_or_init(observer);
        }
    }

    pub fn observer(&self) -> Option<&dyn Observer> {
        self.observer.get().map(|observer| &**observer)
    }

    #[inline]
    pub fn interface(&self) -> &Interface {
        &self.description.interface
    }

    /// The payload of a task shader, which must have been the last to run in `scratch`.
    pub fn task_payload<'s>(&self, scratch: &'s Scratch) -> &'s [u8] {
        let (shared, payload) =
            (scratch.bytes.as_ptr().align_offset(SCRATCH_ALIGN) + SHARED_AT, &self.interface().mesh.payload);
        &scratch.bytes[shared..][payload.start as usize..payload.end as usize]
    }

    /// Reports a draw with more workgroups than the device allows, if this is its first stage and has checks.
    pub fn check_mesh_draw(&self, grid: [u32; 3], is_indirect: bool) {
        if let (Some(probes), Some(observer)) = (&self.description.probes, self.observer()) {
            crate::check::mesh::check_draw(probes, observer, grid, is_indirect);
        }
    }

    pub fn statistics(&self) -> Statistics {
        let &Description { code: CodeInfo { tier, scratch_bytes, scattered_accesses, .. }, compile_time, .. } =
            &self.description;
        Statistics {
            tier,
            lanes: self.interface().lanes,
            code_bytes: self.code.bytes().len(),
            compile_time,
            scattered_accesses,
            scratch_bytes,
        }
    }

    /// The memory that one invocation needs for its variables, and for what it keeps while it waits.
    pub fn invocation_bytes(&self) -> usize {
        self.description.code.frame_bytes.div_ceil(self.interface().lanes as usize)
    }

    /// Adds a line to `/tmp/perf-PID.map`, where `perf` looks for the names of generated code.
    pub fn name_for_perf(&self, name: &str) -> io::Result<()> {
        self.code.name_for_perf(name)
    }

    /// The whole shader, for a cache.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = postcard::to_allocvec(&self.description).expect("a description is plain data");
        bytes.extend(self.code.bytes());
        bytes
    }

    /// Restores a shader without compiling.
    ///
    /// # Safety
    /// `bytes` are exactly what [`Self::to_bytes`] gave, in this build and for this [`crate::target_key`].
    pub unsafe fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (description, code) = postcard::take_from_bytes(bytes).map_err(|error| invalid!("cached code: {error}"))?;
        Self::new(description, code)
    }

    /// Runs the context's `count` workgroups, vertices or quads on this thread, which has [`crate::STACK_BYTES`] of
    /// stack. An interruptible shader that is stopped unwinds, with the reason as a `String`.
    ///
    /// # Safety
    /// `context` is of the type for the shader's stage. Its pointers, and the descriptors behind them, are valid as that
    /// type describes.
    pub unsafe fn run<C: StageContext>(&self, context: &C, scratch: &mut Scratch) {
        // SAFETY: the caller's promise.
        unsafe { self.run_again(context, scratch, &mut ChosenVariant::default()) }
    }

    /// As [`Self::run`], but saves looking for a variant if an earlier call has found one.
    ///
    /// # Safety
    /// As for [`Self::run`]. `chosen` is new, or was last used with this shader and the same descriptors.
    pub unsafe fn run_again<'a, C: StageContext>(
        &'a self,
        context: &C,
        scratch: &mut Scratch,
        chosen: &mut ChosenVariant<'a>,
    ) {
        let Description { code, tables, probes, interface, variants, .. } = &self.description;
        // SAFETY: the caller's promise, and every stage's context starts with the common one.
        chosen.0 = chosen.0.or_else(|| unsafe { variants.as_ref()?.find(&*ptr::from_ref(context).cast()) });
        let (executable, code) = chosen.0.map_or((&self.code, code), |(executable, code)| (executable, code));
        // SAFETY: as above.
        let has_ray_unit = unsafe { (*ptr::from_ref(context).cast::<Context>()).ray_function.is_some() };
        assert!(has_ray_unit || !interface.uses_rays, "a shader needs a ray unit, and its context has none");
        let memory = scratch.reserve(code.scratch_bytes);
        // SAFETY: the scratch memory and the tables are those that the code was generated for; the caller vouches for the rest.
        let enter = |context: &C| unsafe {
            executable.entry()(ptr::from_ref(context).cast(), memory, tables.as_ptr(), code.frame_bytes)
        };
        let Some(probes) = probes else { return enter(context) };
        let observer = self.observer().expect("an instrumented shader has an observer");
        let (workgroup_size, deadline) = (interface.workgroup_size, scratch.deadline);
        let relay = backend::relay().unwrap_or_else(|error| panic!("{error}"));
        let session = Session { probes, observer, context: context.as_any(), relay, workgroup_size, deadline };
        session.run(&mut scratch.hooks, |hooks| {
            let mut context = context.clone();
            context.common_mut().hooks = hooks;
            enter(&context);
        });
    }
}
