//! Commands that `VK_EXT_shader_object` and `VK_EXT_extended_dynamic_state3` bring for the state of extensions that the
//! device lacks. Applications expect to find them, and may not call them.

use super::Recording;
use crate::error::{Error, Result};
use crate::ffi::{Array, Count};

fn refuse() -> Result {
    Err(Error::unsupported("the extension that this state belongs to"))
}

pub fn set_value<T>(_: Recording, _: T) -> Result {
    refuse()
}

pub fn set_range<T>(_: Recording, _: u32, _: Count, _: Array<T>) -> Result {
    refuse()
}

pub fn set_table(_: Recording, _: Count, _: Array<f32>) -> Result {
    refuse()
}
