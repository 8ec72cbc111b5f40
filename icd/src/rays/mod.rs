//! Acceleration structures, and the deferred operations that may build them on the host.

pub mod commands;
#[allow(unsafe_code)]
pub mod deferred;
mod geometry;
#[allow(unsafe_code)]
pub mod host;
pub mod structure;
