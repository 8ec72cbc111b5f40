//! Descriptor sets: flat memory that compiled shaders read at offsets fixed by the layout.

pub mod layout;
#[allow(unsafe_code)]
pub mod set;
#[allow(unsafe_code)]
pub mod update;
