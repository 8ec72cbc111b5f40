//! What the front end hands to the passes, and they to the back end.

use crate::check::site::Probes;
use crate::ir::Function;
use crate::{Interface, Stage, Tier};

/// An entry point as IR.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Program {
    pub function: Function,
    pub stage: Stage,
    pub interface: Interface,
    /// The width, unless the shader cannot tell and the pipeline does not care.
    pub lanes: Option<u32>,
    pub shared_bytes: u32,
    /// Chooses another order for the subgroups of a workgroup.
    pub shuffle: Option<u64>,
    #[serde(skip)]
    pub probes: Option<Probes>,
    pub tier: Tier,
}
