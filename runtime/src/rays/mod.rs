//! Acceleration structures, ray queries and ray-tracing pipelines.
//!
//! | Module | Its job |
//! | --- | --- |
//! | [`structure`] | The format of a structure, its builder and its traversal |
//! | [`work`] | The commands that build and copy structures |
//! | `unit` | The function that shaders call, and safe views of what they hand over |
//! | `facts` | What a shader is told of a ray and its intersections |
//! | `query` | Ray queries |
//! | [`pipeline`] | Shader groups, and the tables that select them |
//! | [`launch`] | Cuts `vkCmdTraceRaysKHR` into tiles |
//! | `batch` | Runs the invocations of a tile that want the same shader together |
//! | `trace` | Takes a batch's rays through traversal and their hit shaders |

#[allow(unsafe_code)]
mod batch;
mod facts;
pub mod launch;
pub mod pipeline;
mod query;
pub mod structure;
mod trace;
#[allow(unsafe_code)]
mod unit;
pub mod work;

use crate::sampling;
use pumice_compiler::abi::{Bindings, Context};
use std::sync::Arc;

/// Tells the application of a fault in a command, given the fault's id and its description.
pub type Reporter = Arc<dyn Fn(&'static str, &dyn std::fmt::Display) + Send + Sync>;

/// A context with no work in it, for a shader that may use images and rays.
#[inline]
pub(crate) fn shader_context(bindings: Bindings) -> Context {
    Context { ray_function: Some(unit::ray_function), ..Context::new(bindings, sampling::image_function) }
}
