//! Running one entrant on one input, in a process of its own.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use parparaw_datasets::Dataset;
use wait4::Wait4;

use crate::datasets::Store;
use crate::shell::{Run, root, target};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entrant {
    Ours,
    OursAvx2,
    OursFromPython,
    Pyarrow,
    Polars,
    DuckDb,
    Csveee,
    PlainCopy,
}

impl Entrant {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ours | Self::OursAvx2 => "parparaw",
            Self::OursFromPython => "parparaw to pyarrow",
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
    /// To memory, a timestamp and a float of the taxi trips.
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Trial {
    pub entrant: Entrant,
    pub task: Task,
    pub dataset: Dataset,
    pub megabytes: u64,
    pub threads: usize,
}

impl Trial {
    /// The command line is timed from outside, start-up and all. The others time themselves.
    fn is_command_line(self) -> bool {
        matches!(self.entrant, Entrant::Ours | Entrant::OursAvx2)
            && !matches!(self.task, Task::Memory | Task::TwoColumns)
    }
}

#[derive(Clone, Copy)]
pub struct Measurement {
    /// Megabytes of input a second.
    pub speed: f64,
    pub peak_bytes: u64,
    pub output_bytes: Option<u64>,
    /// The share of the CPU time that the calling thread spent, where the entrant tells it.
    pub on_caller: Option<f64>,
}

pub struct Bench<'a> {
    store: &'a Store,
    /// Empty if no peer runs.
    python: PathBuf,
    output: PathBuf,
    /// Memory is touched and freed before each clock starts.
    warm: bool,
}

impl<'a> Bench<'a> {
    pub fn new(store: &'a Store, python: PathBuf, warm: bool) -> Result<Self> {
        let folder = target().join("bench");
        fs::create_dir_all(&folder)?;
        let output = folder.join("output");
        // A run that was interrupted leaves one.
        let _ = fs::remove_file(&output);
        Ok(Self { store, python, output, warm })
    }

    /// A virtual machine gives free memory back to its host, which makes the next use of it ten times dearer.
    /// That cost would fall on whichever entrant happens to follow a pause.
    fn warm_memory(&self) -> Result<()> {
        if self.warm {
            Command::new(target().join("release/parparaw-bench")).args(["-", "1", "touch"]).run()?;
        }
        Ok(())
    }

    pub fn measure(&self, trial: Trial) -> Result<Measurement> {
        // Reading the input puts it in the page cache.
        let input_bytes = io::copy(&mut File::open(self.input(trial)?)?, &mut io::sink())?;
        let mut command = self.command(trial)?;

        if !trial.entrant.is_python() {
            self.warm_memory()?;
        }
        let start = Instant::now();
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().with_context(|| format!("{command:?}"))?;
        let mut stdout = BufReader::new(child.stdout.take().context("no standard output")?);
        if trial.entrant.is_python() {
            // Python prints a line when it has started up, and waits for the end of its input.
            stdout.skip_until(b'\n')?;
            self.warm_memory()?;
        }
        drop(child.stdin.take());
        let mut printed = String::new();
        stdout.read_to_string(&mut printed)?;
        let ended = child.wait4()?;
        let elapsed = start.elapsed().as_secs_f64();
        ensure!(ended.status.success(), "{command:?} ended with {}", ended.status);

        let figures = if trial.is_command_line() {
            Ok(vec![elapsed])
        } else {
            printed.split_whitespace().map(str::parse).collect()
        }?;
        let seconds = figures.first().with_context(|| format!("{command:?} printed no time"))?;
        let output_bytes = fs::metadata(&self.output).ok().map(|metadata| metadata.len());
        if output_bytes.is_some() {
            fs::remove_file(&self.output)?;
        }
        Ok(Measurement {
            speed: input_bytes as f64 / 1e6 / seconds,
            peak_bytes: ended.rusage.maxrss,
            output_bytes,
            on_caller: figures.get(1).copied(),
        })
    }

    /// Fails unless the file that we write in a trial has the types and values that pyarrow reads.
    pub fn check(&self, trial: Trial) -> Result<()> {
        eprintln!("checking {} as {}", trial.dataset, trial.task.word());
        self.command_line(trial)?.run()?;
        self.peer("check", trial)?.run()?;
        Ok(fs::remove_file(&self.output)?)
    }

    /// The installed peers and their versions.
    pub fn versions(&self) -> Result<Vec<String>> {
        if self.python.as_os_str().is_empty() {
            return Ok(Vec::new());
        }
        let installed = Command::new(&self.python).args(["-m", "pip", "freeze"]).read()?;
        let is_peer =
            |line: &&str| ["pyarrow==", "polars==", "duckdb=="].iter().any(|name| line.starts_with(name));
        Ok(installed.lines().filter(is_peer).map(|line| line.replace("==", " ")).collect())
    }

    fn input(&self, trial: Trial) -> Result<PathBuf> {
        self.store.file(trial.dataset, trial.megabytes)
    }

    fn command(&self, trial: Trial) -> Result<Command> {
        let mut command = if trial.entrant == Entrant::OursFromPython {
            super::module::command(&self.python, &self.input(trial)?, trial.threads)
        } else if trial.entrant.is_python() {
            self.peer(&trial.entrant.name().to_lowercase(), trial)?
        } else if trial.is_command_line() {
            self.command_line(trial)?
        } else {
            self.library(trial)?
        };
        if trial.entrant == Entrant::OursAvx2 {
            command.env("PARPARAW_SIMD", "avx2");
        }
        Ok(command)
    }

    fn command_line(&self, trial: Trial) -> Result<Command> {
        let mut command = Command::new(target().join("release/parparaw"));
        match trial.task {
            Task::Validate | Task::Count => command.arg(trial.task.word()),
            _ => command.args(["convert", "--to", &trial.task.word(), "-o"]).arg(&self.output),
        };
        command.arg(self.input(trial)?).args(trial.dataset.flags());
        command.args(["--quiet", "--threads", &trial.threads.to_string()]);
        Ok(command)
    }

    fn library(&self, trial: Trial) -> Result<Command> {
        let mut command = Command::new(target().join("release/parparaw-bench"));
        command.arg(self.input(trial)?).arg(trial.threads.to_string());
        match (trial.entrant, trial.task) {
            (Entrant::Csveee, _) => command.args(["csveee", &trial.dataset.columns().len().to_string()]),
            (Entrant::PlainCopy, Task::Memory) => command.arg("copy"),
            (Entrant::PlainCopy, _) => command.arg("copy").arg(&self.output),
            (_, Task::TwoColumns) => {
                command.args(["read", "--columns=tpep_pickup_datetime", "--columns=total_amount"])
            }
            _ => command.arg("read").args(trial.dataset.flags()),
        };
        Ok(command)
    }

    fn peer(&self, name: &str, trial: Trial) -> Result<Command> {
        let mut command = Command::new(&self.python);
        command.arg(root().join("xtask/bench/peers.py")).args([name, &trial.task.word()]);
        command.arg(self.input(trial)?).arg(&self.output).arg(trial.threads.to_string());
        command.args(trial.dataset.columns().iter().map(|(name, word)| format!("{name}={word}")));
        command.args((trial.dataset == Dataset::Reviews).then_some("--line-breaks"));
        Ok(command)
    }
}
