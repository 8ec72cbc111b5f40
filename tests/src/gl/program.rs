//! Programs, and the meshes and buffers that they work on.

use super::{Gl, gl_call};
use crate::Stage;
use crate::scene::{Matrix, Mesh, Vertex};
use std::ffi::{CStr, c_char};
use std::mem::offset_of;

/// The name, components and offset of each member of a [`Vertex`], in the order of their locations.
const ATTRIBUTES: [(&CStr, i32, usize); 3] = [
    (c"position", 3, offset_of!(Vertex, position)),
    (c"normal", 3, offset_of!(Vertex, normal)),
    (c"uv", 2, offset_of!(Vertex, uv)),
];

pub struct Program<'g> {
    gl: &'g Gl,
    name: u32,
    tessellates: bool,
}

/// A [`Mesh`] in buffers. A vertex shader reads it as `position`, `normal` and `uv`.
pub struct Triangles {
    vertex_array: u32,
    indices: u32,
}

impl Gl {
    /// Compiles and links sources, each of which starts with its `#version`.
    #[track_caller]
    pub fn program(&self, sources: &[(Stage, &str)]) -> Program<'_> {
        const LINK_STATUS: u32 = 0x8B82;
        let (mut log, mut length, mut linked) = ([0u8; 4096], 0, 0);
        // SAFETY: the calls are as in OpenGL's header, and each is given the length of its text.
        unsafe {
            let name = gl_call!(self, glCreateProgram() -> u32);
            for &(stage, source) in sources {
                let kind = match stage {
                    Stage::Vertex => 0x8B31,
                    Stage::Control => 0x8E88,
                    Stage::Evaluation => 0x8E87,
                    Stage::Geometry => 0x8DD9,
                    Stage::Fragment => 0x8B30,
                    Stage::Compute => 0x91B9,
                    other => panic!("OpenGL has no {other:?} stage"),
                };
                let shader = gl_call!(self, glCreateShader(kind => u32) -> u32);
                gl_call!(self, glShaderSource(
                    shader => u32, 1 => i32, &source.as_ptr() => &*const u8, &(source.len() as i32) => &i32
                ));
                gl_call!(self, glCompileShader(shader => u32));
                gl_call!(self, glGetShaderInfoLog(
                    shader => u32, log.len() as i32 => i32, &mut length => &mut u32, log.as_mut_ptr() => *mut u8
                ));
                assert!(length == 0, "{stage:?}: {}", String::from_utf8_lossy(&log[..length as usize]));
                gl_call!(self, glAttachShader(name => u32, shader => u32));
            }
            for (location, (attribute, ..)) in (0..).zip(ATTRIBUTES) {
                gl_call!(self, glBindAttribLocation(name => u32, location => u32, attribute.as_ptr() => *const c_char));
            }
            gl_call!(self, glLinkProgram(name => u32));
            gl_call!(self, glGetProgramiv(name => u32, LINK_STATUS => u32, &mut linked => &mut i32));
            gl_call!(self, glGetProgramInfoLog(
                name => u32, log.len() as i32 => i32, &mut length => &mut u32, log.as_mut_ptr() => *mut u8
            ));
            assert!(linked != 0, "{}", String::from_utf8_lossy(&log[..length as usize]));
            Program { gl: self, name, tessellates: sources.iter().any(|(stage, _)| *stage == Stage::Evaluation) }
        }
    }

    /// Makes a buffer and leaves it bound to `target`.
    fn buffer(&self, target: u32, bytes: &[u8]) -> u32 {
        const STATIC_DRAW: u32 = 0x88E4;
        let mut name = 0;
        // SAFETY: the calls are as in OpenGL's header, and the length is that of the data.
        unsafe {
            gl_call!(self, glGenBuffers(1 => i32, &mut name => &mut u32));
            gl_call!(self, glBindBuffer(target => u32, name => u32));
            gl_call!(self, glBufferData(
                target => u32, bytes.len() => usize, bytes.as_ptr() => *const u8, STATIC_DRAW => u32
            ));
        }
        name
    }

    pub fn mesh(&self, mesh: &Mesh) -> Triangles {
        const ARRAY_BUFFER: u32 = 0x8892;
        const ELEMENT_ARRAY_BUFFER: u32 = 0x8893;
        const FLOAT: u32 = 0x1406;
        let mut vertex_array = 0;
        // SAFETY: the calls are as in OpenGL's header. With a buffer bound, an attribute's pointer is an offset.
        unsafe {
            gl_call!(self, glGenVertexArrays(1 => i32, &mut vertex_array => &mut u32));
            gl_call!(self, glBindVertexArray(vertex_array => u32));
            self.buffer(ARRAY_BUFFER, bytemuck::cast_slice(&mesh.vertices));
            self.buffer(ELEMENT_ARRAY_BUFFER, bytemuck::cast_slice(&mesh.indices));
            for (location, (_, components, offset)) in (0..).zip(ATTRIBUTES) {
                gl_call!(self, glEnableVertexAttribArray(location => u32));
                gl_call!(self, glVertexAttribPointer(
                    location => u32, components => i32, FLOAT => u32, false => bool,
                    size_of::<Vertex>() as i32 => i32, offset => usize
                ));
            }
        }
        Triangles { vertex_array, indices: mesh.indices.len() as u32 }
    }
}

impl Program<'_> {
    fn bind(&self) {
        // SAFETY: the call is as in OpenGL's header.
        unsafe { gl_call!(self.gl, glUseProgram(self.name => u32)) };
    }

    /// Sets a `uniform mat4`.
    pub fn set_matrix(&self, uniform: &CStr, matrix: Matrix) {
        self.bind();
        // SAFETY: the calls are as in OpenGL's header.
        unsafe {
            let at =
                gl_call!(self.gl, glGetUniformLocation(self.name => u32, uniform.as_ptr() => *const c_char) -> i32);
            assert!(at >= 0, "the program has no uniform {uniform:?}");
            gl_call!(self.gl, glUniformMatrix4fv(at => i32, 1 => i32, false => bool, &matrix => &Matrix));
        }
    }

    /// With tessellation, each triangle is a patch.
    pub fn draw(&self, mesh: &Triangles) {
        const TRIANGLES: u32 = 0x0004;
        const PATCHES: u32 = 0x000E;
        const UNSIGNED_INT: u32 = 0x1405;
        let mode = if self.tessellates { PATCHES } else { TRIANGLES };
        self.bind();
        // SAFETY: the calls are as in OpenGL's header, and the vertex array has a buffer of indices.
        unsafe {
            gl_call!(self.gl, glBindVertexArray(mesh.vertex_array => u32));
            gl_call!(self.gl, glDrawElements(mode => u32, mesh.indices => u32, UNSIGNED_INT => u32, 0 => usize));
        }
    }

    /// Runs workgroups with `words` as the storage buffer of binding 0, and returns what it then holds.
    pub fn dispatch(&self, groups: u32, words: &[u32]) -> Vec<u32> {
        const STORAGE_BUFFER: u32 = 0x90D2;
        const MAP_READ: u32 = 1;
        let gl = self.gl;
        let buffer = gl.buffer(STORAGE_BUFFER, bytemuck::cast_slice(words));
        self.bind();
        // SAFETY: the calls are as in OpenGL's header, and the mapping is as long as `words`.
        unsafe {
            gl_call!(gl, glBindBufferBase(STORAGE_BUFFER => u32, 0 => u32, buffer => u32));
            gl_call!(gl, glDispatchCompute(groups => u32, 1 => u32, 1 => u32));
            gl_call!(gl, glMemoryBarrier(u32::MAX => u32));
            let mapped = gl_call!(gl, glMapBufferRange(
                STORAGE_BUFFER => u32, 0 => usize, size_of_val(words) => usize, MAP_READ => u32
            ) -> *const u32);
            gl.finish();
            let result = std::slice::from_raw_parts(mapped, words.len()).to_vec();
            gl_call!(gl, glUnmapBuffer(STORAGE_BUFFER => u32) -> u8);
            result
        }
    }
}
