//! The jobs that are measured.

use parparaw_datasets::Dataset::{self, *};

use super::trial::{Entrant, Task, Trial};
use crate::datasets::{Input, Packing};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    /// One clean file.
    Clean,
    /// Several files, compressed ones, a late surprise or a stream.
    Jobs,
    /// Local spellings and odd shapes. These are read with AVX2, which is what most machines have.
    Exports,
    /// These are held against other workloads, and not against the peers.
    Others,
}

#[derive(Clone, Copy)]
pub struct Workload {
    pub name: &'static str,
    pub group: Group,
    pub dataset: Dataset,
    packing: Packing,
    /// How the table gets into memory.
    task: Task,
}

pub const WORKLOADS: &[Workload] = &[
    Workload::new("taxi", Group::Clean, Taxi),
    Workload::new("reviews", Group::Clean, Reviews),
    Workload::new("floats", Group::Clean, Floats),
    Workload::new("mixed", Group::Clean, Mixed),
    Workload { packing: Packing::Files(2000), ..Workload::new("2000-files", Group::Jobs, Taxi) },
    Workload { packing: Packing::Gzip(64), ..Workload::new("64-gzip", Group::Jobs, Taxi) },
    Workload { packing: Packing::Gzip(1), ..Workload::new("one-gzip", Group::Jobs, Taxi) },
    Workload::new("late-float", Group::Jobs, LateFloat),
    Workload { task: Task::Stream, ..Workload::new("stream", Group::Jobs, Taxi) },
    Workload::new("european", Group::Exports, European),
    Workload::new("american", Group::Exports, American),
    Workload::new("survey", Group::Exports, Survey),
    Workload::new("wide", Group::Exports, Wide),
    Workload::new("doubles", Group::Exports, Doubles),
    Workload::new("late-text", Group::Others, LateText),
    Workload::new("log", Group::Others, Log),
    Workload::new("comments", Group::Others, Comments),
    Workload::new("skewed", Group::Others, Skewed),
];

impl Group {
    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// What `--workloads` takes: the groups, and then each workload.
pub fn words() -> Vec<String> {
    let mut words: Vec<_> = WORKLOADS.iter().map(|workload| workload.group.name()).collect();
    words.dedup();
    words.extend(WORKLOADS.iter().map(|workload| workload.name.to_owned()));
    words
}

/// The workloads that any of `words` names, by itself or by its group.
pub fn named(words: &[impl AsRef<str>]) -> impl Iterator<Item = Workload> {
    WORKLOADS.iter().copied().filter(|workload| workload.is_among(words))
}

impl Workload {
    const fn new(name: &'static str, group: Group, dataset: Dataset) -> Self {
        Self { name, group, dataset, packing: Packing::Whole, task: Task::Memory }
    }

    pub fn is_among(&self, words: &[impl AsRef<str>]) -> bool {
        words.iter().any(|word| word.as_ref() == self.name || word.as_ref() == self.group.name())
    }

    /// Our way into memory.
    pub fn trial(&self, megabytes: u64, threads: usize) -> Trial {
        let entrant =
            if self.group == Group::Exports && has_avx2() { Entrant::OursAvx2 } else { Entrant::Ours };
        let input = Input { dataset: self.dataset, megabytes, packing: self.packing };
        Trial { entrant, task: self.task, input, threads }
    }
}

pub fn has_avx2() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2");
    #[cfg(not(target_arch = "x86_64"))]
    false
}
