//! Why a command failed.

use ash::vk;
use pumice_compiler::CompileError;
use pumice_runtime::footprint::is_host_short;
use pumice_runtime::memory::OutOfMemory;
use pumice_runtime::sync::DeviceLost;
use std::fmt::Display;

/// A result code, and the message that goes with it.
#[derive(Clone, Debug)]
pub struct Error {
    pub code: vk::Result,
    pub message: String,
    /// Whether correct programs meet it in the ordinary course. Only a messenger hears of it then, as a warning.
    pub is_routine: bool,
}

pub type Result<T = ()> = std::result::Result<T, Error>;

/// What a command that returns `VkResult` gives. An error code in `Ok` is an ordinary answer and gets no message.
pub type Status = Result<vk::Result>;

pub const SUCCESS: Status = Ok(vk::Result::SUCCESS);

impl Error {
    pub fn new(code: vk::Result, message: impl Display) -> Self {
        Self { code, message: message.to_string(), is_routine: false }
    }

    pub fn routine(self) -> Self {
        Self { is_routine: true, ..self }
    }

    pub fn out_of_host_memory() -> Self {
        Self::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, "the host refuses memory")
    }

    /// One error with the first one's code and all the messages.
    pub fn join(errors: impl IntoIterator<Item = Self>) -> Option<Self> {
        errors.into_iter().reduce(|all, next| Self {
            code: all.code,
            message: format!("{}\n{}", all.message, next.message),
            is_routine: all.is_routine && next.is_routine,
        })
    }

    /// The application asked for something that Pumice does not have.
    pub fn unsupported(what: impl Display) -> Self {
        Self::new(vk::Result::ERROR_FEATURE_NOT_PRESENT, format_args!("Pumice does not support {what}"))
    }

    /// The application broke a rule of valid usage.
    pub fn invalid(message: impl Display) -> Self {
        Self::new(vk::Result::ERROR_VALIDATION_FAILED_EXT, message)
    }
}

/// Fails while the host refuses memory. A command asks this before it keeps any.
pub fn check_host_memory() -> Result {
    if is_host_short() { Err(Error::out_of_host_memory()) } else { Ok(()) }
}

impl From<DeviceLost> for Error {
    fn from(error: DeviceLost) -> Self {
        Self::new(vk::Result::ERROR_DEVICE_LOST, error)
    }
}

impl From<OutOfMemory> for Error {
    fn from(error: OutOfMemory) -> Self {
        Self::new(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, error)
    }
}

impl From<CompileError> for Error {
    fn from(error: CompileError) -> Self {
        let code = match error {
            CompileError::Invalid(_) => vk::Result::ERROR_VALIDATION_FAILED_EXT,
            CompileError::Unsupported(_) => vk::Result::ERROR_FEATURE_NOT_PRESENT,
            CompileError::TooLarge(_) | CompileError::Host(_) => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
            CompileError::Internal(_) | CompileError::Unlowered(_) => vk::Result::ERROR_UNKNOWN,
        };
        Self::new(code, error)
    }
}
