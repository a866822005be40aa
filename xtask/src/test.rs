//! `cargo xtask test`

use std::process::Command;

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
    on_device(&driver).run()
}

/// Runs the tests that need a driver, which have `cuda` in their path.
pub fn on_device(driver: &Driver) -> Command {
    let packages = "--package parparaw --package parparaw-cli --package parparaw-tests";
    let features = if driver.is_simulated { "cuda" } else { "cuda,real-gpu" };
    driver.cargo(&format!("test --locked {packages} --features {features} --tests cuda"))
}
