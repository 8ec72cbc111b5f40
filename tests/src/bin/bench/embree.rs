//! The little of Embree 4 that the benchmark calls. The library is loaded at run time.

use crate::courtyard::Ray;
use libloading::Library;
use pumice_tests::scene::{Mesh, Vector, Vertex};
use std::array::from_fn;
use std::ffi::{CString, c_char, c_void};
use std::path::Path;

pub const PACKET: usize = 8;

const GEOMETRY_TYPE_TRIANGLE: u32 = 0;
const BUFFER_TYPE_INDEX: u32 = 0;
const BUFFER_TYPE_VERTEX: u32 = 1;
const FORMAT_UINT3: u32 = 0x5003;
const FORMAT_FLOAT3: u32 = 0x9003;

/// A device, a scene or a geometry.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Handle(*mut c_void);

/// An `RTCRayHit`. The hit has room for more levels of instances than Embree's default of one.
#[repr(C, align(16))]
struct RayHit {
    origin: Vector,
    near: f32,
    direction: Vector,
    time: f32,
    far: f32,
    mask: u32,
    id: u32,
    flags: u32,
    hit: [u32; 16],
}

/// An `RTCRayHit8`, which has each field of [`RayHit`] for eight rays, and then the mask of those that are valid.
#[repr(C, align(32))]
struct Packet {
    origin: [[f32; PACKET]; 3],
    near: [f32; PACKET],
    direction: [[f32; PACKET]; 3],
    time: [f32; PACKET],
    far: [f32; PACKET],
    mask: [u32; PACKET],
    id: [u32; PACKET],
    flags: [u32; PACKET],
    hit: [[u32; PACKET]; 16],
    valid: [i32; PACKET],
}

type Act = unsafe extern "C" fn(Handle);

/// A scene of one mesh, with Embree's default quality and flags.
pub struct Scene {
    device: Handle,
    scene: Handle,
    geometry: Handle,
    update_buffer: unsafe extern "C" fn(Handle, u32, u32),
    commit_geometry: Act,
    commit_scene: Act,
    device_error: unsafe extern "C" fn(Handle) -> u32,
    intersect: unsafe extern "C" fn(Handle, *mut RayHit, *mut c_void),
    intersect_packet: unsafe extern "C" fn(*const i32, Handle, *mut Packet, *mut c_void),
    /// For the geometry, the scene and the device.
    release: [Act; 3],
}

// SAFETY: the methods that take `&self` trace rays, which Embree lets any number of threads do.
unsafe impl Sync for Scene {}

impl Scene {
    /// Copies the mesh, and builds the scene with this many threads.
    pub fn new(library: &Path, mesh: &Mesh, threads: usize) -> Result<Self, Box<dyn std::error::Error>> {
        type NewBuffer = unsafe extern "C" fn(Handle, u32, u32, u32, usize, usize) -> *mut u8;
        let settings = CString::new(format!("threads={threads}"))?;
        // SAFETY: each type is that of Embree 4's prototype, each handle and buffer is checked before its use, and the
        // library is never unloaded, since its threads outlive a device.
        let mut scene = unsafe {
            let library: &Library = Box::leak(Box::new(Library::new(library)?));
            let act = |name: &[u8]| library.get::<Act>(name).map(|symbol| *symbol);
            let made =
                |handle: Handle| if handle.0.is_null() { Err("Embree cannot make an object") } else { Ok(handle) };
            let device = made(library.get::<unsafe extern "C" fn(*const c_char) -> Handle>(b"rtcNewDevice")?(
                settings.as_ptr(),
            ))?;
            let scene = made(library.get::<unsafe extern "C" fn(Handle) -> Handle>(b"rtcNewScene")?(device))?;
            let geometry = made(library.get::<unsafe extern "C" fn(Handle, u32) -> Handle>(b"rtcNewGeometry")?(
                device,
                GEOMETRY_TYPE_TRIANGLE,
            ))?;
            let buffers: [(_, _, _, &[u8]); 2] = [
                (BUFFER_TYPE_VERTEX, FORMAT_FLOAT3, size_of::<Vertex>(), bytemuck::cast_slice(&mesh.vertices)),
                (BUFFER_TYPE_INDEX, FORMAT_UINT3, size_of::<[u32; 3]>(), bytemuck::cast_slice(&mesh.indices)),
            ];
            for (kind, format, stride, bytes) in buffers {
                let buffer = library.get::<NewBuffer>(b"rtcSetNewGeometryBuffer")?(
                    geometry,
                    kind,
                    0,
                    format,
                    stride,
                    bytes.len() / stride,
                );
                made(Handle(buffer.cast()))?;
                buffer.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            }
            library.get::<unsafe extern "C" fn(Handle, Handle) -> u32>(b"rtcAttachGeometry")?(scene, geometry);
            Self {
                device,
                scene,
                geometry,
                update_buffer: *library.get(b"rtcUpdateGeometryBuffer")?,
                commit_geometry: act(b"rtcCommitGeometry")?,
                commit_scene: act(b"rtcCommitScene")?,
                device_error: *library.get(b"rtcGetDeviceError")?,
                intersect: *library.get(b"rtcIntersect1")?,
                intersect_packet: *library.get(b"rtcIntersect8")?,
                release: [act(b"rtcReleaseGeometry")?, act(b"rtcReleaseScene")?, act(b"rtcReleaseDevice")?],
            }
        };
        scene.build();
        Ok(scene)
    }

    /// Builds the scene anew, as Embree does for a scene that is not dynamic.
    pub fn build(&mut self) {
        // SAFETY: the handles are live, and no thread is tracing.
        let error = unsafe {
            (self.update_buffer)(self.geometry, BUFFER_TYPE_VERTEX, 0);
            (self.commit_geometry)(self.geometry);
            (self.commit_scene)(self.scene);
            (self.device_error)(self.device)
        };
        assert_eq!(error, 0, "Embree's build failed");
    }

    /// The distance to the nearest hit, or else to the ray's end.
    pub fn distance(&self, &Ray { origin, near, direction, far }: &Ray) -> f32 {
        let mut ray =
            RayHit { origin, near, direction, time: 0.0, far, mask: u32::MAX, id: 0, flags: 0, hit: [u32::MAX; _] };
        // SAFETY: the scene is built, and the arguments are optional.
        unsafe { (self.intersect)(self.scene, &raw mut ray, std::ptr::null_mut()) };
        ray.far
    }

    /// The same for a packet.
    pub fn distances(&self, rays: &[Ray; PACKET]) -> [f32; PACKET] {
        let mut packet = Packet {
            origin: from_fn(|axis| rays.map(|ray| ray.origin[axis])),
            near: rays.map(|ray| ray.near),
            direction: from_fn(|axis| rays.map(|ray| ray.direction[axis])),
            time: [0.0; _],
            far: rays.map(|ray| ray.far),
            mask: [u32::MAX; _],
            id: [0; _],
            flags: [0; _],
            hit: [[u32::MAX; _]; _],
            valid: [-1; _],
        };
        // SAFETY: the scene is built, the mask is aligned like the packet, and the arguments are optional.
        unsafe {
            (self.intersect_packet)((&raw const packet.valid).cast(), self.scene, &raw mut packet, std::ptr::null_mut())
        };
        packet.far
    }
}

impl Drop for Scene {
    fn drop(&mut self) {
        for (release, handle) in self.release.into_iter().zip([self.geometry, self.scene, self.device]) {
            // SAFETY: this is the handle's last use.
            unsafe { release(handle) };
        }
    }
}
