//! `cargo xtask bench --engines`: our readers for Spark, Polars and Dask, each against the engine's own.

use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use clap::ValueEnum;
use parparaw_datasets::Dataset;
use serde::Deserialize;

use super::{Args, install, module};
use crate::datasets::{Input, Packing};
use crate::shell::root;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Engine {
    /// An aggregate of reviews, against Spark's reader with multiLine and inferSchema
    Spark,
    /// The sums of two of taxi's columns, against polars.scan_csv
    Polars,
    /// 1,000 tiny files to one pandas frame, against dask.dataframe.read_csv
    Dask,
}

impl Engine {
    fn input(self, megabytes: u64) -> Input {
        match self {
            Self::Spark => Input { dataset: Dataset::Reviews, megabytes, packing: Packing::Whole },
            Self::Polars => Input { dataset: Dataset::Taxi, megabytes, packing: Packing::Whole },
            Self::Dask => Input { dataset: Dataset::Taxi, megabytes: 1, packing: Packing::Files(1000) },
        }
    }
}

/// The median seconds that the script prints.
#[derive(Deserialize)]
struct Seconds {
    ours: f64,
    theirs: f64,
}

pub fn run(args: &Args, chosen: &[Engine]) -> Result<()> {
    let python = match &args.python {
        Some(python) => python.clone(),
        None => install("xtask/bench/engines.txt").and_then(|it| module::install(&it).map(|()| it))?,
    };
    let threads = args.threads()?.to_string();
    let mut rows = Vec::new();
    for &engine in if chosen.is_empty() { Engine::value_variants() } else { chosen } {
        let input = engine.input(args.store.size);
        let generated = args.store.input(input)?;
        let mut script = Command::new(&python);
        script.arg("-B").arg(root().join("xtask/bench/engines.py"));
        script.arg(format!("{engine:?}").to_lowercase()).arg(&generated.path);
        script.args([&generated.records.to_string(), &args.runs.to_string(), &threads]);
        let output = script.env("POLARS_MAX_THREADS", &threads).stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "the comparison on {engine:?} failed");
        let Seconds { ours, theirs } = serde_json::from_slice(&output.stdout)?;
        let files = if let Packing::Files(count) = input.packing {
            format!(" in {count} files")
        } else {
            String::new()
        };
        let input = format!("{} MB of {}{files}", input.megabytes, input.dataset);
        rows.push(format!("| {engine:?} | {input} | {ours:.2} | {theirs:.2} | {:.2} |", theirs / ours));
    }
    println!("| engine | input | parparaw, seconds | its own reader, seconds | ratio |");
    println!("| --- | --- | ---: | ---: | ---: |\n{}", rows.join("\n"));
    Ok(())
}
