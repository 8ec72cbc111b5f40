//! Places where the application wants results.

use super::{Argument, Count, In, Object, Owned};
use ash::vk;
use std::ffi::c_void;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::ptr;

/// A value of the application's to fill in. Its `pNext` chain, if it has one, is valid.
pub struct Out<'a, T>(&'a mut T);

impl<T> Deref for Out<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<T> DerefMut for Out<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0
    }
}

impl<T> Out<'_, T> {
    /// Hands a new object to the application.
    pub fn create<O: Object<Handle = T>>(mut self, object: O) -> crate::error::Status {
        let object = Owned::new(object);
        crate::error::check_host_memory()?;
        *self = object.release();
        crate::error::SUCCESS
    }
}

impl<'a, T: vk::TaggedStructure> Out<'a, T> {
    /// The structures of the `pNext` chain.
    pub fn chain(&mut self) -> impl Iterator<Item = Out<'_, vk::BaseOutStructure<'a>>> {
        // SAFETY: every tagged structure starts with this header.
        let mut next = unsafe { (*ptr::from_mut(self.0).cast::<vk::BaseOutStructure>()).p_next };
        std::iter::from_fn(move || {
            // SAFETY: the chain is valid, and no structure is in it twice.
            let link = unsafe { next.as_mut() }?;
            next = link.p_next;
            Some(Out(link))
        })
    }

    /// The first structure of a type in the `pNext` chain.
    pub fn extension<U: vk::TaggedStructure>(&mut self) -> Option<&mut U> {
        let link = self.chain().find(|link| link.s_type == U::STRUCTURE_TYPE)?;
        // SAFETY: the tag tells the type.
        Some(unsafe { &mut *ptr::from_mut(link.0).cast::<U>() })
    }

    /// Overwrites the structure of a type in the `pNext` chain, if there is one, and keeps the chain.
    pub fn fill_extension<U: vk::TaggedStructure>(&mut self, mut value: U) {
        if let Some(structure) = self.extension::<U>() {
            let [old, new] = [ptr::from_mut(structure), &raw mut value].map(<*mut U>::cast::<vk::BaseOutStructure>);
            // SAFETY: every tagged structure starts with this header.
            unsafe { (*new).p_next = (*old).p_next };
            *structure = value;
        }
    }
}

impl<'a> Out<'a, vk::BaseOutStructure<'_>> {
    /// The Booleans after the header.
    ///
    /// # Safety
    /// A structure with this tag has `count` of them there.
    pub unsafe fn booleans(self, count: usize) -> &'a mut [vk::Bool32] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts_mut(ptr::from_mut(self.0).add(1).cast(), count) }
    }
}

impl Out<'_, vk::SurfaceCapabilities2KHR<'_>> {
    /// Answers a `VkSurfacePresentModeCompatibilityEXT` in the chain, by the two-call idiom.
    pub fn list_compatible_modes(&mut self, modes: &[vk::PresentModeKHR]) {
        if let Some(list) = self.extension::<vk::SurfacePresentModeCompatibilityEXT>() {
            let out = OutArray(list.p_present_modes, PhantomData);
            _ = out.enumerate(Out(&mut list.present_mode_count), modes, |mut slot, &mode| *slot = mode);
        }
    }
}

impl<'a, T> In<'a, *mut T> {
    /// Writes element `index` of an output array inside an input structure, if the array has that many.
    pub fn write_element(self, count: In<'a, u32>, index: usize, value: T) {
        if !self.is_null() && index < *count as usize {
            // SAFETY: the pointer and its count both come from the application.
            unsafe { self.add(index).write(value) };
        }
    }

    /// Writes an output inside an input structure.
    pub fn write_output(self, value: T) {
        if !self.is_null() {
            // SAFETY: a pointer in an `In` is null or valid.
            unsafe { self.write(value) };
        }
    }
}

/// An argument that points to an array to fill in, or is null.
pub struct OutArray<'a, T>(*mut T, PhantomData<&'a mut T>);

impl<'a, T> OutArray<'a, T> {
    /// The array, or an empty one if the pointer is null.
    pub fn of(self, count: Count) -> &'a mut [T] {
        self.first(count.get())
    }

    /// The array whose length is a member of an input structure.
    pub fn sized_by(self, count: In<u32>) -> &'a mut [T] {
        self.first(*count as usize)
    }

    fn first(self, count: usize) -> &'a mut [T] {
        if self.0.is_null() || count == 0 {
            return &mut [];
        }
        // SAFETY: the pointer and its count both come from the application.
        unsafe { std::slice::from_raw_parts_mut(self.0, count) }
    }

    /// The two-call idiom: counts the items if the array is null, and otherwise fills in as many as fit.
    pub fn enumerate<I>(self, mut count: Out<u32>, items: &[I], mut fill: impl FnMut(Out<T>, &I)) -> vk::Result {
        if self.0.is_null() {
            *count = items.len() as u32;
            return vk::Result::SUCCESS;
        }
        *count = (*count).min(items.len() as u32);
        self.first(*count as usize).iter_mut().zip(items).for_each(|(slot, item)| fill(Out(slot), item));
        if (*count as usize) < items.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
    }
}

impl<'a> OutArray<'a, c_void> {
    pub fn bytes(self, size: Count<usize>) -> &'a mut [u8] {
        OutArray(self.0.cast(), PhantomData).first(size.get())
    }

    /// The bytes whose number is in an argument that is both read and written, unless the pointer is null.
    pub fn bytes_within(self, size: &Out<usize>) -> Option<&'a mut [u8]> {
        (!self.0.is_null()).then(|| OutArray(self.0.cast(), PhantomData).first(**size))
    }
}

impl<T> Argument for Out<'_, T> {
    type Raw = *mut T;

    unsafe fn from_raw(raw: *mut T) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { raw.as_mut() }.expect("a required pointer is null"))
    }
}

impl<T> Argument for OutArray<'_, T> {
    type Raw = *mut T;

    unsafe fn from_raw(raw: *mut T) -> Self {
        Self(raw, PhantomData)
    }
}
