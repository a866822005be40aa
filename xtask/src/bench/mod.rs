//! `cargo xtask bench`
//!
//! A comparison is a table of trials. The trials of all chosen comparisons run in turn, round after round,
//! so that a slow spell of the machine falls on every entrant alike.

mod chart;
mod comparisons;
mod counts;
mod device;
mod gpu;
mod module;
mod report;
mod trial;

use std::collections::HashMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use parparaw_datasets::Dataset;

use self::comparisons::{Comparison, Table};
use self::trial::{Bench, Entrant, Measurement, Task, Trial};
use crate::datasets::Store;
use crate::shell::{Run, cargo, root, target};

#[derive(clap::Args)]
#[command(mut_arg("size", |size| size.default_value_if("sim", "true", "8")))]
pub struct Args {
    /// The comparisons to make [default: all]
    comparisons: Vec<Comparison>,
    /// Instead, repeat the paper's experiments on this machine's NVIDIA GPU
    #[arg(long, conflicts_with_all = ["sim", "comparisons", "threads"])]
    gpu: bool,
    /// Instead, count the GPU kernels' traffic and instructions in the simulator, by default on 8 MB
    #[arg(long, conflicts_with_all = ["comparisons", "threads", "runs"])]
    sim: bool,
    /// Only these datasets, as in taxi,reviews
    #[arg(long, value_delimiter = ',')]
    workloads: Vec<Dataset>,
    #[command(flatten)]
    store: Store,
    /// The rounds, of which the median counts
    #[arg(long, default_value = "3")]
    runs: NonZeroUsize,
    /// The threads of every entrant [default: one for each core]
    #[arg(long)]
    threads: Option<NonZeroUsize>,
    /// Measure parparaw alone, and do not check its values
    #[arg(long)]
    no_peers: bool,
    /// Do not touch and free memory before each run
    #[arg(long)]
    cold: bool,
    /// A Python that has the peers, in place of installing them under target/
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
    /// Where to draw the comparisons with peers
    #[arg(long, value_name = "FILE.svg", default_value_os_t = target().join("bench/chart.svg"))]
    chart: PathBuf,
}

impl Args {
    /// The datasets of the GPU's benchmarks, which are the paper's two unless others are named.
    fn gpu_workloads(&self) -> &[Dataset] {
        if self.workloads.is_empty() { &[Dataset::Taxi, Dataset::Reviews] } else { &self.workloads }
    }
}

/// The median measurement of each trial.
type Results = HashMap<Trial, Measurement>;

pub fn run(args: &Args) -> Result<()> {
    match args {
        Args { gpu: true, .. } => gpu::run(args),
        Args { sim: true, .. } => counts::run(args),
        _ => compare(args),
    }
}

fn compare(args: &Args) -> Result<()> {
    let threads = args.threads.map_or_else(std::thread::available_parallelism, Ok)?.get();
    let tables = tables(args, threads);
    let mut trials: Vec<Trial> = Vec::new();
    for trial in tables.iter().flat_map(Table::trials) {
        if !trials.contains(&trial) {
            trials.push(trial);
        }
    }
    trials.sort_by_key(|trial| (trial.dataset as u8, trial.megabytes, trial.task as u8));

    cargo("build --release --locked --package parparaw-cli --package parparaw-bench").run()?;
    let python = match &args.python {
        Some(python) => python.clone(),
        None if trials.iter().any(|trial| trial.entrant.is_python()) => install_peers()?,
        None => PathBuf::new(),
    };
    if args.python.is_none() && trials.iter().any(|trial| trial.entrant == Entrant::OursFromPython) {
        module::install(&python)?;
    }
    let bench = Bench::new(&args.store, python, !args.cold)?;
    // Polars is in every comparison with peers. A table in memory is checked by way of an Arrow file.
    let raced = trials.iter().filter(|trial| trial.entrant == Entrant::Polars);
    let on_disk = |task| if task == Task::Memory { Task::Arrow } else { task };
    let mut checks: Vec<Trial> = raced.map(|&trial| Trial { task: on_disk(trial.task), ..trial }).collect();
    checks.dedup();
    checks.into_iter().try_for_each(|trial| bench.check(trial))?;

    let mut samples: HashMap<Trial, Vec<Measurement>> = HashMap::new();
    for round in 1..=args.runs.get() {
        eprintln!("round {round} of {}", args.runs);
        for &trial in &trials {
            samples.entry(trial).or_default().push(bench.measure(trial)?);
        }
    }
    let results: Results = samples.into_iter().map(|(trial, samples)| (trial, median(samples))).collect();

    println!("{}", report::setting(args, threads, &bench.versions()?));
    for table in &tables {
        println!("\n{}", report::markdown(table, &results));
    }
    if let Some(chart) = chart::svg(&tables, &results) {
        fs::write(&args.chart, chart)?;
        eprintln!("drew {}", args.chart.display());
    }
    Ok(())
}

fn tables(args: &Args, threads: usize) -> Vec<Table> {
    let chosen = if args.comparisons.is_empty() { Comparison::value_variants() } else { &args.comparisons };
    let mut tables: Vec<Table> = chosen.iter().map(|chosen| chosen.table(args.store.size, threads)).collect();
    tables.retain(|table| !(args.no_peers && table.comparison == Comparison::Python));
    for table in &mut tables {
        table.rows.retain(|row| args.workloads.is_empty() || args.workloads.contains(&row.trials[0].dataset));
        if args.no_peers {
            table.remove_peers();
        }
    }
    tables.retain(|table| !table.rows.is_empty());
    let times_module = |table: &Table| table.comparison == Comparison::Python;
    if tables.iter().any(times_module)
        && args.python.as_deref().is_some_and(|python| !module::is_installed(python))
    {
        eprintln!("leaving out the Python module, which --python cannot import");
        tables.retain(|table| !times_module(table));
    }
    tables
}

fn install_peers() -> Result<PathBuf> {
    let environment = target().join("venv");
    let python = environment.join("bin/python");
    if !python.exists() {
        std::process::Command::new("python3").args(["-m", "venv"]).arg(&environment).run()?;
    }
    let mut pip = std::process::Command::new(&python);
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"]);
    pip.arg(root().join("xtask/bench/requirements.txt")).run()?;
    Ok(python)
}

fn median(mut samples: Vec<Measurement>) -> Measurement {
    samples.sort_by(|a, b| a.speed.total_cmp(&b.speed));
    samples[(samples.len() - 1) / 2]
}
