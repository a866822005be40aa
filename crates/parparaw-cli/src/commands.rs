//! The commands, and their help.

use std::path::{Path, PathBuf};

use clap::{Args, Parser};
use clap_complete::Shell;
use parparaw::{Compression, Container, Output, ParquetEncodings, Size, Source};

use crate::flags::{Each, Flags, one_of};
use crate::messages::Reporting;

/// Turns CSV and log files into Apache Arrow and Parquet.
///
/// Formats, encodings, headers and types are detected. Each guess is told in a note that names the flag
/// which overrides it.
#[derive(Parser)]
#[command(name = "parparaw", version, max_term_width = 110, after_help = EXAMPLES)]
pub enum Command {
    /// Convert to Arrow or Parquet
    #[command(after_help = CONVERT_EXAMPLES)]
    Convert {
        #[command(flatten)]
        destination: Destination,
        #[command(flatten)]
        job: Job,
    },
    /// Show the format, the schema and the first rows
    #[command(after_help = "Examples:\n  parparaw inspect export.csv\n  parparaw inspect export.csv --json")]
    Inspect {
        /// Print what was detected as JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        job: Job,
    },
    /// Check every record and value, and write nothing
    #[command(after_help = "Examples:\n  parparaw validate orders.csv --format rfc4180 --type total=float64")]
    Validate {
        #[command(flatten)]
        job: Job,
    },
    /// Print the number of data records, checking only their structure
    #[command(after_help = "Examples:\n  parparaw count reviews.csv.gz")]
    Count {
        #[command(flatten)]
        job: Job,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Examples:\n  source <(parparaw completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

const EXAMPLES: &str = "\
Examples:
  parparaw convert trips.csv -o trips.parquet
  parparaw inspect export.csv
  parparaw convert --help

The exit status is 0 for success, 1 for bad data or failed I/O, and 2 for a wrong call.";

const CONVERT_EXAMPLES: &str = "\
Examples:
  parparaw convert trips.csv -o trips.arrow
  parparaw convert jan.csv.gz feb.csv.gz -o trips.parquet --compression zstd
  parparaw convert orders.csv -o orders.arrow --columns id,total --type 'total=decimal(12,2)'
  parparaw convert access.log -o access.parquet --on-error skip --rejects bad.jsonl
  cat trips.csv | parparaw convert - -o - > trips.arrows";

/// What to read, and how.
#[derive(Args)]
pub struct Job {
    /// Files, folders, patterns, URLs, or - for standard input. Several become one table, with columns matched by name
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: Flags,
    #[command(flatten)]
    pub reporting: Reporting,
}

impl Job {
    pub fn source(&self) -> Source {
        self.inputs
            .iter()
            .map(|path| if is_dash(path) { Source::stdin() } else { Source::path(path) })
            .collect()
    }
}

/// Where to write, and how.
#[derive(Args)]
pub struct Destination {
    /// A file that ends in .arrow, .feather, .arrows or .parquet, or - for standard output
    #[arg(short, long, help_heading = "Output")]
    output: PathBuf,
    /// The container, whatever the extension
    #[arg(long, value_name = "CONTAINER", help_heading = "Output")]
    #[arg(value_parser = one_of::<Container>(&["arrow", "arrow-stream", "parquet"]))]
    to: Option<Container>,
    /// The codec, by default none for Arrow and snappy for Parquet. Arrow has no snappy or gzip
    #[arg(long, value_name = "CODEC", help_heading = "Output")]
    #[arg(value_parser = one_of::<Compression>(&["none", "lz4", "zstd", "snappy", "gzip"]))]
    compression: Option<Compression>,
    /// Only the Parquet encodings that every reader has, or deltas too [default: compatible]
    #[arg(long, value_name = "SET", help_heading = "Output")]
    #[arg(value_parser = one_of::<ParquetEncodings>(&["compatible", "compact"]))]
    parquet_encodings: Option<ParquetEncodings>,
    /// The bytes of Arrow data in a Parquet row group [default: 32MiB]
    #[arg(long, value_name = "SIZE", help_heading = "Output")]
    row_group_size: Option<Size>,
}

impl Destination {
    pub fn output(self) -> Output {
        let output = if is_dash(&self.output) { Output::stdout() } else { Output::path(self.output) };
        output
            .each(self.to, Output::container)
            .each(self.compression, Output::compression)
            .each(self.parquet_encodings, Output::parquet_encodings)
            .each(self.row_group_size, Output::row_group_size)
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn the_flags_are_consistent() {
        Command::command().debug_assert();
    }

    #[test]
    fn the_manual_has_every_flag() {
        let manual =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/cli.md")).unwrap();
        let words: Vec<_> = manual.split(|symbol: char| !symbol.is_alphanumeric() && symbol != '-').collect();
        let command = Command::command();
        let flags = command.get_subcommands().flat_map(|command| command.get_arguments());
        for flag in flags.filter_map(|flag| flag.get_long()) {
            assert!(words.contains(&&*format!("--{flag}")), "--{flag}");
        }
    }

    #[test]
    fn the_library_knows_every_word_that_help_offers() {
        let command = Command::command();
        for flag in command.find_subcommand("convert").unwrap().get_arguments() {
            for word in flag.get_possible_values().iter().filter(|_| flag.get_action().takes_values()) {
                let flag = format!("--{}={}", flag.get_long().unwrap(), word.get_name());
                assert!(
                    Command::try_parse_from(["parparaw", "convert", "-", "-o-", &flag]).is_ok(),
                    "{flag}"
                );
            }
        }
    }
}
