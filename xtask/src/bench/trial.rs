//! One entrant's task on one input, and the command that does it.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::datasets::{Generated, Input};
use crate::shell::{root, target};

/// A timestamp and a float of the taxi trips.
const TWO_COLUMNS: [&str; 2] = ["tpep_pickup_datetime", "total_amount"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entrant {
    Ours,
    OursAvx2,
    OursWithFewOpenFiles,
    OursFromPython,
    Released,
    Pyarrow,
    Polars,
    DuckDb,
    Csveee,
    PlainCopy,
}

impl Entrant {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ours | Self::OursAvx2 | Self::OursWithFewOpenFiles => "parparaw",
            Self::OursFromPython => "parparaw to pyarrow",
            Self::Released => "the release",
            Self::Pyarrow => "pyarrow",
            Self::Polars => "Polars",
            Self::DuckDb => "DuckDB",
            Self::Csveee => "csveee",
            Self::PlainCopy => "plain copy",
        }
    }

    pub fn is_python(self) -> bool {
        matches!(self, Self::OursFromPython | Self::Pyarrow | Self::Polars | Self::DuckDb)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    Memory,
    /// To memory, as a stream of batches that are all kept.
    Stream,
    /// To memory, [`TWO_COLUMNS`] alone.
    TwoColumns,
    Arrow,
    Parquet,
    Validate,
    Count,
}

impl Task {
    fn word(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn is_to_memory(self) -> bool {
        matches!(self, Self::Memory | Self::Stream | Self::TwoColumns)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Trial {
    pub entrant: Entrant,
    pub task: Task,
    pub input: Input,
    pub threads: usize,
}

/// The programs that are not built into `target/release`. Each is empty if no trial needs it.
#[derive(Default)]
pub struct Programs {
    pub python: PathBuf,
    /// `parparaw-bench`, built with the released library.
    pub released: PathBuf,
}

impl Trial {
    /// The command line is timed from outside, start-up and all. The others time themselves.
    pub fn is_command_line(self) -> bool {
        matches!(self.entrant, Entrant::Ours | Entrant::OursAvx2) && !self.task.is_to_memory()
    }

    /// The types of the columns that are read.
    pub fn types(self) -> Vec<&'static str> {
        let is_read = |name: &str| self.task != Task::TwoColumns || TWO_COLUMNS.contains(&name);
        self.input
            .dataset
            .columns()
            .into_iter()
            .filter(|(name, _)| is_read(name))
            .map(|(_, word)| word)
            .collect()
    }

    /// A peer may have several ways to do a task, which are numbered from 0.
    pub fn command(self, way: usize, programs: &Programs, input: &Generated, output: &Path) -> Command {
        let ours = target().join("release/parparaw-bench");
        let mut command = match self.entrant {
            Entrant::OursFromPython => super::module::command(&programs.python, &input.path, self.threads),
            entrant if entrant.is_python() => {
                let mut peer = self.script(&programs.python, "peers.py", input, output);
                peer.args(["--peer", &entrant.name().to_lowercase(), "--way", &way.to_string()]);
                peer
            }
            _ if self.is_command_line() => self.command_line(input, output),
            Entrant::OursWithFewOpenFiles => {
                let mut shell = Command::new("sh");
                shell.args(["-c", r#"ulimit -n 64 && exec "$0" "$@""#]).arg(ours);
                self.library(shell, input, output)
            }
            Entrant::Released => self.library(Command::new(&programs.released), input, output),
            _ => self.library(Command::new(ours), input, output),
        };
        if self.entrant == Entrant::OursAvx2 {
            command.env("PARPARAW_SIMD", "avx2");
        }
        command
    }

    fn command_line(self, input: &Generated, output: &Path) -> Command {
        let mut command = Command::new(target().join("release/parparaw"));
        match self.task {
            Task::Validate | Task::Count => command.arg(self.task.word()),
            _ => command.args(["convert", "--to", &self.task.word(), "-o"]).arg(output),
        };
        command.args(&input.files).args(self.input.dataset.flags());
        command.args(["--quiet", "--threads", &self.threads.to_string()]);
        command
    }

    fn library(self, mut command: Command, input: &Generated, output: &Path) -> Command {
        command.arg(&input.path).arg(self.threads.to_string());
        match (self.entrant, self.task) {
            (Entrant::Csveee, _) => command.args(["csveee", &self.types().len().to_string()]),
            (Entrant::PlainCopy, Task::Memory) => command.arg("copy"),
            (Entrant::PlainCopy, _) => command.arg("copy").arg(output),
            (_, Task::TwoColumns) => {
                command.arg("read").args(TWO_COLUMNS.map(|name| format!("--columns={name}")))
            }
            (_, Task::Stream) => command.args(["read", "--stream"]),
            _ => command.arg("read").args(self.input.dataset.flags()),
        };
        command
    }

    /// A script in `xtask/bench`, which is told all about the input.
    pub fn script(self, python: &Path, name: &str, input: &Generated, output: &Path) -> Command {
        let (mut command, style) = (Command::new(python), self.input.dataset.style());
        command.arg("-B").arg(root().join("xtask/bench").join(name)).arg(self.task.word());
        command.arg(&input.path).arg(output).arg(self.threads.to_string());
        command.args(self.input.dataset.columns().iter().map(|(name, word)| format!("{name}={word}")));
        command.args(["--delimiter", style.delimiter, "--decimal", style.decimal, "--null", style.null]);
        command.args(["--date", style.date, "--timestamp", style.timestamp]);
        command
            .args(style.is_latin.then_some("--latin"))
            .args(style.has_line_breaks.then_some("--line-breaks"));
        command
    }
}
