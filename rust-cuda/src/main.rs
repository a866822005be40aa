//! Compiles the kernels with rust-cuda. `cargo xtask build-kernels --backend rust-cuda` runs this.
//!
//! The first argument is the PTX file to write. The others go to the `cargo build` of the device crate.

use std::env;
use std::error::Error;

use cuda_builder::{CudaBuilder, NvvmArch};

/// Jump threading can copy a barrier into divergent branches. `CudaBuilder` sets rustc's flags itself, so
/// this one goes through the profile.
const NO_JUMP_THREADING: [&str; 3] = [
    "-Zprofile-rustflags",
    "--config",
    "profile.release.package.parparaw-device.rustflags=['-Zmir-enable-passes=-JumpThreading']",
];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (ptx, cargo_arguments) = arguments.split_first().ok_or("expected the path of the PTX to write")?;
    CudaBuilder::new(concat!(env!("CARGO_MANIFEST_DIR"), "/device"))
        .arch(NvvmArch::Compute70)
        // Floats must round exactly as they do on the CPU.
        .fma_contraction(false)
        .generate_line_info(false)
        .build_args(&NO_JUMP_THREADING)
        .build_args(cargo_arguments)
        .copy_to(ptx)
        .build()
        .map_err(|error| error.to_string())?;
    Ok(())
}
