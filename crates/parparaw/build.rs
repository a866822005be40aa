//! Asks the crate that links the CUDA driver for `cust`. Where that links nothing, it sets `loads_driver`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(loads_driver)");
    #[cfg(feature = "cuda")]
    find_cuda_helper::include_cuda();
}
