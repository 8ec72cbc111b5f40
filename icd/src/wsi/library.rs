//! System libraries that are opened at run time.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;

/// A library, which is never closed.
pub struct Library {
    handle: NonNull<c_void>,
    name: &'static CStr,
}

impl Library {
    pub fn open(name: &'static CStr) -> Result<Self, String> {
        // SAFETY: the name is a C string, and window-system libraries are sound to load.
        let handle = NonNull::new(unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL) });
        handle.map(|handle| Self { handle, name }).ok_or_else(|| {
            // SAFETY: after a failure, `dlerror` gives this thread a C string.
            let cause = unsafe { CStr::from_ptr(libc::dlerror()) };
            format!("cannot open {}: {}", name.to_string_lossy(), cause.to_string_lossy())
        })
    }

    /// # Safety
    /// `name` ends in NUL, and `T` is the type of a pointer to that symbol.
    pub unsafe fn symbol<T: Copy>(&self, name: &str) -> Result<T, String> {
        const { assert!(size_of::<T>() == size_of::<*mut c_void>()) };
        // SAFETY: the library is open, and the name is a C string.
        let address = unsafe { libc::dlsym(self.handle.as_ptr(), name.as_ptr().cast()) };
        if address.is_null() {
            return Err(format!("{} has no {}", self.name.to_string_lossy(), name.trim_end_matches('\0')));
        }
        // SAFETY: the caller's promise.
        Ok(unsafe { std::mem::transmute_copy(&address) })
    }
}

/// Declares a structure with a member for each symbol of a library, and `get`, which opens the library once.
macro_rules! library {
    ($name:ident = $file:literal { $($symbol:ident: $type:ty,)* }) => {
        #[allow(non_snake_case, reason = "the library's own names")]
        pub struct $name {
            $(pub $symbol: $type,)*
        }

        impl $name {
            pub fn get() -> $crate::error::Result<&'static Self> {
                static LOADED: std::sync::LazyLock<std::result::Result<$name, String>> = std::sync::LazyLock::new(|| {
                    let library = $crate::wsi::library::Library::open($file)?;
                    // SAFETY: each type is declared as in the library's header.
                    unsafe { Ok($name { $($symbol: library.symbol(concat!(stringify!($symbol), "\0"))?,)* }) }
                });
                LOADED.as_ref().map_err($crate::wsi::surface_lost)
            }
        }
    };
}

pub(super) use library;

/// The address of a variable that only its library reads and writes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Variable(*mut c_void);

// SAFETY: the address is only handed back to its library, which is thread-safe.
unsafe impl Send for Variable {}
// SAFETY: as above.
unsafe impl Sync for Variable {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_library_or_symbol_is_named() {
        assert!(Library::open(c"libpumice-absent.so").err().unwrap().contains("cannot open libpumice-absent.so"));
        // SAFETY: there is no such symbol.
        let symbol = unsafe { Library::open(c"libm.so.6").unwrap().symbol::<Variable>("absent\0") };
        assert_eq!(symbol.err().unwrap(), "libm.so.6 has no absent");
    }
}
