//! `cargo xtask bench --sim`: what the kernels move and execute, and the ceiling that puts on a V100.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Deserialize;

use super::Args;
use super::device::{Engine, MODES, Stats};
use super::report::grid;
use crate::driver::Driver;
use crate::kernels::{PTX, Ptxas, Usage};
use crate::shell::root;

const V100_BYTES_PER_SECOND: f64 = 900e9;
const V100_WARP_INSTRUCTIONS_PER_SECOND: f64 = 245e9;

#[derive(Deserialize)]
struct Report {
    kernels: BTreeMap<String, Counts>,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct Counts {
    launches: u64,
    blocks: u64,
    global_bytes: u64,
    request_bytes: u64,
    warp_instructions: u64,
    bank_conflicts: u64,
}

impl Counts {
    fn plus(self, other: &Self) -> Self {
        Self {
            launches: self.launches + other.launches,
            blocks: self.blocks + other.blocks,
            global_bytes: self.global_bytes + other.global_bytes,
            request_bytes: self.request_bytes + other.request_bytes,
            warp_instructions: self.warp_instructions + other.warp_instructions,
            bank_conflicts: self.bank_conflicts + other.bank_conflicts,
        }
    }

    /// A kernel takes at least as long as its traffic, and at least as long as its instructions.
    fn least_seconds(&self) -> f64 {
        let traffic = self.global_bytes as f64 / V100_BYTES_PER_SECOND;
        traffic.max(self.warp_instructions as f64 / V100_WARP_INSTRUCTIONS_PER_SECOND)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let usages = Ptxas::find().and_then(|ptxas| ptxas.assemble(&root().join(PTX), "sm_70"));
    let usages = usages.inspect_err(|error| eprintln!("no register counts: {error:#}")).unwrap_or_default();
    let engine = Engine::new(Driver::simulated()?, false, &args.store)?;
    println!(
        "Counted by the simulator on {} MB inputs. Traffic, instructions and conflicts are per byte of input.\n\
         The ceiling is a model, not a measurement: a V100 that runs one kernel at a time, moves 900 GB and \
         issues 245 G warp instructions a second, and never waits for a transfer.",
        args.store.size
    );
    for dataset in args.datasets() {
        for mode in MODES {
            let (stats, report) = engine.convert(dataset, args.store.size, &["--tagging", mode])?;
            let report = serde_json::from_str(&report.context("the simulator wrote no report")?)?;
            println!("\n{}", markdown(&format!("{dataset}, {mode}"), &stats, &report, &usages));
        }
    }
    Ok(())
}

/// In GB of input a second.
fn ceiling<'a>(input_bytes: u64, kernels: impl Iterator<Item = &'a Counts>) -> f64 {
    input_bytes as f64 / 1e9 / kernels.map(Counts::least_seconds).sum::<f64>()
}

fn markdown(title: &str, stats: &Stats, report: &Report, usages: &BTreeMap<String, Usage>) -> String {
    let row = |name: &str, counts: &Counts| {
        let mut cells = vec![name.to_owned(), counts.launches.to_string(), counts.blocks.to_string()];
        let sums =
            [counts.global_bytes, counts.request_bytes, counts.warp_instructions, counts.bank_conflicts];
        cells.extend(sums.map(|sum| format!("{:.3}", sum as f64 / stats.bytes as f64)));
        cells.push(usages.get(name).map_or(String::new(), |usage| usage.registers.to_string()));
        cells
    };
    let mut rows: Vec<_> = report.kernels.iter().map(|(name, counts)| row(name, counts)).collect();
    rows.push(row("all", &report.kernels.values().fold(Counts::default(), Counts::plus)));
    let headings =
        "kernel,launches,blocks,global bytes,request bytes,warp instructions,bank conflicts,registers";
    format!(
        "{}\n\nModelled ceiling: {:.0} GB/s. Partitions: {}. Values finished on the host: {}.",
        grid(title, headings.split(',').map(String::from).collect(), rows),
        ceiling(stats.bytes, report.kernels.values()),
        stats.partitions(),
        stats.host_values
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kernel_is_bound_by_its_own_bottleneck() {
        let moves = Counts { global_bytes: 900, warp_instructions: 100, ..Counts::default() };
        let computes = Counts { global_bytes: 100, warp_instructions: 3 * 245, ..Counts::default() };
        // 200 bytes in 1 + 3 nanoseconds.
        assert!((ceiling(200, [moves, computes].iter()) - 50.0).abs() < 1e-9);
    }
}
