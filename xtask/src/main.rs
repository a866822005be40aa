//! Development tasks, run as `cargo xtask TASK`.

mod datasets;
mod shell;
mod test;

use clap::Parser;

/// Development tasks for parparaw.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run all tests
    Test(test::Args),
    /// Generate the inputs of the benchmarks
    Datasets(datasets::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test(args) => test::run(&args),
        Task::Datasets(args) => datasets::run(&args),
    }
}
