//! `cargo xtask bench`
//!
//! A comparison is a table of trials. The trials of all chosen comparisons run in turn, round after round,
//! so that a slow spell of the machine falls on every entrant alike.

mod chart;
mod comparisons;
mod counts;
mod device;
mod engines;
mod gpu;
mod latency;
mod measure;
mod module;
mod release;
mod report;
mod trial;
mod workloads;

use std::collections::HashMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::ArgPredicate;
use parparaw_datasets::Dataset;

use self::comparisons::{Comparison, Table};
use self::measure::{Bench, Measurement};
use self::trial::{Entrant, Programs, Task, Trial};
use crate::datasets::Store;
use crate::shell::{Run, cargo, root, target};

#[derive(clap::Args)]
#[command(mut_arg("size", |size| size.default_value_if("sim", "true", "8").default_value_if("gpu", "true", "512").default_value_if("latency", "true", "512").default_value_if("engines", ArgPredicate::IsPresent, "512")))]
pub struct Args {
    /// The comparisons to make [default: all]
    comparisons: Vec<Comparison>,
    /// Instead, time this machine's NVIDIA GPU against its CPU, and repeat the paper's experiments
    #[arg(long, conflicts_with_all = ["sim", "comparisons", "threads"])]
    gpu: bool,
    /// Instead, count the GPU kernels' traffic and instructions in the simulator, by default on 8 MB
    #[arg(long, conflicts_with_all = ["comparisons", "threads", "runs"])]
    sim: bool,
    /// Instead, time a file from a web server with and without 50 ms for each request, by default on 512 MB
    #[arg(long, conflicts_with_all = ["gpu", "sim", "comparisons"])]
    latency: bool,
    /// Instead, time our readers for these engines, or all, against the engines' own, by default on 512 MB
    #[arg(long, num_args = 0.., value_delimiter = ',', conflicts_with_all = ["gpu", "sim", "latency", "comparisons"])]
    engines: Option<Vec<engines::Engine>>,
    /// Only these workloads or groups of them, as in taxi,64-gzip or jobs
    #[arg(long, value_delimiter = ',', value_parser = workload)]
    workloads: Vec<String>,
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

fn workload(word: &str) -> Result<String> {
    let words = workloads::words();
    ensure!(words.iter().any(|known| known == word), "not one of {}", words.join(", "));
    Ok(word.to_owned())
}

impl Args {
    fn threads(&self) -> Result<usize> {
        Ok(self.threads.map_or_else(std::thread::available_parallelism, Ok)?.get())
    }

    /// The datasets of the GPU's benchmarks, which are the paper's two unless others are named.
    fn datasets(&self) -> Vec<Dataset> {
        let mut datasets = Vec::new();
        for workload in workloads::named(&self.workloads) {
            if !datasets.contains(&workload.dataset) {
                datasets.push(workload.dataset);
            }
        }
        if datasets.is_empty() { vec![Dataset::Taxi, Dataset::Reviews] } else { datasets }
    }
}

/// The median measurement of each trial.
type Results = HashMap<Trial, Measurement>;

pub fn run(args: &Args) -> Result<()> {
    match args {
        Args { gpu: true, .. } => gpu::run(args),
        Args { sim: true, .. } => counts::run(args),
        Args { latency: true, .. } => latency::run(args),
        Args { engines: Some(chosen), .. } => engines::run(args, chosen),
        _ => compare(args),
    }
}

fn compare(args: &Args) -> Result<()> {
    let threads = args.threads()?;
    let tables = tables(args, threads);
    ensure!(!tables.is_empty(), "none of these comparisons has one of these workloads");
    let mut trials: Vec<Trial> = Vec::new();
    for trial in tables.iter().flat_map(Table::trials) {
        if !trials.contains(&trial) {
            trials.push(trial);
        }
    }
    trials.sort_by_key(|Trial { input, task, .. }| {
        (input.dataset as u8, input.megabytes, input.packing, *task as u8)
    });

    let mut bench = Bench::new(&args.store, programs(args, &trials)?, !args.cold)?;
    // Polars is in every comparison with peers.
    let rows = tables.iter().flat_map(|table| &table.rows);
    for row in rows.filter(|row| row.trials.iter().any(|trial| trial.entrant == Entrant::Polars)) {
        eprintln!("checking {}", row.label);
        bench.check_values(row.trials[0])?;
    }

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

/// Builds and installs what the trials run.
fn programs(args: &Args, trials: &[Trial]) -> Result<Programs> {
    let runs = |entrant| trials.iter().any(|trial| trial.entrant == entrant);
    let writes = trials.iter().any(|trial| matches!(trial.task, Task::Arrow | Task::Parquet));
    let mut programs = Programs::default();
    cargo("build --release --locked --package parparaw-cli --package parparaw-bench").run()?;
    if runs(Entrant::Released) {
        programs.released = release::build()?;
    }
    if !args.no_peers && (writes || trials.iter().any(|trial| trial.entrant.is_python())) {
        programs.python = args.python.clone().map_or_else(|| install("xtask/bench/requirements.txt"), Ok)?;
    }
    if args.python.is_none() && runs(Entrant::OursFromPython) {
        module::install(&programs.python)?;
    }
    Ok(programs)
}

fn tables(args: &Args, threads: usize) -> Vec<Table> {
    let chosen = if args.comparisons.is_empty() { Comparison::value_variants() } else { &args.comparisons };
    let mut tables: Vec<Table> = chosen.iter().map(|chosen| chosen.table(args.store.size, threads)).collect();
    tables.retain(|table| !(args.no_peers && table.comparison == Comparison::Python));
    tables.retain(|table| table.comparison != Comparison::Avx2 || workloads::has_avx2());
    for table in &mut tables {
        table.rows.retain(|row| args.workloads.is_empty() || row.workload.is_among(&args.workloads));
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

/// Installs a file of requirements, and returns the Python that has them.
fn install(requirements: &str) -> Result<PathBuf> {
    let environment = target().join("venv");
    let python = environment.join("bin/python");
    if !python.exists() {
        std::process::Command::new("python3").args(["-m", "venv"]).arg(&environment).run()?;
    }
    let mut pip = std::process::Command::new(&python);
    pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"]);
    pip.arg(root().join(requirements)).run()?;
    Ok(python)
}

/// The sample in the middle, by some measure.
fn median_by<T>(mut samples: Vec<T>, measure: impl Fn(&T) -> f64) -> T {
    samples.sort_by(|a, b| measure(a).total_cmp(&measure(b)));
    samples.swap_remove((samples.len() - 1) / 2)
}

fn median(samples: Vec<Measurement>) -> Measurement {
    median_by(samples, |sample| sample.speed)
}
