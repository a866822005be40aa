//! Does one task for `cargo xtask bench`, and prints as JSON the seconds that it took, the share of its CPU
//! time that the calling thread spent, and the shape of its table.
//!
//! This file is also built in the release's tree, so it uses only the library and the crates that are there.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Instant;

use anyhow::{Result, anyhow, bail};
use clap::{Parser, Subcommand};
use memmap2::MmapMut;
use parparaw::arrow_array::RecordBatch;
use parparaw::arrow_schema::{DataType, TimeUnit};
use parparaw::{Options, Source};
use rustix::time::{ClockId, clock_gettime};

#[derive(Parser)]
struct Args {
    /// A file, or for parparaw also a folder of them
    input: PathBuf,
    threads: usize,
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Read a table into memory with parparaw
    Read {
        #[arg(long)]
        comment: Option<String>,
        #[arg(long)]
        columns: Vec<String>,
        /// Take it as a stream of batches
        #[arg(long)]
        stream: bool,
    },
    /// Count records of this many fields with csveee
    Csveee { fields: usize },
    /// Copy the bytes to a file, or else into fresh memory
    Copy { output: Option<PathBuf> },
    /// Touch more memory than any entrant uses, and free it
    Touch { megabytes: usize },
}

fn main() -> Result<()> {
    let Args { input, threads, task } = Args::parse();
    match task {
        Task::Read { comment, columns, stream } => {
            let options =
                comment.as_deref().into_iter().fold(Options::new().threads(threads), Options::comment);
            let options = if columns.is_empty() { options } else { options.columns(columns) };
            let source: Source = files(input)?.into_iter().map(Source::path).collect();
            match stream {
                true => timed(
                    || Ok(options.open(source)?.collect::<Result<Vec<_>, _>>()?),
                    |batches| shape(batches),
                ),
                false => timed(|| Ok(options.read(source)?), |table| shape(table.batches())),
            }
        }
        // csveee is fastest when the number of fields is known at compile time.
        Task::Csveee { fields: 9 } => timed(|| count::<9>(&input, threads), rows),
        Task::Csveee { fields: 17 } => timed(|| count::<17>(&input, threads), rows),
        Task::Csveee { fields } => bail!("csveee is not set up for {fields} fields"),
        Task::Copy { output: Some(output) } => timed(|| copy_to_file(&input, &output), |()| String::new()),
        Task::Copy { output: None } => timed(|| copy_to_memory(&input, threads), |_| String::new()),
        Task::Touch { megabytes } => fresh_memory(megabytes << 20)
            .map(|mut memory| memory.chunks_mut(4096).for_each(|page| page[0] = 1)),
    }
}

fn files(input: PathBuf) -> Result<Vec<PathBuf>> {
    if !input.is_dir() {
        return Ok(vec![input]);
    }
    let mut files = fs::read_dir(input)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

fn rows(count: &u64) -> String {
    format!(r#", "rows": {count}"#)
}

fn shape(batches: &[RecordBatch]) -> String {
    let word = |data_type: &DataType| match data_type {
        DataType::Utf8 => "string".to_owned(),
        DataType::Boolean => "bool".to_owned(),
        DataType::Date32 => "date".to_owned(),
        DataType::Timestamp(TimeUnit::Microsecond, None) => "timestamp".to_owned(),
        DataType::Timestamp(TimeUnit::Microsecond, Some(_)) => "timestamptz".to_owned(),
        other => other.to_string().to_lowercase(),
    };
    let first = batches.iter().take(1).flat_map(RecordBatch::columns);
    let types: Vec<_> = first.map(|column| word(column.data_type())).collect();
    let nulls: usize = batches.iter().flat_map(RecordBatch::columns).map(|column| column.null_count()).sum();
    let count = batches.iter().map(|batch| batch.num_rows() as u64).sum();
    format!(r#"{}, "types": {types:?}, "nulls": {nulls}"#, rows(&count))
}

/// `describe` gives further members of the JSON object. Neither that nor freeing the result is timed.
fn timed<T>(work: impl FnOnce() -> Result<T>, describe: impl FnOnce(&T) -> String) -> Result<()> {
    let cpu_seconds = || {
        let times = [ClockId::ThreadCPUTime, ClockId::ProcessCPUTime].map(clock_gettime);
        times.map(|time| time.tv_sec as f64 + time.tv_nsec as f64 / 1e9)
    };
    let (start, [thread_before, all_before]) = (Instant::now(), cpu_seconds());
    let result = std::hint::black_box(work()?);
    let (seconds, [thread, all]) = (start.elapsed().as_secs_f64(), cpu_seconds());
    let share = (thread - thread_before) / (all - all_before);
    println!(r#"{{"seconds": {seconds}, "on_caller": {share}{}}}"#, describe(&result));
    Ok(())
}

fn count<const FIELDS: usize>(input: &Path, threads: usize) -> Result<u64> {
    let mut parser = csveee::ParserBuilder::new().bytes().concurrency(threads).build();
    let records = parser.parse(
        input,
        || 0u64,
        |records, _: [&mut [u8]; FIELDS]| {
            *records += 1;
            Ok(())
        },
        |counts| counts.iter().sum(),
    );
    records.map_err(|error| anyhow!("{error}"))
}

/// `io::copy` would let the file system share the blocks, and so copy nothing.
fn copy_to_file(input: &Path, output: &Path) -> Result<()> {
    let (mut input, mut output) = (File::open(input)?, File::create(output)?);
    let mut buffer = vec![0; 256 << 10];
    loop {
        match input.read(&mut buffer)? {
            0 => return Ok(()),
            length => output.write_all(&buffer[..length])?,
        }
    }
}

fn fresh_memory(length: usize) -> Result<MmapMut> {
    let memory = MmapMut::map_anon(length)?;
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}

fn copy_to_memory(input: &Path, threads: usize) -> Result<MmapMut> {
    let length = usize::try_from(input.metadata()?.len())?;
    let mut memory = fresh_memory(length)?;
    let share = length.div_ceil(threads);
    let fill = |index: usize, part: &mut [u8]| -> io::Result<()> {
        let mut file = File::open(input)?;
        file.seek(SeekFrom::Start((index * share) as u64))?;
        file.read_exact(part)
    };
    thread::scope(|scope| {
        let parts = memory.chunks_mut(share).enumerate();
        let workers: Vec<_> = parts.map(|(index, part)| scope.spawn(move || fill(index, part))).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("reading does not panic"))
    })?;
    Ok(memory)
}
