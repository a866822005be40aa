//! `cargo xtask test`

use anyhow::Result;

use crate::driver::Driver;
use crate::shell::{Run, cargo};

#[derive(clap::Args)]
pub struct Args {
    /// Run the GPU engine's tests on this machine's NVIDIA GPU, in place of the simulator
    #[arg(long)]
    gpu: bool,
}

pub fn run(args: &Args) -> Result<()> {
    cargo("test --locked --workspace").run()?;
    let driver = if args.gpu { Driver::real() } else { Driver::simulated() }?;
    // The tests that need a driver have `cuda` in their path.
    let packages = "--package parparaw --package parparaw-cli --package parparaw-tests";
    driver.cargo(&format!("test --locked {packages} --features cuda --tests cuda")).run()
}
