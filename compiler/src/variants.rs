//! Copies of a shader with its image instructions written out for the views and samplers that it is run with.
//!
//! A pipeline does not say which formats and filters its shaders will meet, so a shader starts by calling the image unit.
//! Once it has done enough work to pay for it, one thread compiles a variant for the classes that are bound, and the others
//! carry on meanwhile. Both give the same bits, so it does not matter when that happens.

use crate::abi::{BoundSets, Classes, Context, SamplerHeader, ViewHeader};
use crate::backend::{self, CodeInfo, Executable};
use crate::ir::{DescriptorWord, ImageBinding};
use crate::program::Program;
use crate::{CompileError, Dump, Listings, Stage, Tier, WRITTEN_NULL, passes};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock};

/// A shader that meets more combinations of classes than this calls the image unit for the rest.
const MOST_VARIANTS: usize = 16;
/// So many invocations lose about as much time in the image unit as a variant takes to compile. Both grow with the number
/// of image instructions.
const INVOCATIONS_TO_PAY: u64 = 1 << 18;

#[derive(Serialize, Deserialize)]
pub struct Variants {
    bindings: Vec<ImageBinding>,
    /// The program, as bytes. That is smaller, and unpacking it needs the stack of one of the driver's threads.
    source: Vec<u8>,
    /// The invocations that one of the context's `count` stands for.
    invocations: u32,
    /// Filled from the start.
    #[serde(skip)]
    made: [OnceLock<Box<Variant>>; MOST_VARIANTS],
    /// The invocations that have found no variant since the last was made.
    #[serde(skip)]
    unserved: AtomicU64,
    #[serde(skip)]
    compiling: Mutex<()>,
    #[serde(skip)]
    dump: Dump,
}

pub type Code = (Executable, CodeInfo);

struct Variant {
    classes: Vec<Classes>,
    /// `None` if nothing could be written out for these classes.
    code: Option<Code>,
}

impl Variants {
    /// `None` if the program can have none. It has been through [`passes::prepare`].
    pub fn of(program: &Program, dump: Dump) -> Option<Self> {
        // Without gathers, compiled code is no faster than the image unit.
        (program.tier != Tier::Baseline && !program.function.image_bindings.is_empty()).then(|| Self {
            bindings: program.function.image_bindings.clone(),
            source: postcard::to_allocvec(program).expect("a program is plain data"),
            invocations: match program.stage {
                Stage::Compute | Stage::Task | Stage::Mesh => program.interface.workgroup_size.iter().product(),
                Stage::Fragment => 4,
                Stage::Vertex | Stage::TessellationControl | Stage::TessellationEvaluation | Stage::Geometry => 1,
                crate::ray_stage!() => 1,
            },
            made: Default::default(),
            unserved: AtomicU64::new(0),
            compiling: Mutex::new(()),
            dump,
        })
    }

    /// The code for what is bound, if there is some by now. The thread has [`crate::STACK_BYTES`] of stack.
    ///
    /// # Safety
    /// The context's sets are valid.
    pub unsafe fn find(&self, context: &Context) -> Option<&Code> {
        // SAFETY: the caller's promise.
        let classes: SmallVec<[_; 16]> =
            self.bindings.iter().map(|&it| unsafe { classes(it, &*context.sets) }).collect();
        let known = || self.each().find(|variant| variant.classes[..] == classes[..]);
        let exact = known().or_else(|| self.make(&classes, context, known));
        let fits = |variant: &&Variant| {
            variant.classes.iter().zip(&classes).all(|(made, bound)| made.view.is_none() || made == bound)
        };
        // A variant that leaves some views to the image unit serves whatever those are.
        exact.or_else(|| self.each().filter(fits).last())?.code.as_ref()
    }

    /// Notes work that has no variant, and compiles one once that has paid for it.
    fn make<'a>(
        &'a self,
        classes: &[Classes],
        context: &Context,
        known: impl Fn() -> Option<&'a Variant>,
    ) -> Option<&'a Variant> {
        let vacant = || self.made.iter().find(|place| place.get().is_none());
        vacant()?;
        let work = u64::from(context.count) * u64::from(self.invocations);
        let _compiling = match self.dump.eager {
            true => self.compiling.lock().ok()?,
            false if self.unserved.fetch_add(work, Ordering::Relaxed) + work < INVOCATIONS_TO_PAY => return None,
            false => self.compiling.try_lock().ok()?,
        };
        let make = || Box::new(Variant { code: self.compile(classes), classes: classes.to_vec() });
        let variant = known().or_else(|| Some(&**vacant()?.get_or_init(make)))?;
        self.unserved.store(0, Ordering::Relaxed);
        Some(variant)
    }

    fn each(&self) -> impl Iterator<Item = &Variant> {
        self.made.iter().map_while(|place| Some(&**place.get()?))
    }

    /// The shader works without, so a failure is only reported when verifying.
    fn compile(&self, classes: &[Classes]) -> Option<Code> {
        let mut listings = Listings::default();
        let code = crate::contained(|| {
            let mut program: Program =
                postcard::from_bytes(&self.source).map_err(|error| CompileError::Internal(error.to_string()))?;
            if !passes::specialize(&mut program, classes, self.dump.verify) {
                return Ok(None);
            }
            if self.dump.ir {
                listings.ir = format!("{:?} shader, variant for {classes:?}\n{}", program.stage, program.function);
            }
            let (bytes, info) = backend::generate(&program, self.dump, &mut listings)?;
            let code = Executable::new(&bytes)?;
            if self.dump.perf {
                _ = code.name_for_perf(&format!("{:?} shader, variant of {} bytes", program.stage, bytes.len()));
            }
            Ok(Some((code, info)))
        });
        listings.print();
        code.inspect_err(|error| assert!(!self.dump.verify, "a variant failed to compile: {error}")).ok()?
    }
}

/// # Safety
/// As for [`Variants::find`].
unsafe fn classes(binding: ImageBinding, sets: &BoundSets) -> Classes {
    let address = |DescriptorWord { set, descriptor, field }| {
        // SAFETY: the caller's promise.
        let words = unsafe { sets[usize::from(set)].descriptor(descriptor) };
        words[usize::from(field) / size_of::<u64>()] as usize
    };
    let view = ptr::with_exposed_provenance::<ViewHeader>(address(binding.view));
    let sampler =
        ptr::with_exposed_provenance::<SamplerHeader>(binding.sampler.map_or(0, address) & !(WRITTEN_NULL as usize));
    // SAFETY: each is null or the address of a header, which is never freed.
    let (view, sampler) = unsafe { (view.as_ref(), sampler.as_ref()) };
    let view = view.filter(|header| !header.is_incomplete.load(Ordering::Acquire));
    Classes { view: view.and_then(|it| it.class), sampler: sampler.and_then(|it| it.class) }
}
