//! The CPU as Cranelift's own back end sees it.

use crate::error::{CompileError, Result};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use std::sync::LazyLock;

pub struct Target {
    pub isa: OwnedTargetIsa,
    /// Whether Cranelift's x86-only instructions can be used.
    pub x86: bool,
    /// Without it, a fused multiply-add would be a library call.
    pub fma: bool,
}

impl Target {
    pub fn host() -> Result<&'static Self> {
        static HOST: LazyLock<std::result::Result<Target, String>> = LazyLock::new(Target::detect);
        HOST.as_ref().map_err(|reason| CompileError::Unsupported(format!("this CPU: {reason}")))
    }

    fn detect() -> std::result::Result<Self, String> {
        let mut flags = settings::builder();
        for (name, value) in [
            // Our own passes have folded, shared and hoisted already, on a quarter of the instructions or fewer.
            ("opt_level", "none"),
            // `PUMICE_DEBUG=verify` runs it on our output alone.
            ("enable_verifier", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa =
            cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|error| error.to_string())?;
        Ok(Self { x86: isa.has_blendv_lowering(cranelift_codegen::ir::types::I32X4), fma: isa.has_native_fma(), isa })
    }
}
