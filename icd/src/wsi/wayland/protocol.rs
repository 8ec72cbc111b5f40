//! Safe requests to the compositor. Their events go to a queue of the driver's own, which the application never sees.

use super::Window;
use super::sys::{Argument, Client, Dispatcher, Handle};
use crate::error::{Error, Result};
use crate::wsi::frame::{Pixel, packed_size};
use crate::wsi::library::Variable;
use crate::wsi::surface_lost;
use ash::vk;
use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::{Duration, Instant};
use std::{io, ptr};

// Opcodes of the core protocol.
const DISPLAY_GET_REGISTRY: u32 = 1;
const REGISTRY_BIND: u32 = 0;
const REGISTRY_GLOBAL: u32 = 0;
const SHM_CREATE_POOL: u32 = 0;
const POOL_CREATE_BUFFER: u32 = 0;
const POOL_DESTROY: u32 = 1;
const BUFFER_DESTROY: u32 = 0;
const SURFACE_ATTACH: u32 = 1;
const SURFACE_DAMAGE: u32 = 2;
const SURFACE_FRAME: u32 = 3;
const SURFACE_COMMIT: u32 = 6;

/// The place of a new object's id, which the library fills in.
const NEW: Argument = Argument { object: ptr::null_mut() };

/// The two `wl_shm` formats that every compositor has.
#[derive(Clone, Copy)]
pub enum ShmFormat {
    Argb8888 = 0,
    Xrgb8888 = 1,
}

fn int(int: i32) -> Argument {
    Argument { int }
}

/// A proxy, a wrapper of one or an event queue, with the function that destroys it.
struct Object {
    client: &'static Client,
    handle: Handle,
    destroy: unsafe extern "C" fn(Handle),
    /// The request that destroys the compositor's side.
    destructor: Option<u32>,
}

// SAFETY: the library is thread-safe. Events are dispatched only through `&mut Connection`, and whoever owns a
// connection owns its objects, so they change threads together.
unsafe impl Send for Object {}

impl Object {
    fn new(client: &'static Client, handle: Handle, destroy: unsafe extern "C" fn(Handle)) -> Result<Self> {
        if handle.is_null() {
            return Err(Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, "cannot create a Wayland object"));
        }
        Ok(Self { client, handle, destroy, destructor: None })
    }

    /// # Safety
    /// The proxy has this request, with these arguments.
    unsafe fn send<const N: usize>(&self, opcode: u32, mut arguments: [Argument; N]) {
        // SAFETY: the caller's promise.
        unsafe { (self.client.wl_proxy_marshal_array)(self.handle, opcode, arguments.as_mut_ptr()) }
    }

    /// Makes an object of version 1, on the same event queue.
    ///
    /// # Safety
    /// The proxy has this request, with these arguments, and it creates an object of this interface.
    unsafe fn create<const N: usize>(&self, opcode: u32, mut arguments: [Argument; N], of: Variable) -> Result<Self> {
        let marshal = self.client.wl_proxy_marshal_array_constructor_versioned;
        // SAFETY: the caller's promise.
        let handle = unsafe { marshal(self.handle, opcode, arguments.as_mut_ptr(), of, 1) };
        Self::new(self.client, handle, self.client.wl_proxy_destroy)
    }

    /// # Safety
    /// `dispatcher` suits the proxy's events and `data`, which outlives the proxy.
    unsafe fn listen<T>(&self, dispatcher: Dispatcher, data: &T) {
        let data = ptr::from_ref(data).cast();
        // SAFETY: the caller's promise.
        unsafe { (self.client.wl_proxy_add_dispatcher)(self.handle, dispatcher, data, ptr::null_mut()) };
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        // SAFETY: the object is owned, and a destructor has no arguments.
        unsafe {
            if let Some(opcode) = self.destructor {
                self.send(opcode, []);
            }
            (self.destroy)(self.handle);
        }
    }
}

/// An object whose one event ends a wait: a `wl_buffer` for its release, or a `wl_callback`.
pub struct Awaited {
    object: Object,
    pending: Box<Cell<bool>>,
}

impl Awaited {
    fn new(object: Object, pending: bool) -> Self {
        unsafe extern "C" fn end(
            data: *const c_void,
            _: Handle,
            _: u32,
            _: *const c_void,
            _: *const Argument,
        ) -> c_int {
            // SAFETY: this is the cell given below.
            unsafe { &*data.cast::<Cell<bool>>() }.set(false);
            0
        }
        let awaited = Self { object, pending: Box::new(Cell::new(pending)) };
        // SAFETY: the cell does not move, and is dropped after the object.
        unsafe { awaited.object.listen(end, &*awaited.pending) };
        awaited
    }

    pub fn is_pending(&self) -> bool {
        self.pending.get()
    }
}

/// Notes the name of the `wl_shm` global in a `Cell<Option<u32>>`.
unsafe extern "C" fn find_shm(
    data: *const c_void,
    _: Handle,
    opcode: u32,
    _: *const c_void,
    arguments: *const Argument,
) -> c_int {
    // SAFETY: `wl_registry.global` starts with a name and an interface, and `data` is the cell.
    unsafe {
        if opcode == REGISTRY_GLOBAL && CStr::from_ptr((*arguments.add(1)).string) == c"wl_shm" {
            (*data.cast::<Cell<Option<u32>>>()).set(Some((*arguments).uint));
        }
    }
    0
}

/// The driver's use of one surface. The objects made from it must be dropped first.
pub struct Connection {
    client: &'static Client,
    window: Window,
    shm: Object,
    surface: Object,
    /// Last, since it outlives the proxies on it.
    queue: Object,
}

impl Connection {
    pub fn new(window: Window) -> Result<Self> {
        let (client, display) = (Client::get()?, window.display.as_ptr());
        let name = Cell::new(None::<u32>);
        // SAFETY: the display and the surface are live, the requests are as in the protocol, and `name` outlives the
        // registry.
        unsafe {
            let queue = Object::new(client, (client.wl_display_create_queue)(display), client.wl_event_queue_destroy)?;
            let on_queue = |proxy| {
                Object::new(client, (client.wl_proxy_create_wrapper)(proxy), client.wl_proxy_wrapper_destroy)
                    .inspect(|wrapper| (client.wl_proxy_set_queue)(wrapper.handle, queue.handle))
            };
            let registry = on_queue(display)?.create(DISPLAY_GET_REGISTRY, [NEW], client.wl_registry_interface)?;
            registry.listen(find_shm, &name);
            if (client.wl_display_roundtrip_queue)(display, queue.handle) < 0 {
                return Err(broken(io::Error::last_os_error()));
            }
            let uint = name.get().ok_or_else(|| surface_lost("the Wayland compositor has no wl_shm"))?;
            let arguments = [Argument { uint }, Argument { string: c"wl_shm".as_ptr() }, Argument { uint: 1 }, NEW];
            let shm = registry.create(REGISTRY_BIND, arguments, client.wl_shm_interface)?;
            let surface = on_queue(window.surface.as_ptr())?;
            Ok(Self { client, window, shm, surface, queue })
        }
    }

    /// A `wl_buffer` that covers a file.
    pub fn buffer(&self, file: BorrowedFd, extent: vk::Extent2D, format: ShmFormat) -> Result<Awaited> {
        let (width, height, size) = (extent.width as i32, extent.height as i32, packed_size(extent) as i32);
        let layout = [NEW, int(0), int(width), int(height), int(width * size_of::<Pixel>() as i32), int(format as i32)];
        // SAFETY: the requests are as in the protocol. The library duplicates the descriptor.
        unsafe {
            let arguments = [NEW, int(file.as_raw_fd()), int(size)];
            let mut pool = self.shm.create(SHM_CREATE_POOL, arguments, self.client.wl_shm_pool_interface)?;
            pool.destructor = Some(POOL_DESTROY);
            let mut buffer = pool.create(POOL_CREATE_BUFFER, layout, self.client.wl_buffer_interface)?;
            buffer.destructor = Some(BUFFER_DESTROY);
            Ok(Awaited::new(buffer, false))
        }
    }

    /// Asks to be told when the compositor wants a frame after the next commit.
    pub fn frame_callback(&self) -> Result<Awaited> {
        // SAFETY: the request is as in the protocol.
        Ok(Awaited::new(unsafe { self.surface.create(SURFACE_FRAME, [NEW], self.client.wl_callback_interface) }?, true))
    }

    /// Shows a buffer, which is then pending until the compositor releases it.
    pub fn commit(&mut self, buffer: &Awaited) -> Result {
        buffer.pending.set(true);
        let display = self.window.display.as_ptr();
        // SAFETY: the display is live, and the requests are as in the protocol.
        unsafe {
            self.surface.send(SURFACE_ATTACH, [Argument { object: buffer.object.handle }, int(0), int(0)]);
            self.surface.send(SURFACE_DAMAGE, [int(0), int(0), int(i32::MAX), int(i32::MAX)]);
            self.surface.send(SURFACE_COMMIT, []);
            while (self.client.wl_display_flush)(display) < 0 {
                let error = io::Error::last_os_error();
                if error.kind() != io::ErrorKind::WouldBlock || (self.client.wl_display_get_error)(display) != 0 {
                    return Err(broken(error));
                }
                self.poll(libc::POLLOUT, Duration::MAX);
            }
        }
        Ok(())
    }

    /// Whether the socket became ready in time.
    fn poll(&self, events: i16, timeout: Duration) -> bool {
        // SAFETY: the display is live, and there is one `pollfd`.
        unsafe {
            let fd = (self.client.wl_display_get_fd)(self.window.display.as_ptr());
            let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(c_int::MAX);
            libc::poll(&mut libc::pollfd { fd, events, revents: 0 }, 1, milliseconds) > 0
        }
    }

    /// Takes events until `done` holds or the time is up. The application's threads may be reading the socket too.
    pub fn wait(&mut self, timeout: Duration, done: impl Fn() -> bool) -> Result {
        let (client, display, queue) = (self.client, self.window.display.as_ptr(), self.queue.handle);
        let check = |status: c_int| if status < 0 { Err(broken(io::Error::last_os_error())) } else { Ok(()) };
        let (start, mut polled) = (Instant::now(), false);
        loop {
            // SAFETY: the display and the queue are live, and each prepared read is either made or cancelled.
            unsafe {
                check((client.wl_display_dispatch_queue_pending)(display, queue))?;
                let left = timeout.saturating_sub(start.elapsed());
                if done() || polled && left.is_zero() {
                    return Ok(());
                }
                if (client.wl_display_prepare_read_queue)(display, queue) == 0 {
                    polled = true;
                    if self.poll(libc::POLLIN, left) {
                        check((client.wl_display_read_events)(display))?;
                    } else {
                        (client.wl_display_cancel_read)(display);
                    }
                }
            }
        }
    }
}

fn broken(cause: io::Error) -> Error {
    surface_lost(format_args!("the connection to the Wayland compositor is broken: {cause}"))
}
