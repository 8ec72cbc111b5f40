//! The parts of libwayland-client that are used.

use crate::wsi::library::{Variable, library};
use std::ffi::{c_char, c_int, c_void};

/// A `wl_display`, `wl_event_queue` or `wl_proxy`.
pub type Handle = *mut c_void;

/// A `wl_argument`.
#[derive(Clone, Copy)]
#[repr(C)]
pub union Argument {
    pub int: i32,
    pub uint: u32,
    pub string: *const c_char,
    pub object: Handle,
}

/// Takes the listener's data, the proxy, the event's opcode, its description and its arguments.
pub type Dispatcher = unsafe extern "C" fn(*const c_void, Handle, u32, *const c_void, *const Argument) -> c_int;

library! { Client = c"libwayland-client.so.0" {
    wl_buffer_interface: Variable,
    wl_callback_interface: Variable,
    wl_registry_interface: Variable,
    wl_shm_interface: Variable,
    wl_shm_pool_interface: Variable,
    wl_display_cancel_read: unsafe extern "C" fn(Handle),
    wl_display_create_queue: unsafe extern "C" fn(Handle) -> Handle,
    wl_display_dispatch_queue_pending: unsafe extern "C" fn(Handle, Handle) -> c_int,
    wl_display_flush: unsafe extern "C" fn(Handle) -> c_int,
    wl_display_get_error: unsafe extern "C" fn(Handle) -> c_int,
    wl_display_get_fd: unsafe extern "C" fn(Handle) -> c_int,
    wl_display_prepare_read_queue: unsafe extern "C" fn(Handle, Handle) -> c_int,
    wl_display_read_events: unsafe extern "C" fn(Handle) -> c_int,
    wl_display_roundtrip_queue: unsafe extern "C" fn(Handle, Handle) -> c_int,
    wl_event_queue_destroy: unsafe extern "C" fn(Handle),
    wl_proxy_add_dispatcher: unsafe extern "C" fn(Handle, Dispatcher, *const c_void, *mut c_void) -> c_int,
    wl_proxy_create_wrapper: unsafe extern "C" fn(Handle) -> Handle,
    wl_proxy_destroy: unsafe extern "C" fn(Handle),
    wl_proxy_marshal_array: unsafe extern "C" fn(Handle, u32, *mut Argument),
    wl_proxy_marshal_array_constructor_versioned:
        unsafe extern "C" fn(Handle, u32, *mut Argument, Variable, u32) -> Handle,
    wl_proxy_set_queue: unsafe extern "C" fn(Handle, Handle),
    wl_proxy_wrapper_destroy: unsafe extern "C" fn(Handle),
}}
