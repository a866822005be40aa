//! Development tasks, run as `cargo xtask TASK`.

mod bench;
mod datasets;
mod driver;
mod kernels;
mod large;
#[cfg(test)]
mod layers;
mod package;
mod released;
mod shell;
mod sim;
mod test;

use clap::Parser;

/// Development tasks for parparaw.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run all tests
    Test(test::Args),
    /// Run the command line on a simulated GPU
    Sim(sim::Args),
    /// Compile the GPU kernels, test them in the simulator, and replace the PTX that is committed
    BuildKernels(kernels::Args),
    /// Assemble the kernels with ptxas, and type-check the rust-cuda route
    CheckKernels,
    /// Generate the inputs of the benchmarks
    Datasets(datasets::Args),
    /// Measure speed and memory against pyarrow, Polars, DuckDB and others
    Bench(bench::Args),
    /// Try the limits, linear cost and a 5 GB input. This needs 11 GB of disk
    Large,
    /// Install, package and use the crates outside the checkout
    Package,
    /// Check that what worked with the release gives the same today
    Released(released::Args),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Test(args) => test::run(&args),
        Task::Sim(args) => sim::run(&args),
        Task::BuildKernels(args) => kernels::run(&args),
        Task::CheckKernels => kernels::check(),
        Task::Datasets(args) => datasets::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Large => large::run(),
        Task::Package => package::run(),
        Task::Released(args) => released::run(&args),
    }
}
