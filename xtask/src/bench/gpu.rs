//! `cargo xtask bench --gpu`: the GPU against the CPU, and the experiments of the paper's evaluation.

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

fn doubling(most: u64) -> impl Iterator<Item = u64> {
    (0..).map(|power| 1 << power).take_while(move |&megabytes| megabytes <= most)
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
    let sized = |dataset: Dataset| {
        doubling(size).map(move |megabytes| Case {
            label: format!("{dataset}, {megabytes} MB"),
            dataset,
            megabytes,
            options: vec![],
        })
    };
    let modes = MODES.map(String::from);
    let partitions: Vec<_> = doubling(size).map(|megabytes| format!("{megabytes}MiB")).collect();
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
    let median = |dataset, megabytes, options: &[&str]| -> Result<(Stats, bool)> {
        let runs = (0..args.runs.get()).map(|_| engine.convert(dataset, megabytes, options));
        let (stats, report) = super::median_by(runs.collect::<Result<_>>()?, |(stats, _)| stats.seconds);
        Ok((stats, report.is_some()))
    };
    let mut is_simulated = false;
    for dataset in args.datasets() {
        let mut races = Vec::new();
        for megabytes in doubling(args.store.size) {
            let ((gpu, has_report), (cpu, _)) =
                (median(dataset, megabytes, &[])?, median(dataset, megabytes, &["--engine", "cpu"])?);
            is_simulated |= has_report;
            races.push(Race { megabytes, gpu: gpu.seconds, cpu: cpu.seconds });
        }
        println!("\n{}", end_to_end(dataset, &races, is_simulated));
    }
    for (title, cases) in experiments(&args.datasets(), args.store.size) {
        let mut results = Vec::new();
        for case in cases {
            let options: Vec<&str> = case.options.iter().map(String::as_str).collect();
            results.push((case.label, median(case.dataset, case.megabytes, &options)?.0));
        }
        println!("\n{}", markdown(title, &results, is_simulated));
    }
    Ok(())
}

/// The seconds that each engine took for one input, in a process of its own.
struct Race {
    megabytes: u64,
    gpu: f64,
    cpu: f64,
}

/// Both engines' times, and the size from which the GPU is always the faster.
fn end_to_end(dataset: Dataset, races: &[Race], is_simulated: bool) -> String {
    let row = |race: &Race| {
        let gpu = if is_simulated { "simulated".into() } else { format!("{:.2}", race.gpu * 1e3) };
        vec![format!("{} MB", race.megabytes), gpu, format!("{:.2}", race.cpu * 1e3)]
    };
    let verdict = match races.iter().rev().take_while(|race| race.gpu < race.cpu).last() {
        _ if is_simulated => "The simulator gives no break-even size.".into(),
        Some(race) => format!("Break-even size: the GPU is the faster from {} MB on.", race.megabytes),
        None => "No break-even size: the CPU is the faster on the largest input. Try a larger --size.".into(),
    };
    let headings = ["input", "GPU", "CPU"].map(String::from).into();
    format!(
        "{}\n\n{verdict}",
        grid(&format!("End to end: {dataset}"), headings, races.iter().map(row).collect())
    )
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
    fn the_break_even_size_is_where_the_gpu_stays_ahead() {
        let races = [(1, 0.5), (2, 2.0), (4, 0.5), (8, 0.5)].map(|(megabytes, gpu)| Race {
            megabytes,
            gpu,
            cpu: 1.0,
        });
        assert!(end_to_end(Dataset::Taxi, &races, false).ends_with("from 4 MB on."));
        assert!(end_to_end(Dataset::Taxi, &races[..2], false).contains("No break-even"));
        assert!(!end_to_end(Dataset::Taxi, &races, true).contains("500"));
    }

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
