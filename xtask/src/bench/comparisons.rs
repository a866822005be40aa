//! What is compared with what.

use parparaw_datasets::Dataset::{self, Comments, Floats, Log, Mixed, Reviews, Skewed, Taxi};

use super::trial::{Entrant, Task, Trial};

const WORKLOADS: [Dataset; 4] = [Taxi, Reviews, Floats, Mixed];

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Comparison {
    /// To a table in memory, against the peers
    Memory,
    /// To an Arrow file, against the peers
    Arrow,
    /// To a Parquet file, against the peers
    Parquet,
    /// To memory with AVX2 forced, against the peers
    Avx2,
    /// `count` against the csveee crate
    Count,
    /// All threads against one
    Threads,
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

impl Comparison {
    pub fn table(self, megabytes: u64, threads: usize) -> Table {
        use Entrant::{Csveee, DuckDb, Ours, OursAvx2, PlainCopy, Polars, Pyarrow};

        let ours = |dataset, task| Trial { entrant: Ours, task, dataset, megabytes, threads };
        let to_memory = |dataset| ours(dataset, Task::Memory);
        let row = |label: String, trials: &[Trial]| Row { label, trials: trials.to_vec() };
        let table = |title, headings: &[&str], rows| {
            let headings = headings.iter().map(|&heading| heading.to_owned()).collect();
            Table { comparison: self, title, headings, rows }
        };
        let race = |title, task, entrants: &[Entrant], datasets: &[Dataset]| {
            let trials =
                |dataset| entrants.iter().map(move |&entrant| Trial { entrant, ..ours(dataset, task) });
            let rows =
                datasets.iter().map(|&dataset| row(dataset.to_string(), &Vec::from_iter(trials(dataset))));
            table(title, &Vec::from_iter(entrants.iter().map(|entrant| entrant.name())), rows.collect())
        };
        let pairs = |title,
                     headings: [&str; 2],
                     datasets: &[Dataset],
                     pair: &dyn Fn(Dataset) -> [Trial; 2]| {
            table(title, &headings, datasets.iter().map(|&set| row(set.to_string(), &pair(set))).collect())
        };

        match self {
            Self::Memory => race("To memory", Task::Memory, &[Ours, Pyarrow, Polars, DuckDb], &WORKLOADS),
            Self::Arrow => {
                race("To an Arrow file", Task::Arrow, &[Ours, Pyarrow, Polars, DuckDb], &WORKLOADS)
            }
            Self::Parquet => {
                race("To Parquet with Snappy", Task::Parquet, &[Ours, Polars, DuckDb], &WORKLOADS)
            }
            Self::Avx2 => race(
                "To memory, forced to AVX2",
                Task::Memory,
                &[OursAvx2, Pyarrow, Polars, DuckDb],
                &WORKLOADS,
            ),
            Self::Python => {
                pairs("From Python, to memory", ["to a pyarrow table", "Rust library"], &WORKLOADS, &|set| {
                    [Trial { entrant: Entrant::OursFromPython, ..to_memory(set) }, to_memory(set)]
                })
            }
            Self::Count => race("Counting records", Task::Count, &[Ours, Csveee], &[Taxi, Reviews]),
            Self::Threads => pairs("Threads, to memory", ["all threads", "one thread"], &WORKLOADS, &|set| {
                [to_memory(set), Trial { threads: 1, ..to_memory(set) }]
            }),
            Self::Columns => {
                pairs("Selecting columns, to memory", ["2 columns", "all 17"], &[Taxi], &|set| {
                    [ours(set, Task::TwoColumns), to_memory(set)]
                })
            }
            Self::Formats => pairs("Other formats, to memory", ["this", "mixed"], &[Log, Comments], &|set| {
                [to_memory(set), to_memory(Mixed)]
            }),
            Self::Skewed => pairs("One huge record, to memory", ["this", "reviews"], &[Skewed], &|set| {
                [to_memory(set), to_memory(Reviews)]
            }),
            Self::Sizes => {
                let sizes = [megabytes * 10, megabytes, megabytes.div_ceil(10)];
                let trials = [
                    ("validating", ours(Taxi, Task::Validate)),
                    ("to an Arrow file", ours(Taxi, Task::Arrow)),
                    ("plain copy to a file", Trial { entrant: PlainCopy, ..ours(Taxi, Task::Arrow) }),
                ];
                let rows = trials.map(|(what, trial)| {
                    row(format!("taxi, {what}"), &sizes.map(|megabytes| Trial { megabytes, ..trial }))
                });
                let headings = sizes.map(|size| format!("{size} MB"));
                table("Input sizes", &headings.each_ref().map(String::as_str), rows.into())
            }
            Self::Copy => {
                let rows = [("to memory", Task::Memory), ("to a file", Task::Arrow)].map(|(what, task)| {
                    [Taxi, Reviews].map(|set| {
                        let trials = [Ours, PlainCopy].map(|entrant| Trial { entrant, ..ours(set, task) });
                        row(format!("{set}, {what}"), &trials)
                    })
                });
                table(
                    "The physical limit",
                    &[Ours.name(), PlainCopy.name()],
                    rows.into_iter().flatten().collect(),
                )
            }
        }
    }
}
