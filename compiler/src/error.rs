//! Why a shader could not be compiled.

/// A reason that compilation stopped. The process is unharmed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CompileError {
    /// The module breaks a rule of SPIR-V or does not fit its pipeline.
    #[error("invalid shader: {0}")]
    Invalid(String),
    /// The module is legal, but uses something that Pumice does not have.
    #[error("Pumice does not support {0}")]
    Unsupported(String),
    /// The shader is past one of the limits in [`crate::limits`].
    #[error("shader too large: {0}")]
    TooLarge(String),
    /// The host refused memory or a thread.
    #[error("out of host resources: {0}")]
    Host(String),
    /// The wide lowering does not know an instruction. Only a request that verifies gets this; others fall back.
    #[error("internal compiler error: no wide lowering for `{0}`")]
    Unlowered(String),
    /// A fault in Pumice.
    #[error("internal compiler error: {0}")]
    Internal(String),
}

pub(crate) type Result<T> = std::result::Result<T, CompileError>;

/// Builds a [`CompileError::Invalid`] from format arguments.
macro_rules! invalid {
    ($($message:tt)*) => { $crate::error::CompileError::Invalid(format!($($message)*)) };
}
pub(crate) use invalid;
