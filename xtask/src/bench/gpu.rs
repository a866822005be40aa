//! `cargo xtask bench --gpu`: the experiments of the paper's evaluation, on this machine's GPU.

use std::collections::BTreeSet;

use anyhow::Result;
use parparaw_datasets::Dataset;

use super::Args;
use super::device::{Engine, MODES, Stats};
use super::report::grid;
use crate::driver::Driver;

const CHUNK_SIZES: [u32; 8] = [4, 8, 15, 16, 31, 32, 48, 64];

/// One row of an experiment.
struct Case {
    label: String,
    dataset: Dataset,
    megabytes: u64,
    options: Vec<String>,
}

fn experiments(datasets: &[Dataset], size: u64) -> [(&'static str, Vec<Case>); 5] {
    let vary = |datasets: &[Dataset], flag: &str, values: &[String]| {
        let case = |dataset: Dataset, value: &String| Case {
            label: format!("{dataset}, {value}"),
            dataset,
            megabytes: size,
            options: vec![flag.into(), value.clone()],
        };
        datasets.iter().flat_map(|&dataset| values.iter().map(move |value| case(dataset, value))).collect()
    };
    let doubling = || (0..).map(|power| 1 << power).take_while(|&megabytes: &u64| megabytes <= size);
    let sized = |dataset: Dataset| {
        doubling().map(move |megabytes| Case {
            label: format!("{dataset}, {megabytes} MB"),
            dataset,
            megabytes,
            options: vec![],
        })
    };
    let modes = MODES.map(String::from);
    let partitions: Vec<_> = doubling().map(|megabytes| format!("{megabytes}MiB")).collect();
    [
        ("Chunk size", vary(datasets, "--chunk-size", &CHUNK_SIZES.map(|size| size.to_string()))),
        ("Input size", datasets.iter().copied().flat_map(sized).collect()),
        ("Tagging mode", vary(datasets, "--tagging", &modes)),
        (
            "Skew: reviews, and the same with one giant record",
            vary(&[Dataset::Reviews, Dataset::Skewed], "--tagging", &modes),
        ),
        ("Partition size", vary(datasets, "--partition-size", &partitions)),
    ]
}

pub fn run(args: &Args) -> Result<()> {
    let engine = Engine::new(Driver::real()?, true, &args.store)?;
    println!(
        "{} MB inputs unless a row says otherwise, median of {} runs. Times are in milliseconds. A stage's is \
         summed over\npartitions from CUDA events. The total is from file to Arrow, with the start of the device.",
        args.store.size, args.runs
    );
    for (title, cases) in experiments(&args.gpu_workloads(), args.store.size) {
        let mut results = Vec::new();
        let mut is_simulated = false;
        for case in cases {
            let options: Vec<&str> = case.options.iter().map(String::as_str).collect();
            let runs = (0..args.runs.get()).map(|_| engine.convert(case.dataset, case.megabytes, &options));
            let mut runs = runs.collect::<Result<Vec<_>>>()?;
            runs.sort_by(|(a, _), (b, _)| a.seconds.total_cmp(&b.seconds));
            let (stats, report) = runs.swap_remove((runs.len() - 1) / 2);
            is_simulated |= report.is_some();
            results.push((case.label, stats));
        }
        println!("\n{}", markdown(title, &results, is_simulated));
    }
    Ok(())
}

/// The simulator may have been loaded in the driver's place, and its times mean nothing.
fn markdown(title: &str, results: &[(String, Stats)], is_simulated: bool) -> String {
    let stages: BTreeSet<&String> =
        results.iter().flat_map(|(_, stats)| stats.stage_seconds.keys()).collect();
    let figure = |value: f64| if is_simulated { "simulated".into() } else { format!("{value:.2}") };
    let row = |(label, stats): &(String, Stats)| {
        let seconds = |stage: &String| stats.stage_seconds.get(stage).and_then(|seconds| seconds.as_f64());
        let mut cells = vec![label.clone()];
        cells.extend(
            stages.iter().map(|stage| seconds(stage).map_or(String::new(), |seconds| figure(seconds * 1e3))),
        );
        cells.extend([
            figure(stats.seconds * 1e3),
            figure(stats.bytes as f64 / 1e9 / stats.seconds),
            stats.partitions(),
        ]);
        cells
    };
    let headings = ["case"].into_iter().chain(stages.iter().map(|stage| stage.as_str()));
    let headings = headings.chain(["total", "GB/s", "partitions"]).map(String::from);
    grid(title, headings.collect(), results.iter().map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_real_device_gets_times() {
        let line = r#"{"bytes": 500000000, "seconds": 0.25, "host_values": 0,
            "tagging": {"direct": 2, "inline": 0}, "stage_seconds": {"parse": 0.004}}"#;
        let results = [("taxi".to_owned(), serde_json::from_str(line).unwrap())];
        assert!(markdown("", &results, false).ends_with("| taxi | 4.00 | 250.00 | 2.00 | direct 2 |"));
        assert!(
            markdown("", &results, true).ends_with("| taxi | simulated | simulated | simulated | direct 2 |")
        );
    }
}
