//! One conversion by the GPU engine, for the benchmarks on a real and on a simulated device.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use parparaw_datasets::Dataset;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::datasets::Store;
use crate::driver::Driver;
use crate::shell::target;

/// The direct path, and then the paper's three.
pub const MODES: [&str; 4] = ["direct", "tagged", "inline", "delimited"];

/// The line that `--stats` prints.
#[derive(Deserialize)]
pub struct Stats {
    pub bytes: u64,
    pub seconds: f64,
    /// This and the following are the GPU's alone.
    #[serde(default)]
    pub host_values: u64,
    /// The partitions that each mode served.
    #[serde(default)]
    tagging: Map<String, Value>,
    #[serde(default)]
    pub stage_seconds: Map<String, Value>,
}

impl Stats {
    /// As in `direct 3, tagged 1`.
    pub fn partitions(&self) -> String {
        let served = self.tagging.iter().filter(|(_, count)| **count != 0);
        Vec::from_iter(served.map(|(mode, count)| format!("{mode} {count}"))).join(", ")
    }
}

pub struct Engine<'a> {
    driver: Driver,
    program: PathBuf,
    store: &'a Store,
}

impl<'a> Engine<'a> {
    pub fn new(driver: Driver, release: bool, store: &'a Store) -> Result<Self> {
        eprintln!("building the command line with the GPU engine");
        fs::create_dir_all(target().join("bench"))?;
        Ok(Self { program: driver.build_cli(release)?, driver, store })
    }

    /// Converts a dataset to Arrow and discards it, on the GPU unless the options name an engine. Also returns the
    /// simulator's report, if it ran on one.
    pub fn convert(
        &self,
        dataset: Dataset,
        megabytes: u64,
        options: &[&str],
    ) -> Result<(Stats, Option<String>)> {
        let report = target().join("bench/counts.json");
        _ = fs::remove_file(&report);
        let mut command: Command = self.driver.command(&self.program);
        command.arg("convert").arg(self.store.file(dataset, megabytes)?).args(dataset.flags()).args(options);
        if !options.contains(&"--engine") {
            command.args(["--engine", "cuda"]);
        }
        // A file takes one pass over the input. A device such as /dev/null is a stream, and would take two.
        let folder = tempfile::tempdir_in(target().join("bench"))?;
        command.args(["--quiet", "--stats", "-o"]).arg(folder.path().join("out.arrow"));
        let output =
            command.env("CUDA_SIM_REPORT", &report).output().with_context(|| format!("{command:?}"))?;
        let messages = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{command:?} ended with {}:\n{messages}", output.status);
        let stats = serde_json::from_str(messages.lines().last().unwrap_or_default());
        Ok((
            stats.with_context(|| format!("cannot read the statistics in {messages}"))?,
            fs::read_to_string(report).ok(),
        ))
    }
}
