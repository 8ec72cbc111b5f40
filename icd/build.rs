fn main() {
    // The pool's threads outlive every instance, so the loader must not be able to unmap their code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    println!("cargo::rerun-if-changed=build.rs");
}
