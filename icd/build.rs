fn main() {
    // The pool's threads outlive every instance, so the loader must not be able to unmap their code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    // Cached machine code is tied to the build ID.
    println!("cargo::rustc-link-arg=-Wl,--build-id=sha1");
    println!("cargo::rerun-if-changed=build.rs");
}
