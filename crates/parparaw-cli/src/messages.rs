//! All that goes to standard error: progress, notes, statistics and the last error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use parparaw::{ErrorKind, Note, Options, Progress, Stats};

/// A run that is shorter than this shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(500);

const BAR: &str = "{wide_bar} {decimal_bytes}/{decimal_total_bytes}, {decimal_bytes_per_sec}, {eta} left";
const COUNTER: &str = "{spinner} {decimal_bytes}, {decimal_bytes_per_sec}";

#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Reporting")]
pub struct Reporting {
    /// Show no notes and no progress bar
    #[arg(short, long)]
    quiet: bool,
    /// End standard error with one line of JSON: engine, threads, bytes, records, seconds and more
    #[arg(long)]
    stats: bool,
}

impl Reporting {
    /// Calls `work` with options that drive a progress bar, if anyone is there to see it.
    pub fn with_progress<T>(self, options: Options, work: impl FnOnce(&Options) -> T) -> T {
        if self.quiet || !io::stderr().is_terminal() {
            return work(&options);
        }
        let bar = ProgressBar::hidden();
        let observed = bar.clone();
        let outcome = work(&options.on_progress(move |progress| {
            draw(&observed, progress);
            ControlFlow::Continue(())
        }));
        bar.finish_and_clear();
        outcome
    }

    pub fn notes(self, notes: &[Note]) {
        if !self.quiet {
            notes.iter().for_each(|note| say(format_args!("note: {note}")));
        }
    }

    pub fn stats(self, stats: &Stats) {
        if self.stats {
            say(serde_json::to_string(stats).expect("statistics are plain data"));
        }
    }
}

fn draw(bar: &ProgressBar, progress: &Progress) {
    if bar.elapsed() < PATIENCE {
        return;
    }
    if bar.is_hidden() || bar.length() != progress.total {
        let template = if progress.total.is_some() { BAR } else { COUNTER };
        bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        progress.total.map_or_else(|| bar.unset_length(), |total| bar.set_length(total));
        bar.set_draw_target(ProgressDrawTarget::stderr());
    }
    bar.set_position(progress.bytes);
}

/// Tells the user of an error, and gives the exit status.
pub fn failure(error: &anyhow::Error) -> ExitCode {
    say(format_args!("error: {error:#}"));
    match error.downcast_ref().map(parparaw::Error::kind) {
        Some(ErrorKind::Usage) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
fn say(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
