//! Views and samplers as descriptors name them: by the address of a header, which compiled code can read.
//!
//! A header is read before it is known whether the shader will reach the descriptor, and applications leave destroyed
//! objects in descriptors that are never reached. So a header's memory is never freed. It is emptied, and used again.

use std::ops::Deref;
use std::ptr;
use std::sync::{Mutex, PoisonError};

#[repr(C)]
pub struct Slot<T: Describe> {
    header: T::Header,
    object: Option<T>,
}

/// The slots that no object has at present.
pub type Spares<T> = Mutex<Vec<Box<Slot<T>>>>;

pub trait Describe: Sized + 'static {
    /// The default describes no object.
    type Header: Default;

    fn header(&self) -> Self::Header;
    /// Brings the header up to date. It is called whenever a shader hands the object to the runtime.
    fn update(&self, _: &Self::Header) {}
    fn spares() -> &'static Spares<Self>;
}

/// An object behind its header. The slot is `None` only while it is dropped.
pub struct Described<T: Describe>(Option<Box<Slot<T>>>);

impl<T: Describe> Described<T> {
    pub fn new(object: T) -> Self {
        let filled = Slot { header: object.header(), object: Some(object) };
        let spare = T::spares().lock().unwrap_or_else(PoisonError::into_inner).pop();
        Self(Some(match spare {
            Some(mut slot) => {
                *slot = filled;
                slot
            }
            None => Box::new(filled),
        }))
    }

    /// The word by which a descriptor names the object.
    pub fn address(&self) -> u64 {
        self.0.as_deref().map_or(0, |slot| ptr::from_ref(slot).expose_provenance() as u64)
    }

    /// The object that a descriptor names, unless that is null or destroyed.
    ///
    /// # Safety
    /// `address` is 0 or came from [`Self::address`], and no object there is destroyed while the result is in use.
    #[inline(always)]
    pub unsafe fn at<'a>(address: u64) -> Option<&'a T> {
        // SAFETY: the caller's promise, and a slot is never freed.
        let slot = unsafe { ptr::with_exposed_provenance::<Slot<T>>(address as usize).as_ref() }?;
        slot.object.as_ref().inspect(|object| object.update(&slot.header))
    }
}

impl<T: Describe> Deref for Described<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.as_ref().and_then(|slot| slot.object.as_ref()).expect("it has its object until it is dropped")
    }
}

impl<T: Describe> Drop for Described<T> {
    fn drop(&mut self) {
        if let Some(mut slot) = self.0.take() {
            *slot = Slot { header: T::Header::default(), object: None };
            T::spares().lock().unwrap_or_else(PoisonError::into_inner).push(slot);
        }
    }
}
