//! The `parparaw` command: flags, progress and messages. The library does the rest.

mod commands;
mod flags;
mod inspect;
mod messages;
#[cfg(unix)]
mod signals;
mod table;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};
use parparaw::{Options, Report, Source};

use crate::commands::{Command, Job};

fn main() -> ExitCode {
    let command = Command::parse();
    #[cfg(unix)]
    signals::watch();
    run(command).map_or_else(|error| messages::failure(&error), |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Convert { destination, job } => {
            let output = destination.output();
            let rejects = job.flags.rejects().map(|path| path.display().to_string());
            match read(job, |options, source| options.convert(source, &output)) {
                // The reader downstream has had all that it wants.
                Err(error) if is_closed_pipe(&error) && error.file() != rejects.as_deref() => Ok(()),
                outcome => Ok(outcome.map(drop)?),
            }
        }
        Command::Validate { job } => Ok(read(job, |options, source| options.validate(source)).map(drop)?),
        Command::Count { job } => {
            let report = read(job, |options, source| options.count(source))?;
            print(|out| writeln!(out, "{}", report.stats.records))
        }
        Command::Inspect { json, job } => {
            let reporting = job.reporting;
            let inspection = attempt(job, |options, source| options.inspect(source))?;
            print(
                |out| if json { inspect::json(&inspection, out) } else { inspect::text(&inspection, out) },
            )?;
            reporting.notes(&inspection.report.notes);
            inspection.error.map_or(Ok(()), Err)?;
            reporting.stats(&inspection.report.stats);
            Ok(())
        }
        Command::Completions { shell } => {
            // The generator panics if it cannot write, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "parparaw", &mut script);
            print(|out| out.write_all(&script))
        }
    }
}

/// Does a job that ends in a report, and tells the user about it.
fn read(
    job: Job,
    work: impl FnOnce(&Options, Source) -> parparaw::Result<Report>,
) -> parparaw::Result<Report> {
    let reporting = job.reporting;
    let report = attempt(job, work)?;
    reporting.notes(&report.notes);
    reporting.stats(&report.stats);
    Ok(report)
}

/// Does a job under a progress bar. If it fails, the guesses made so far are shown, since one may be why.
fn attempt<T>(job: Job, work: impl FnOnce(&Options, Source) -> parparaw::Result<T>) -> parparaw::Result<T> {
    let source = job.source();
    let outcome = job.reporting.with_progress(job.flags.options()?, |options| work(options, source));
    outcome.inspect_err(|error| {
        if !is_closed_pipe(error) {
            job.reporting.notes(error.notes());
        }
    })
}

fn is_closed_pipe(error: &parparaw::Error) -> bool {
    error.io_kind() == Some(io::ErrorKind::BrokenPipe)
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("standard output: cannot write"),
    }
}
