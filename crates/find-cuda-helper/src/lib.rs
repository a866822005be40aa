//! Stands in for the crate of this name, through which `cust` finds the CUDA toolkit and links the driver.
//!
//! With this one, a build needs no toolkit and its program starts without a driver. `[patch]` in the workspace's
//! manifest puts it in place. That does not reach the packaged crates or their users, who link the driver.

/// Links nothing, and tells the crate that is being built that it has to load the driver itself.
pub fn include_cuda() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=loads_driver");
}
