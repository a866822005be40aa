//! Inputs and their answers. Each case runs on each engine, in several settings.

use std::io::Write;

use crate::sandbox::Sandbox;
use crate::table;

/// The environment, and the flags.
const CPU: &[(&str, &str)] =
    &[("", "--engine cpu"), ("PARPARAW_SIMD=portable", "--engine cpu --threads 5 --partition-size 4099")];
#[cfg(feature = "cuda")]
const CUDA: &[(&str, &str)] = &[
    ("", "--engine cuda --partition-size 16KiB --chunk-size 7"),
    ("", "--engine cuda --tagging tagged"),
    ("", "--engine cuda --tagging inline"),
    ("", "--engine cuda --tagging delimited"),
    ("", "--engine cuda --tagging direct"),
];

/// Makes a test of each case for each engine.
macro_rules! cases {
    ($($name:ident: $case:expr;)+) => {
        $(
            #[test]
            fn $name() {
                $case.check(super::CPU);
            }
        )+

        #[cfg(feature = "cuda")]
        mod cuda {
            use super::*;

            $(
                #[test]
                fn $name() {
                    $case.check(crate::cases::CUDA);
                }
            )+
        }
    };
}

mod bad_data;
mod detection;
mod exports;
mod formats;
mod long;
mod parsing;
mod selection;
mod types;

const KV: [&str; 2] = ["k: Int64 = 1|3", "v: Int64 = 2|4"];

#[derive(Default)]
struct Case {
    input: Vec<u8>,
    piped: bool,
    flags: String,
    /// The columns as [`table::columns`] writes them. Without them, the run must fail.
    columns: Option<Vec<String>>,
    /// What standard error must hold.
    words: Vec<String>,
}

fn input(bytes: impl AsRef<[u8]>) -> Case {
    Case { input: bytes.as_ref().to_vec(), ..Case::default() }
}

impl Case {
    fn piped(self) -> Self {
        Self { piped: true, ..self }
    }

    fn with(self, flags: impl Into<String>) -> Self {
        Self { flags: flags.into(), ..self }
    }

    fn gives(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { columns: Some(columns.into_iter().map(Into::into).collect()), ..self }
    }

    fn says(self, words: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { words: words.into_iter().map(Into::into).collect(), ..self }
    }

    fn fails(self, words: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { columns: None, ..self.says(words) }
    }

    fn check(self, settings: &[(&str, &str)]) {
        let (pipe, source) = if self.piped { ("cat in.csv |", "-") } else { ("", "in.csv") };
        for (environment, engine) in settings {
            let sandbox = Sandbox::with_input(&self.input);
            let script = format!(
                "{pipe} {environment} parparaw convert {source} -o out.arrow {} {engine}",
                self.flags
            );
            let outcome = self.words.iter().fold(sandbox.run(&script), |outcome, words| outcome.says(words));
            let Some(expected) = &self.columns else {
                outcome.fails(1);
                assert_eq!(sandbox.files(), ["in.csv"], "{script}");
                continue;
            };
            outcome.succeeds();
            let found = table::columns(&table::arrow(sandbox.open("out.arrow")));
            assert!(
                found == *expected,
                "{script}\n   found {:?}\nexpected {:?}",
                ends(&found),
                ends(expected)
            );
        }
    }
}

/// The start and the end of each column, since some are megabytes long.
fn ends(columns: &[String]) -> Vec<String> {
    let shorten = |column: &String| match column.len() {
        ..300 => column.clone(),
        length => {
            let (start, end) = (column.floor_char_boundary(100), column.floor_char_boundary(length - 100));
            format!("{} … {} ({length} bytes)", &column[..start], &column[end..])
        }
    };
    columns.iter().map(shorten).collect()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}
