//! The floating-point mode in which shaders are compiled and run.

use std::arch::asm;
use std::marker::PhantomData;

/// The contents of the register that holds the mode: MXCSR or FPCR.
#[derive(Clone, Copy)]
struct Mode(u32);

#[cfg(target_arch = "x86_64")]
impl Mode {
    const DEFAULT: Self = Self(0x1f80);
    /// These record the exceptions so far, and change no result.
    const STATUS_BITS: u32 = 0x3f;

    #[inline(always)]
    fn get() -> Self {
        let mut bits = 0;
        // SAFETY: this writes only `bits`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        Self(bits)
    }

    #[inline(always)]
    fn set(self) {
        // SAFETY: the mode is the one that Rust assumes, or the application's as the driver returns to it.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &self.0, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
impl Mode {
    const DEFAULT: Self = Self(0);
    const STATUS_BITS: u32 = 0;

    #[inline(always)]
    fn get() -> Self {
        let bits: u64;
        // SAFETY: this only reads the register.
        unsafe { asm!("mrs {}, fpcr", out(reg) bits, options(nostack, preserves_flags)) };
        Self(bits as u32)
    }

    #[inline(always)]
    fn set(self) {
        // SAFETY: the mode is the one that Rust assumes, or the application's as the driver returns to it.
        unsafe { asm!("msr fpcr, {}", in(reg) u64::from(self.0), options(nostack)) };
    }
}

/// Selects rounding to nearest, denormals and masked exceptions. A new thread inherits its creator's mode, and the
/// creator is the application's.
pub fn use_default_float_mode() {
    Mode::DEFAULT.set();
}

/// Keeps an application's thread in the default mode until it is dropped, and then gives it its own mode back.
pub struct DefaultFloatMode {
    /// `None` if that is the default. Writing the register is much slower than reading it.
    own: Option<Mode>,
    _on_one_thread: PhantomData<*const ()>,
}

impl DefaultFloatMode {
    #[inline(always)]
    pub fn enter() -> Self {
        let own = Some(Mode::get()).filter(|mode| mode.0 | Mode::STATUS_BITS != Mode::DEFAULT.0 | Mode::STATUS_BITS);
        if own.is_some() {
            Mode::DEFAULT.set();
        }
        Self { own, _on_one_thread: PhantomData }
    }
}

impl Drop for DefaultFloatMode {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(own) = self.own {
            own.set();
        }
    }
}
