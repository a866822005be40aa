//! `cargo xtask sim`

use std::ffi::OsString;
use std::os::unix::process::CommandExt;

use anyhow::{Context, Result};

use crate::driver::Driver;

#[derive(clap::Args)]
#[command(disable_help_flag = true)]
pub struct Args {
    /// The arguments of `parparaw`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    args: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<()> {
    let driver = Driver::simulated()?;
    let program = driver.build_cli(false)?;
    // Replacing this process passes on its streams, signals and exit status.
    Err(driver.command(&program).args(&args.args).exec()).with_context(|| format!("cannot start {program:?}"))
}
