//! Runs a trial in a process of its own, and checks what it gives.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use wait4::Wait4;

use super::trial::{Entrant, Programs, Task, Trial};
use crate::datasets::{Generated, Input, Store};
use crate::shell::{Run, target};

#[derive(Clone, Copy)]
pub struct Measurement {
    pub seconds: f64,
    /// Megabytes of text a second.
    pub speed: f64,
    pub peak_bytes: u64,
    pub output_bytes: Option<u64>,
    /// The share of the CPU time that the calling thread spent, where the entrant tells it.
    pub on_caller: Option<f64>,
}

/// What an entrant prints, as JSON.
#[derive(Default, Deserialize)]
struct Printed {
    seconds: f64,
    on_caller: Option<f64>,
    /// The number of ways in which a peer can do the task.
    ways: Option<usize>,
    rows: Option<u64>,
    types: Option<Vec<String>>,
    nulls: Option<u64>,
}

pub struct Bench<'a> {
    store: &'a Store,
    programs: Programs,
    output: PathBuf,
    /// Memory is touched and freed before each clock starts.
    warm: bool,
    /// The fastest way of each trial that has run.
    ways: HashMap<Trial, usize>,
    /// The missing values that the first entrant found in each input, and so many of its columns.
    nulls: HashMap<(Input, usize), u64>,
    /// Our trials to a file whose values have been checked.
    checked: HashSet<Trial>,
}

impl<'a> Bench<'a> {
    pub fn new(store: &'a Store, programs: Programs, warm: bool) -> Result<Self> {
        let folder = target().join("bench");
        fs::create_dir_all(&folder)?;
        let output = folder.join("output");
        // A run that was interrupted leaves one.
        let _ = fs::remove_file(&output);
        let (ways, nulls, checked) = Default::default();
        Ok(Self { store, programs, output, warm, ways, nulls, checked })
    }

    /// The first time, this tries each way to do the trial. It keeps to the fastest from then on.
    pub fn measure(&mut self, trial: Trial) -> Result<Measurement> {
        let input = self.store.input(trial.input)?;
        if let Some(&way) = self.ways.get(&trial) {
            return Ok(self.run(trial, way, &input)?.0);
        }
        let (first, ways) = self.run(trial, 0, &input)?;
        let mut best = (0, first);
        for way in 1..ways {
            let (other, _) = self.run(trial, way, &input)?;
            if other.speed > best.1.speed {
                best = (way, other);
            }
        }
        self.ways.insert(trial, best.0);
        Ok(best.1)
    }

    /// Fails unless we read the types and values that pyarrow does. A table in memory is checked by way of an
    /// Arrow file.
    pub fn check_values(&mut self, ours: Trial) -> Result<()> {
        let trial = Trial { task: if ours.task.is_to_memory() { Task::Arrow } else { ours.task }, ..ours };
        if !self.checked.contains(&trial) {
            let input = self.store.input(trial.input)?;
            trial.command(0, &self.programs, &input, &self.output).run()?;
            self.take_output(trial, &input)?;
        }
        Ok(())
    }

    /// Removes the file that a trial wrote, and returns its size. Each trial's first file is checked.
    fn take_output(&mut self, trial: Trial, input: &Generated) -> Result<Option<u64>> {
        if !matches!(trial.task, Task::Arrow | Task::Parquet) {
            return Ok(None);
        }
        let bytes = fs::metadata(&self.output).with_context(|| format!("{trial:?} wrote no file"))?.len();
        // Checking holds the whole table twice, which a larger input may leave no room for.
        let is_checked = trial.entrant != Entrant::PlainCopy && trial.input.megabytes <= self.store.size;
        if is_checked && self.has_python() && self.checked.insert(trial) {
            let mut check = trial.script(&self.programs.python, "check.py", input, &self.output);
            check.args((!trial.entrant.is_python()).then_some("--ours"));
            ensure!(check.status()?.success(), "{trial:?} wrote a wrong file");
        }
        fs::remove_file(&self.output)?;
        Ok(Some(bytes))
    }

    fn has_python(&self) -> bool {
        !self.programs.python.as_os_str().is_empty()
    }

    /// A virtual machine gives free memory back to its host, which makes the next use of it ten times dearer.
    /// That cost would fall on whichever entrant happens to follow a pause.
    fn warm_memory(&self, trial: Trial) -> Result<()> {
        if self.warm {
            let megabytes = (256 + 2 * trial.input.megabytes).to_string();
            Command::new(target().join("release/parparaw-bench"))
                .args(["-", "1", "touch", &megabytes])
                .run()?;
        }
        Ok(())
    }

    /// Also returns the number of ways.
    fn run(&mut self, trial: Trial, way: usize, input: &Generated) -> Result<(Measurement, usize)> {
        // Reading the input puts it in the page cache.
        for file in &input.files {
            io::copy(&mut File::open(file)?, &mut io::sink())?;
        }
        let command = trial.command(way, &self.programs, input, &self.output);
        let (printed, peak_bytes) = self.time(trial, command).with_context(|| format!("in {trial:?}"))?;
        self.check_shape(trial, &printed, input).with_context(|| format!("{trial:?} gave a wrong result"))?;
        let measurement = Measurement {
            seconds: printed.seconds,
            speed: input.text_bytes as f64 / 1e6 / printed.seconds,
            peak_bytes,
            output_bytes: self.take_output(trial, input)?,
            on_caller: printed.on_caller,
        };
        Ok((measurement, printed.ways.unwrap_or(1)))
    }

    /// Also returns the peak of its memory.
    fn time(&self, trial: Trial, mut command: Command) -> Result<(Printed, u64)> {
        if !trial.entrant.is_python() {
            self.warm_memory(trial)?;
        }
        // A child starts with its parent's peak of memory, which this resets on Linux.
        let _elsewhere = fs::write("/proc/self/clear_refs", "5");
        let start = Instant::now();
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut stdout = BufReader::new(child.stdout.take().context("no standard output")?);
        if trial.entrant.is_python() {
            // Python prints a line when it has started up, and waits for the end of its input.
            stdout.skip_until(b'\n')?;
            self.warm_memory(trial)?;
        }
        drop(child.stdin.take());
        let mut text = String::new();
        stdout.read_to_string(&mut text)?;
        let ended = child.wait4()?;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(ended.status.success(), "{:?} ended with {}", command.get_program(), ended.status);
        let printed = match trial.is_command_line() {
            true => Printed { seconds, rows: text.trim().parse().ok(), ..Printed::default() },
            false => serde_json::from_str(&text)?,
        };
        Ok((printed, ended.rusage.maxrss))
    }

    /// Holds a count or a table in memory to the generator's rows and types, and to the others' nulls.
    fn check_shape(&mut self, trial: Trial, printed: &Printed, input: &Generated) -> Result<()> {
        let is_table = trial.task.is_to_memory() && trial.entrant != Entrant::PlainCopy;
        if is_table || trial.task == Task::Count {
            ensure!(printed.rows == Some(input.records), "{:?} rows, not {}", printed.rows, input.records);
        }
        if is_table {
            let (types, nulls) = printed.types.as_ref().zip(printed.nulls).context("no types or nulls")?;
            ensure!(*types == trial.types(), "the types are {types:?}");
            let others = *self.nulls.entry((trial.input, types.len())).or_insert(nulls);
            ensure!(nulls == others, "{nulls} nulls, where another entrant has {others}");
        }
        Ok(())
    }

    /// The installed peers and their versions.
    pub fn versions(&self) -> Result<Vec<String>> {
        if !self.has_python() {
            return Ok(Vec::new());
        }
        let installed = Command::new(&self.programs.python).args(["-m", "pip", "freeze"]).read()?;
        let is_peer =
            |line: &&str| ["pyarrow==", "polars==", "duckdb=="].iter().any(|name| line.starts_with(name));
        Ok(installed.lines().filter(is_peer).map(|line| line.replace("==", " ")).collect())
    }
}
