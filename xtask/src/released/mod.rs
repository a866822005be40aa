//! `cargo xtask released`: holds today's command, library and Python module to the release.

mod library;
mod python;
mod release;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueEnum;

pub use self::release::Release;
use crate::shell::{Run, cargo, root, target};

#[derive(clap::Args)]
pub struct Args {
    /// More files whose tables are compared, or folders of them
    inputs: Vec<PathBuf>,
    /// Run this step alone
    #[arg(long, value_name = "STEP")]
    only: Option<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Step {
    /// Compare the tables that the two commands give
    Tables,
    /// Run the release's public-API test and example on today's library
    Library,
    /// Run the release's Python tests on today's module
    Python,
}

pub fn run(args: &Args) -> Result<()> {
    let release = Release::unpack()?;
    let mut failed = Vec::new();
    for &step in Step::value_variants().iter().filter(|&&step| args.only.is_none_or(|only| only == step)) {
        eprintln!("=== {step:?}");
        let outcome = match step {
            Step::Tables => tables(&release, &args.inputs),
            Step::Library => library::run(&release),
            Step::Python => python::run(&release),
        };
        if let Err(error) = outcome {
            eprintln!("error: {error:#}");
            failed.push(step);
        }
    }
    ensure!(failed.is_empty(), "these steps failed: {failed:?}");
    Ok(())
}

/// Builds the command. With the whole workspace and an example selected, cargo gives the dependencies the
/// features that they have in the tests, and so compiles none of them again.
fn build_command() -> Command {
    cargo("build --workspace --bin parparaw --example summarise")
}

fn tables(release: &Release, inputs: &[PathBuf]) -> Result<()> {
    let released = release.command()?;
    build_command().args(["--locked", "--bin", "parparaw-compare"]).run()?;

    // The folders among the samples hold what was generated for benchmarks.
    let entries = fs::read_dir(root().join("datasets"))?.map(|entry| Ok(entry?.path()));
    let mut samples = entries.collect::<Result<Vec<_>>>()?;
    samples.retain(|path| path.is_file());
    samples.sort();

    let mut compare = Command::new(target().join("debug/parparaw-compare"));
    compare.arg(released).arg(target().join("debug/parparaw")).arg(folder().join("drawn"));
    compare.args(samples).args(inputs).run()
}

fn folder() -> PathBuf {
    target().join("released")
}
