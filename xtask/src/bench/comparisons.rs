//! What is compared with what.

use parparaw_datasets::Dataset;

use super::trial::{Entrant, Task, Trial};
use super::workloads::{self, Workload};
use crate::datasets::{Input, Packing};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Comparison {
    /// Every workload to a table in memory, against the peers
    Memory,
    /// To an Arrow file, against the peers
    Arrow,
    /// To a Parquet file, against the peers
    Parquet,
    /// To memory with AVX2 forced, against the peers
    Avx2,
    /// This checkout against the release
    Released,
    /// `count` against the csveee crate
    Count,
    /// All threads against one
    Threads,
    /// A column that turns to text late against the clean file
    Widening,
    /// 50,000 tiny files against 5,000, with few open at a time
    Tiny,
    /// Two columns against all
    Columns,
    /// A log and a file with comments against plain CSV
    Formats,
    /// One huge record against ordinary ones
    Skewed,
    /// Ten times the size and a tenth of it
    Sizes,
    /// Against a plain copy of the same bytes
    Copy,
    /// The Python module against the Rust library
    Python,
}

/// In each row, the first trial is held against the fastest of the others.
pub struct Table {
    pub comparison: Comparison,
    pub title: &'static str,
    pub headings: Vec<String>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub workload: Workload,
    pub label: String,
    pub trials: Vec<Trial>,
}

impl Table {
    pub fn trials(&self) -> impl Iterator<Item = Trial> {
        self.rows.iter().flat_map(|row| row.trials.iter().copied())
    }

    /// Peers come last in a row.
    pub fn remove_peers(&mut self) {
        for row in &mut self.rows {
            row.trials.retain(|trial| !trial.entrant.is_python() && trial.entrant != Entrant::Csveee);
            self.headings.truncate(row.trials.len());
        }
    }
}

/// Gives a row's trials, from that of our way into memory.
type Trials<'a> = &'a dyn Fn(Trial) -> Vec<Trial>;

/// Our trial, and then the same for each of the others. They make a whole table where we make a stream of
/// one, since that is their faster way into memory.
fn race(ours: Trial, others: &[Entrant]) -> Vec<Trial> {
    let task = if ours.task == Task::Stream { Task::Memory } else { ours.task };
    [ours].into_iter().chain(others.iter().map(|&entrant| Trial { entrant, task, ..ours })).collect()
}

impl Comparison {
    /// Whether the question is how much longer the first trial takes, and not how much faster it is.
    pub fn is_of_cost(self) -> bool {
        matches!(self, Self::Widening | Self::Tiny)
    }

    pub fn table(self, megabytes: u64, threads: usize) -> Table {
        use Entrant::{Csveee, DuckDb, Ours, OursAvx2, PlainCopy, Polars, Pyarrow, Released};
        const PEERS: &[Entrant] = &[Pyarrow, Polars, DuckDb];

        let rows = |words: &[&str], suffix: &str, trials: Trials<'_>| -> Vec<Row> {
            let row = |workload: Workload| {
                let trials = trials(workload.trial(megabytes, threads));
                let forced = if self != Self::Avx2 && trials[0].entrant == OursAvx2 { ", AVX2" } else { "" };
                Row { workload, label: format!("{}{suffix}{forced}", workload.name), trials }
            };
            workloads::named(words).map(row).collect()
        };
        let by_task = |words: &[&str], tasks: &[(&str, Task)], trials: Trials<'_>| {
            let of_task =
                |&(suffix, task): &(&str, Task)| rows(words, suffix, &|ours| trials(Trial { task, ..ours }));
            tasks.iter().flat_map(of_task).collect()
        };
        let table = |title, headings: &[&str], rows| {
            let headings = headings.iter().map(|&heading| heading.to_owned()).collect();
            Table { comparison: self, title, headings, rows }
        };
        let against = |title, others: &[Entrant], words: &[&str], ours: &dyn Fn(Trial) -> Trial| {
            let names = Vec::from_iter([Ours].iter().chain(others).map(|entrant| entrant.name()));
            table(title, &names, rows(words, "", &|trial| race(ours(trial), others)))
        };
        let to = |task| move |ours| Trial { task, ..ours };
        let beside =
            |dataset| move |ours: Trial| vec![ours, Trial { input: Input { dataset, ..ours.input }, ..ours }];

        match self {
            Self::Memory => {
                against("All workloads, to memory", PEERS, &["clean", "jobs", "exports"], &|ours| ours)
            }
            Self::Arrow => against("To an Arrow file", PEERS, &["clean"], &to(Task::Arrow)),
            Self::Parquet => {
                against("To Parquet with Snappy", &[Polars, DuckDb], &["clean"], &to(Task::Parquet))
            }
            Self::Avx2 => against("To memory, forced to AVX2", PEERS, &["clean"], &|ours| Trial {
                entrant: OursAvx2,
                ..ours
            }),
            Self::Released => {
                against("Against the release, to memory", &[Released], &["clean"], &|ours| ours)
            }
            Self::Count => against("Counting records", &[Csveee], &["taxi", "reviews"], &to(Task::Count)),
            Self::Python => {
                let trials = |ours| vec![Trial { entrant: Entrant::OursFromPython, ..ours }, ours];
                table(
                    "From Python, to memory",
                    &["to a pyarrow table", "Rust library"],
                    rows(&["clean"], "", &trials),
                )
            }
            Self::Threads => {
                let rows = rows(&["clean", "2000-files", "64-gzip"], "", &|ours| {
                    vec![ours, Trial { threads: 1, ..ours }]
                });
                table("Threads, to memory", &["all threads", "one thread"], rows)
            }
            Self::Widening => {
                let tasks = [
                    (", to memory", Task::Memory),
                    (", to an Arrow file", Task::Arrow),
                    (", to Parquet", Task::Parquet),
                ];
                let rows = by_task(&["late-text"], &tasks, &beside(Dataset::Taxi));
                table("A column that turns to text at 90%", &["this", "taxi"], rows)
            }
            Self::Tiny => {
                let trials = |ours: Trial| {
                    let input = |(megabytes, files)| Input {
                        megabytes,
                        packing: Packing::Files(files),
                        ..ours.input
                    };
                    let trial = |input| Trial { entrant: Entrant::OursWithFewOpenFiles, input, ..ours };
                    [(20, 50_000), (2, 5000)].map(input).map(trial).into()
                };
                let title = "Files of five records, to memory, under `ulimit -n 64`";
                table(title, &["50,000 files", "5,000 files"], rows(&["taxi"], "", &trials))
            }
            Self::Columns => {
                let rows = rows(&["taxi"], "", &|ours| vec![to(Task::TwoColumns)(ours), ours]);
                table("Selecting columns, to memory", &["2 columns", "all 17"], rows)
            }
            Self::Formats => {
                let rows = rows(&["log", "comments"], "", &beside(Dataset::Mixed));
                table("Other formats, to memory", &["this", "mixed"], rows)
            }
            Self::Skewed => {
                let rows = rows(&["skewed"], "", &beside(Dataset::Reviews));
                table("One huge record, to memory", &["this", "reviews"], rows)
            }
            Self::Sizes => {
                let sizes = [megabytes * 10, megabytes, megabytes.div_ceil(10)];
                let sized = |ours: Trial| {
                    sizes.map(|megabytes| Trial { input: Input { megabytes, ..ours.input }, ..ours }).into()
                };
                let copied = |ours| sized(Trial { entrant: PlainCopy, task: Task::Arrow, ..ours });
                let mut all: Vec<Row> = by_task(
                    &["taxi"],
                    &[(", validating", Task::Validate), (", to an Arrow file", Task::Arrow)],
                    &sized,
                );
                all.extend(rows(&["taxi"], ", plain copy to a file", &copied));
                table(
                    "Input sizes",
                    &sizes.map(|size| format!("{size} MB")).each_ref().map(String::as_str),
                    all,
                )
            }
            Self::Copy => {
                let tasks = [(", to memory", Task::Memory), (", to a file", Task::Arrow)];
                let rows = by_task(&["taxi", "reviews"], &tasks, &|ours| race(ours, &[PlainCopy]));
                table("The physical limit", &[Ours.name(), PlainCopy.name()], rows)
            }
        }
    }
}
