//! The floating-point mode in which shaders are compiled and run.

/// Selects rounding to nearest, denormals and masked exceptions. A new thread inherits its creator's mode, and the
/// creator is the application's.
pub fn use_default_float_mode() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this is the mode that Rust assumes.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x1f80_u32, options(nostack, readonly));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: this is the mode that Rust assumes.
    unsafe {
        std::arch::asm!("msr fpcr, xzr", options(nostack, nomem));
    }
}
