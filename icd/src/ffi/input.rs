//! Data that the application passes in.

use super::{Argument, Handle};
use ash::vk;
use pumice_runtime::rays::pipeline::HANDLE_BYTES;
use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::NonNull;

/// A value from the application. The pointers and handles in it obey valid usage for as long as `'a`.
pub struct In<'a, T: ?Sized>(&'a T);

impl<T: ?Sized> Clone for In<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for In<'_, T> {}

impl<T: ?Sized> Deref for In<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<'a, T: ?Sized> In<'a, T> {
    /// A part of the value. Written as [`field!`].
    pub fn project<U>(self, part: impl for<'b> FnOnce(&'b T) -> &'b U) -> In<'a, U> {
        In(part(self.0))
    }
}

impl<'a, T: vk::TaggedStructure> In<'a, T> {
    /// The structures of the `pNext` chain.
    pub fn chain(self) -> impl Iterator<Item = In<'a, vk::BaseInStructure<'a>>> {
        // SAFETY: every tagged structure starts with this header.
        let head = In(unsafe { &*std::ptr::from_ref(self.0).cast::<vk::BaseInStructure>() });
        std::iter::successors(pointer!(head.p_next), |&link| pointer!(link.p_next))
    }

    /// The first structure of a type in the `pNext` chain.
    pub fn extension<U: vk::TaggedStructure>(self) -> Option<In<'a, U>> {
        self.chain().find_map(In::downcast)
    }
}

impl<'a> In<'a, vk::BaseInStructure<'a>> {
    pub fn downcast<U: vk::TaggedStructure>(self) -> Option<In<'a, U>> {
        // SAFETY: the tag tells the type.
        (self.s_type == U::STRUCTURE_TYPE).then(|| In(unsafe { &*std::ptr::from_ref(self.0).cast::<U>() }))
    }

    /// The Booleans after the header.
    ///
    /// # Safety
    /// A structure with this tag has `count` of them there.
    pub unsafe fn booleans(self, count: usize) -> &'a [vk::Bool32] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self.0).add(1).cast(), count) }
    }
}

impl<'a, T> In<'a, [T]> {
    pub fn each(self) -> impl ExactSizeIterator<Item = In<'a, T>> + Clone {
        self.0.iter().map(In)
    }

    pub fn as_slice(self) -> &'a [T] {
        self.0
    }
}

impl<'a, H: Handle> In<'a, [H]> {
    pub fn objects(self) -> impl ExactSizeIterator<Item = &'a H::Object> + Clone {
        self.each().map(In::object)
    }
}

impl<'a, H: Handle> In<'a, H> {
    pub fn optional(self) -> Option<&'a H::Object> {
        // SAFETY: a handle in an `In` is null or live.
        unsafe { self.0.resolve() }
    }

    pub fn object(self) -> &'a H::Object {
        self.optional().expect("a required handle is null")
    }
}

impl<'a, T> In<'a, *const T> {
    pub fn follow(self) -> Option<In<'a, T>> {
        // SAFETY: a pointer in an `In` is null or valid.
        unsafe { self.0.as_ref().map(In) }
    }

    /// The array at the pointer. Written as [`array!`].
    pub fn elements(self, count: In<'a, impl Copy + TryInto<usize>>) -> In<'a, [T]> {
        Array(*self.0, PhantomData).first((*count).try_into().unwrap_or(0))
    }
}

impl<'a> In<'a, *const c_void> {
    pub fn bytes(self, count: In<'a, impl Copy + TryInto<usize>>) -> &'a [u8] {
        Array(self.0.cast(), PhantomData).first((*count).try_into().unwrap_or(0)).0
    }
}

impl In<'_, vk::AccelerationStructureVersionInfoKHR<'_>> {
    /// The two UUIDs.
    pub fn version_data(self) -> Option<[u8; 2 * vk::UUID_SIZE]> {
        Array(self.p_version_data.cast::<u8>(), PhantomData).first(2 * vk::UUID_SIZE).first_chunk().copied()
    }
}

impl In<'_, vk::RayTracingShaderGroupCreateInfoKHR<'_>> {
    /// The handle to replay, if there is one. The pointer is ignored unless the pipeline replays handles.
    pub fn replayed_handle(self) -> Option<[u8; HANDLE_BYTES]> {
        let bytes = Array(self.p_shader_group_capture_replay_handle.cast::<u8>(), PhantomData).first(HANDLE_BYTES);
        bytes.first_chunk().copied()
    }
}

impl<'a> In<'a, *const c_char> {
    pub fn string(self) -> Option<&'a CStr> {
        // SAFETY: a character pointer in an `In` is null or a C string.
        unsafe { Argument::from_raw(*self.0) }
    }
}

impl<'a> In<'a, vk::ShaderModuleCreateInfo<'_>> {
    /// The bytes of the module. Programs do pass code that is not aligned to a word.
    pub fn code_bytes(self) -> &'a [u8] {
        Array(self.p_code.cast(), PhantomData).first(self.code_size).0
    }
}

/// `field!(info.member)` is the member as an [`In`].
macro_rules! field {
    ($owner:ident . $member:ident) => {
        $owner.project(|owner| &owner.$member)
    };
}

/// `object!(info.member)` is the object behind a handle.
macro_rules! object {
    ($owner:ident . $member:ident) => {
        $crate::ffi::field!($owner.$member).object()
    };
}

/// `optional!(info.member)` is the object behind a handle, unless that is null.
macro_rules! optional {
    ($owner:ident . $member:ident) => {
        $crate::ffi::field!($owner.$member).optional()
    };
}

/// `pointer!(info.p_member)` is what a pointer points to, unless it is null.
macro_rules! pointer {
    ($owner:ident . $member:ident) => {
        $crate::ffi::field!($owner.$member).follow()
    };
}

/// `array!(info.p_members, member_count)` is an array, or an empty one if the pointer is null.
macro_rules! array {
    ($owner:ident . $member:ident, $count:ident) => {
        $crate::ffi::field!($owner.$member).elements($crate::ffi::field!($owner.$count))
    };
}

pub(crate) use {array, field, object, optional, pointer};

/// An argument that gives the length or stride of an array argument.
#[derive(Clone, Copy)]
pub struct Count<N = u32>(N);

impl<N: Copy + TryInto<usize>> Count<N> {
    pub fn get(self) -> usize {
        self.0.try_into().unwrap_or(0)
    }
}

/// An argument that points to an array.
pub struct Array<'a, T>(*const T, PhantomData<&'a T>);

impl<'a, T> Array<'a, T> {
    /// The array, or an empty one if the pointer is null.
    pub fn of(&self, count: Count) -> In<'a, [T]> {
        self.first(count.get())
    }

    /// The array whose length is a member of an input structure.
    pub fn sized_by(&self, count: In<u32>) -> In<'a, [T]> {
        self.first(*count as usize)
    }

    fn first(&self, count: usize) -> In<'a, [T]> {
        if self.0.is_null() || count == 0 {
            return In(&[]);
        }
        // SAFETY: the pointer and its count both come from the application.
        In(unsafe { std::slice::from_raw_parts(self.0, count) })
    }

    /// The elements of an array whose stride in bytes the application gives.
    pub fn strided(&self, count: Count, stride: Count) -> impl Iterator<Item = In<'a, T>> {
        (0..count.get())
            .flat_map(move |index| Array(self.0.wrapping_byte_add(index * stride.get()), PhantomData).first(1).each())
    }
}

impl<'a, T> From<In<'a, *const T>> for Array<'a, T> {
    fn from(pointer: In<'a, *const T>) -> Self {
        Self(*pointer, PhantomData)
    }
}

impl<'a> Array<'a, c_void> {
    pub fn bytes<N: Copy + TryInto<usize>>(&self, size: Count<N>) -> &'a [u8] {
        Array(self.0.cast(), PhantomData).first(size.get()).0
    }

    /// `count` values at a byte offset.
    ///
    /// # Safety
    /// The application has said that they are there.
    pub unsafe fn at<T>(&self, offset: usize, count: usize) -> In<'a, [T]> {
        Array(self.0.wrapping_byte_add(offset).cast(), PhantomData).first(count)
    }
}

/// An object of a window system's library, such as a display connection. Valid usage keeps it alive for as long as a
/// surface refers to it.
#[derive(Clone, Copy)]
pub struct Opaque(NonNull<c_void>);

// SAFETY: only its library follows the pointer. XCB and Wayland are thread-safe, and Vulkan requires `XInitThreads`.
unsafe impl Send for Opaque {}
// SAFETY: as above.
unsafe impl Sync for Opaque {}

impl Opaque {
    /// # Safety
    /// The object lives for as long as the value and its copies are used.
    pub unsafe fn new(pointer: *mut c_void) -> Self {
        Self(NonNull::new(pointer).expect("a required pointer is null"))
    }

    pub fn as_ptr(self) -> *mut c_void {
        self.0.as_ptr()
    }
}

impl In<'_, *mut c_void> {
    pub fn opaque(self) -> Opaque {
        // SAFETY: valid usage.
        unsafe { Opaque::new(*self.0) }
    }
}

impl Argument for Opaque {
    type Raw = *mut c_void;

    unsafe fn from_raw(raw: *mut c_void) -> Self {
        // SAFETY: the caller's promise.
        unsafe { Self::new(raw) }
    }
}

/// Allocation callbacks, which are not used.
pub type Allocator<'a> = Option<In<'a, vk::AllocationCallbacks<'a>>>;

impl<T> Argument for Option<In<'_, T>> {
    type Raw = *const T;

    unsafe fn from_raw(raw: *const T) -> Self {
        // SAFETY: the caller's promise.
        unsafe { raw.as_ref().map(In) }
    }
}

impl<T> Argument for In<'_, T> {
    type Raw = *const T;

    unsafe fn from_raw(raw: *const T) -> Self {
        // SAFETY: the caller's promise.
        In(unsafe { raw.as_ref() }.expect("a required pointer is null"))
    }
}

impl Argument for Option<&CStr> {
    type Raw = *const c_char;

    unsafe fn from_raw(raw: *const c_char) -> Self {
        // SAFETY: the caller's promise.
        (!raw.is_null()).then(|| unsafe { CStr::from_ptr(raw) })
    }
}

impl<T> Argument for Array<'_, T> {
    type Raw = *const T;

    unsafe fn from_raw(raw: *const T) -> Self {
        Self(raw, PhantomData)
    }
}

impl<N: Copy> Argument for Count<N> {
    type Raw = N;

    unsafe fn from_raw(raw: N) -> Self {
        Self(raw)
    }
}
