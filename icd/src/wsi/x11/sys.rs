//! The parts of libxcb, libxcb-shm and libX11-xcb that are used.

use crate::wsi::library::{Variable, library};
use std::ffi::{c_int, c_uint, c_void};

pub type Handle = *mut c_void;

pub const Z_PIXMAP: u8 = 2;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cookie(c_uint);

/// The start of an error.
#[repr(C)]
pub struct ErrorPacket {
    _kind: u8,
    pub code: u8,
}

/// The 8 bytes that start a reply.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Header {
    _kind: u8,
    pub detail: u8,
    _sequence: u16,
    _length: u32,
}

// Each reply is declared only as far as it is read.

#[derive(Clone, Copy)]
#[repr(C)]
pub struct GeometryReply {
    /// The detail is the depth.
    pub header: Header,
    _root: u32,
    _position: [i16; 2],
    pub width: u16,
    pub height: u16,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct AttributesReply {
    _header: Header,
    pub visual: u32,
}

#[repr(C)]
pub struct ExtensionReply {
    _header: Header,
    pub present: u8,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct VersionReply {
    _header: Header,
    pub version: [u16; 2],
}

pub type ReplyFunction<T> = unsafe extern "C" fn(Handle, Cookie, *mut *mut ErrorPacket) -> *mut T;

library! { Xcb = c"libxcb.so.1" {
    xcb_connection_has_error: unsafe extern "C" fn(Handle) -> c_int,
    xcb_create_gc_checked: unsafe extern "C" fn(Handle, u32, u32, u32, *const c_void) -> Cookie,
    xcb_free_gc_checked: unsafe extern "C" fn(Handle, u32) -> Cookie,
    xcb_generate_id: unsafe extern "C" fn(Handle) -> u32,
    xcb_get_extension_data: unsafe extern "C" fn(Handle, Variable) -> *const ExtensionReply,
    xcb_get_file_descriptor: unsafe extern "C" fn(Handle) -> c_int,
    xcb_get_geometry: unsafe extern "C" fn(Handle, u32) -> Cookie,
    xcb_get_geometry_reply: ReplyFunction<GeometryReply>,
    xcb_get_setup: unsafe extern "C" fn(Handle) -> *const [u16; 4],
    xcb_get_window_attributes: unsafe extern "C" fn(Handle, u32) -> Cookie,
    xcb_get_window_attributes_reply: ReplyFunction<AttributesReply>,
    xcb_put_image_checked:
        unsafe extern "C" fn(Handle, u8, u32, u32, u16, u16, i16, i16, u8, u8, u32, *const u8) -> Cookie,
    xcb_request_check: unsafe extern "C" fn(Handle, Cookie) -> *mut ErrorPacket,
}}

library! { XcbShm = c"libxcb-shm.so.0" {
    xcb_shm_attach_fd_checked: unsafe extern "C" fn(Handle, u32, i32, u8) -> Cookie,
    xcb_shm_detach_checked: unsafe extern "C" fn(Handle, u32) -> Cookie,
    xcb_shm_id: Variable,
    xcb_shm_put_image_checked:
        unsafe extern "C" fn(Handle, u32, u32, u16, u16, u16, u16, u16, u16, i16, i16, u8, u8, u8, u32, u32) -> Cookie,
    xcb_shm_query_version: unsafe extern "C" fn(Handle) -> Cookie,
    xcb_shm_query_version_reply: ReplyFunction<VersionReply>,
}}

library! { XlibXcb = c"libX11-xcb.so.1" {
    XGetXCBConnection: unsafe extern "C" fn(Handle) -> Handle,
}}
