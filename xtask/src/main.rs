//! Development tasks, run as `cargo xtask TASK`.

mod shell;
mod test;

use clap::Parser;

/// Development tasks for parparaw.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run all tests
    Test(test::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test(args) => test::run(&args),
    }
}
