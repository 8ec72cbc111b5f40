//! Framebuffers.

use super::{Gl, RGBA, RGBA8, UNSIGNED_BYTE, gl_call};

const FRAMEBUFFER: u32 = 0x8D40;
const DRAW_FRAMEBUFFER: u32 = 0x8CA9;
const COLOR: (u32, u32) = (0x8CE0, RGBA8);
const DEPTH: (u32, u32) = (0x8D00, 0x8CAC);
const COLOR_BIT: u32 = 0x4000;

/// 8-bit colour and 32-bit depth.
pub struct Frame<'g> {
    gl: &'g Gl,
    size: [u32; 2],
    drawn: u32,
    /// Where a multisampled frame is resolved to.
    resolved: Option<u32>,
}

impl Gl {
    pub fn frame(&self, size: [u32; 2], samples: u32) -> Frame<'_> {
        let drawn = self.framebuffer(size, if samples > 1 { samples } else { 0 }, &[COLOR, DEPTH]);
        Frame { gl: self, size, drawn, resolved: (samples > 1).then(|| self.framebuffer(size, 0, &[COLOR])) }
    }

    /// Each attachment is its attachment point and its format.
    fn framebuffer(&self, [width, height]: [u32; 2], samples: u32, attachments: &[(u32, u32)]) -> u32 {
        const RENDERBUFFER: u32 = 0x8D41;
        const COMPLETE: u32 = 0x8CD5;
        let (mut framebuffer, mut storage) = (0, 0);
        // SAFETY: the calls are as in OpenGL's header.
        unsafe {
            gl_call!(self, glGenFramebuffers(1 => i32, &mut framebuffer => &mut u32));
            gl_call!(self, glBindFramebuffer(FRAMEBUFFER => u32, framebuffer => u32));
            for &(point, format) in attachments {
                gl_call!(self, glGenRenderbuffers(1 => i32, &mut storage => &mut u32));
                gl_call!(self, glBindRenderbuffer(RENDERBUFFER => u32, storage => u32));
                gl_call!(self, glRenderbufferStorageMultisample(
                    RENDERBUFFER => u32, samples => u32, format => u32, width => u32, height => u32
                ));
                gl_call!(self, glFramebufferRenderbuffer(
                    FRAMEBUFFER => u32, point => u32, RENDERBUFFER => u32, storage => u32
                ));
            }
            assert_eq!(gl_call!(self, glCheckFramebufferStatus(FRAMEBUFFER => u32) -> u32), COMPLETE);
        }
        framebuffer
    }
}

impl Frame<'_> {
    /// Clears, lets `draw` draw with the depth test on, resolves, and waits for it all.
    #[track_caller]
    pub fn render(&self, [red, green, blue, alpha]: [f32; 4], draw: impl FnOnce()) {
        const DEPTH_TEST: u32 = 0x0B71;
        const DEPTH_BIT: u32 = 0x0100;
        const NEAREST: u32 = 0x2600;
        let Self { gl, size: [width, height], .. } = *self;
        // SAFETY: the calls are as in OpenGL's header.
        unsafe {
            gl_call!(gl, glBindFramebuffer(FRAMEBUFFER => u32, self.drawn => u32));
            gl_call!(gl, glViewport(0 => i32, 0 => i32, width => u32, height => u32));
            gl_call!(gl, glEnable(DEPTH_TEST => u32));
            gl_call!(gl, glClearColor(red => f32, green => f32, blue => f32, alpha => f32));
            gl_call!(gl, glClear(COLOR_BIT | DEPTH_BIT => u32));
            draw();
            if let Some(resolved) = self.resolved {
                gl_call!(gl, glBindFramebuffer(DRAW_FRAMEBUFFER => u32, resolved => u32));
                gl_call!(gl, glBlitFramebuffer(
                    0 => i32, 0 => i32, width => u32, height => u32, 0 => i32, 0 => i32, width => u32, height => u32,
                    COLOR_BIT => u32, NEAREST => u32
                ));
            }
        }
        gl.finish();
    }

    /// The first row is the one at y = -1.
    pub fn read(&self) -> Vec<[u8; 4]> {
        let Self { gl, size: [width, height], .. } = *self;
        let mut pixels = vec![[0; 4]; (width * height) as usize];
        // SAFETY: the calls are as in OpenGL's header, and there is room for every pixel.
        unsafe {
            gl_call!(gl, glBindFramebuffer(FRAMEBUFFER => u32, self.resolved.unwrap_or(self.drawn) => u32));
            gl_call!(gl, glReadPixels(
                0 => i32, 0 => i32, width => u32, height => u32, RGBA => u32, UNSIGNED_BYTE => u32,
                pixels.as_mut_ptr() => *mut [u8; 4]
            ));
        }
        gl.finish();
        pixels
    }
}
