//! Holds SPIR-V to the rules of Vulkan's environment, and explains each breach.
//!
//! [`module`] does what can be done with the code alone, and gives a [`Validated`] module if it is safe to compile.
//! [`pipeline`] then holds specialised entry points to the device's features and limits, to a layout and to each other.
//! [`standalone`] does both for code that has no pipeline. None of them judges: a [`Mode`] says which findings refuse.
//!
//! ```
//! use pumice_compiler::validate::{self, Device, Mode, Rule};
//!
//! let findings = validate::standalone(b"#version 450\nvoid main() {}", &Device::with_every_feature());
//! assert_eq!(findings[0].rule, Rule::NotSpirv);
//! assert!(findings[0].message.contains("GLSL source"));
//! assert!(Mode::Warn.refuses(&findings[0]));
//! ```
//!
//! | Module | Its rules |
//! | --- | --- |
//! | `module` | Encoding, order, ids, declarations, decorations, block layouts and control flow |
//! | `instruction` | The operands of each family of instructions |
//! | `entry` | What must hold for each entry point: its modes, its variables and their locations |
//! | `pipeline` | What depends on specialisation, features, limits, the layout or another stage |
//! | `omissions` | Which undeclared capabilities and extensions are tolerated, by the tables of `support` |
//!
//! Checks run in phases. Each phase reports all that it finds, and the next runs only if it can rely on the last.

mod checker;
mod declared;
mod device;
mod entry;
mod finding;
mod input;
mod instruction;
mod module;
mod omissions;
mod pipeline;
mod resources;
mod rules;
mod support;
mod types;
mod values;

pub use crate::spirv::{Excerpt, SourceLine};
pub use device::{Device, Feature, Features, Independence, Limits, MeshLimits, WorkgroupLimits};
pub use finding::{Finding, Mode};
pub use pipeline::{FullSubgroups, PipelineStage, Subgroups, every_entry_point, pipeline};
pub use rspirv::spirv::ExecutionModel;
pub use rules::{Lacking, Rule, Severity, Status, table};

use crate::spirv::Module;
use checker::{Facts, Log};

/// A module that has no [unsafe](Severity::Unsafe) finding of its own.
#[derive(Debug)]
pub struct Validated {
    module: Module,
    facts: Facts,
}

impl Validated {
    pub fn module(&self) -> &Module {
        &self.module
    }
}

/// Validates code of either byte order, as `vkCreateShaderModule` does.
///
/// The module is there unless some finding is unsafe. The [`Mode`] may still refuse it for the others.
pub fn module(code: &[u8], device: &Device) -> (Option<Validated>, Vec<Finding>) {
    let module = match input::decode(code) {
        Ok(module) => module,
        Err(finding) => return (None, vec![*finding]),
    };
    let log = Log::new(&module);
    let facts = module::check(&log, &module, device).filter(|_| log.is_safe());
    let findings = log.finish();
    (facts.map(|facts| Validated { module, facts }), findings)
}

/// Validates code, and then each of its entry points with the default specialisation and no pipeline layout.
pub fn standalone(code: &[u8], device: &Device) -> Vec<Finding> {
    let (validated, mut findings) = module(code, device);
    findings.extend(validated.into_iter().flat_map(|validated| every_entry_point(&validated, device)));
    findings
}
