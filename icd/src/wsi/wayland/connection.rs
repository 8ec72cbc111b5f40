//! Requests to the compositor. Their events go to a queue of the driver's own, which the application never sees.

use super::foreign::{Window, poll};
use crate::error::{Error, Result};
use crate::wsi::frame::{Pixel, packed_size};
use crate::wsi::surface_lost;
use ash::vk;
use std::fmt::Display;
use std::io::ErrorKind::WouldBlock;
use std::os::fd::BorrowedFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use wayland_client::backend::{Backend, WaylandError};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{self as client, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

/// Set until an object's one event comes: the release of a `wl_buffer`, or that of a `wl_callback`.
#[derive(Clone)]
pub struct Awaited(Arc<AtomicBool>);

impl Awaited {
    fn new(is_pending: bool) -> Self {
        Self(Arc::new(is_pending.into()))
    }

    pub fn is_pending(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
struct Globals {
    shm: Option<WlShm>,
}

delegate_noop!(Globals: ignore WlShm);
delegate_noop!(Globals: WlShmPool);

impl<P: Proxy> Dispatch<P, Awaited> for Globals {
    fn event(_: &mut Self, _: &P, _: P::Event, awaited: &Awaited, _: &client::Connection, _: &QueueHandle<Self>) {
        awaited.0.store(false, Ordering::Relaxed);
    }
}

impl Dispatch<WlRegistry, ()> for Globals {
    fn event(
        globals: &mut Self,
        registry: &WlRegistry,
        event: wl_registry::Event,
        _: &(),
        _: &client::Connection,
        queue: &QueueHandle<Self>,
    ) {
        if let wl_registry::Event::Global { name, interface, .. } = event
            && interface == WlShm::interface().name
        {
            globals.shm.get_or_insert_with(|| registry.bind(name, 1, queue, ()));
        }
    }
}

pub struct Buffer {
    proxy: WlBuffer,
    /// Pending while the compositor holds the buffer.
    pub release: Awaited,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.proxy.destroy();
    }
}

/// The driver's use of one surface. Its buffers must be dropped first.
pub struct Connection {
    surface: WlSurface,
    globals: Globals,
    queue: EventQueue<Globals>,
    backend: Backend,
}

impl Connection {
    pub fn new(window: Window) -> Result<Self> {
        let (connection, surface) = window.borrow()?;
        let (queue, display) = (connection.new_event_queue(), connection.display());
        let listed = Awaited::new(true);
        display.get_registry(&queue.handle(), ());
        display.sync(&queue.handle(), listed.clone());
        let mut connection = Self { surface, globals: Globals::default(), queue, backend: connection.backend() };
        connection.flush()?;
        connection.wait(Duration::MAX, || !listed.is_pending())?;
        connection.shm()?;
        Ok(connection)
    }

    fn shm(&self) -> Result<&WlShm> {
        self.globals.shm.as_ref().ok_or_else(|| surface_lost("the Wayland compositor has no wl_shm"))
    }

    /// A buffer that covers a file.
    pub fn buffer(&self, file: BorrowedFd, extent: vk::Extent2D, format: Format) -> Result<Buffer> {
        let (width, height, queue) = (extent.width as i32, extent.height as i32, self.queue.handle());
        let (stride, release) = (width * size_of::<Pixel>() as i32, Awaited::new(false));
        let pool = self.shm()?.create_pool(file, packed_size(extent) as i32, &queue, ());
        let proxy = pool.create_buffer(0, width, height, stride, format, &queue, release.clone());
        pool.destroy();
        Ok(Buffer { proxy, release })
    }

    /// Asks to be told when the compositor wants a frame after the next commit.
    pub fn frame_callback(&self) -> Awaited {
        let done = Awaited::new(true);
        self.surface.frame(&self.queue.handle(), done.clone());
        done
    }

    pub fn commit(&self, buffer: &Buffer) -> Result {
        buffer.release.0.store(true, Ordering::Relaxed);
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.surface.damage(0, 0, i32::MAX, i32::MAX);
        self.surface.commit();
        self.flush()
    }

    fn flush(&self) -> Result {
        loop {
            match self.backend.flush() {
                Err(WaylandError::Io(error)) if error.kind() == WouldBlock => {
                    // A display that has failed with this code keeps giving it, and only dispatching tells the two apart.
                    self.backend.dispatch_inner_queue().map_err(broken)?;
                    poll(self.backend.poll_fd(), libc::POLLOUT, Duration::MAX);
                }
                outcome => return outcome.map_err(broken),
            }
        }
    }

    /// Takes events until `done` holds or the time is up. The application's threads may be reading the socket too.
    pub fn wait(&mut self, timeout: Duration, done: impl Fn() -> bool) -> Result {
        let (start, mut polled) = (Instant::now(), false);
        loop {
            // `dispatch_pending` does this too, but hides a failure.
            self.backend.dispatch_inner_queue().map_err(broken)?;
            self.queue.dispatch_pending(&mut self.globals).map_err(broken)?;
            let left = timeout.saturating_sub(start.elapsed());
            if done() || polled && left.is_zero() {
                return Ok(());
            }
            if let Some(reader) = self.queue.prepare_read() {
                polled = true;
                if poll(reader.connection_fd(), libc::POLLIN, left) {
                    reader.read().map_err(broken)?;
                }
            }
        }
    }
}

fn broken(cause: impl Display) -> Error {
    surface_lost(format_args!("the connection to the Wayland compositor is broken: {cause}"))
}
