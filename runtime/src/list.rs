//! A short list on the stack, for vector code.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// Unlike the usual ones, it has no failure to return and no heap to spill to, so a large element is built in place.
pub struct List<T: Copy, const CAPACITY: usize> {
    /// The first `len` are initialised.
    items: [MaybeUninit<T>; CAPACITY],
    len: usize,
}

impl<T: Copy, const CAPACITY: usize> List<T, CAPACITY> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { items: [const { MaybeUninit::uninit() }; CAPACITY], len: 0 }
    }

    /// # Panics
    /// If the list is full.
    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.items[self.len] = MaybeUninit::new(item);
        self.len += 1;
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl<T: Copy, const CAPACITY: usize> Deref for List<T, CAPACITY> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items have been written.
        unsafe { self.items[..self.len].assume_init_ref() }
    }
}

impl<T: Copy, const CAPACITY: usize> DerefMut for List<T, CAPACITY> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items have been written.
        unsafe { self.items[..self.len].assume_init_mut() }
    }
}
