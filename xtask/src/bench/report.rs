//! The results as Markdown.

use std::fs;

use super::comparisons::{Comparison, Row, Table};
use super::measure::Measurement;
use super::trial::Task;
use super::{Args, Results};

/// What a reader needs to know to repeat the run.
pub fn setting(args: &Args, threads: usize, versions: &[String]) -> String {
    let cpu_info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = cpu_info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cpu = model.map_or(std::env::consts::ARCH, |(_, name)| name);
    let peers = if versions.is_empty() { String::new() } else { format!(" Peers: {}.", versions.join(", ")) };
    format!(
        "{cpu}, {threads} threads, {} MB inputs in the page cache, median of {} runs.{peers}\n\
         Speeds are in MB of text a second. The ratio is the first to the fastest of the others.",
        args.store.size, args.runs
    )
}

pub fn markdown(table: &Table, results: &Results) -> String {
    let has_sizes = table.trials().all(|trial| trial.task == Task::Parquet);
    let has_share = table.comparison == Comparison::Threads;
    let is_of_cost = table.comparison.is_of_cost();

    let mut headings = vec!["workload".to_owned()];
    headings.extend(table.headings.iter().cloned());
    headings.extend(
        [if is_of_cost { "times as long" } else { "ratio" }, "peak memory, MB"]
            .into_iter()
            .chain(has_sizes.then_some("file, MB"))
            .map(String::from),
    );
    headings.extend(has_share.then(|| "work on the calling thread".to_owned()));
    let mut rows = Vec::new();
    for row in &table.rows {
        let measurements = || row.trials.iter().map(|trial| &results[trial]);
        let megabytes = |bytes: fn(&Measurement) -> u64| {
            Vec::from_iter(measurements().map(|each| format!("{:.0}", bytes(each) as f64 / 1e6))).join(" / ")
        };
        let mut cells = vec![row.label.clone()];
        cells.extend(measurements().map(|each| format!("{:.0}", each.speed)));
        let ratio = if is_of_cost { cost(row, results) } else { ratio(row, results) };
        cells.push(ratio.map_or(String::new(), |ratio| format!("{ratio:.2}")));
        cells.push(megabytes(|each| each.peak_bytes));
        cells.extend(has_sizes.then(|| megabytes(|each| each.output_bytes.unwrap_or(0))));
        let share = results[&row.trials[0]].on_caller.filter(|_| has_share);
        cells.extend(share.map(|share| format!("{:.1}%", 100.0 * share)));
        rows.push(cells);
    }
    grid(table.title, headings, rows)
}

/// A titled table of a label and figures.
pub fn grid(title: &str, headings: Vec<String>, rows: Vec<Vec<String>>) -> String {
    let rule =
        (0..headings.len()).map(|column| if column == 0 { "---" } else { "---:" }.to_owned()).collect();
    let lines = [headings, rule].into_iter().chain(rows).map(|cells| format!("| {} |", cells.join(" | ")));
    format!("### {title}\n\n{}", Vec::from_iter(lines).join("\n"))
}

/// The first trial's speed over that of the fastest other one.
pub fn ratio(row: &Row, results: &Results) -> Option<f64> {
    let mut speeds = row.trials.iter().map(|trial| results[trial].speed);
    Some(speeds.next()? / speeds.reduce(f64::max)?)
}

/// The first trial's time over that of the quickest other one.
fn cost(row: &Row, results: &Results) -> Option<f64> {
    let mut times = row.trials.iter().map(|trial| results[trial].seconds);
    Some(times.next()? / times.reduce(f64::min)?)
}
