//! Descriptor sets: flat memory that compiled shaders read at offsets fixed by the layout.

pub mod layout;
#[allow(unsafe_code)]
pub mod set;
#[allow(unsafe_code)]
pub mod update;

/// The word by which a descriptor names one of the runtime's views or samplers.
fn address_of<T>(object: &T) -> u64 {
    std::ptr::from_ref(object).expose_provenance() as u64
}
