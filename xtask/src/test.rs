//! `cargo xtask test`

use anyhow::Result;

use crate::shell::{Run, cargo};

#[derive(clap::Args)]
pub struct Args {
    /// Run the GPU engine's tests on this machine's NVIDIA GPU, in place of the simulator
    #[arg(long)]
    gpu: bool,
}

pub fn run(args: &Args) -> Result<()> {
    cargo("test --locked --workspace").run()?;
    if args.gpu {
        cargo("test --locked --package parparaw --package parparaw-cli --features cuda").run()?;
    }
    Ok(())
}
