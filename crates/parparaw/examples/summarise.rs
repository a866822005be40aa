//! Streams a file, and prints each column's type and number of nulls.
//!
//! ```text
//! cargo run --release --example summarise -- datasets/mixed.csv
//! ```

use std::process::ExitCode;

use parparaw::Options;

fn summarise(path: &str) -> parparaw::Result<()> {
    let mut reader = Options::new().open(path)?;
    let schema = reader.schema();
    let mut nulls = vec![0; schema.fields().len()];
    while let Some(batch) = reader.next_batch()? {
        for (nulls, column) in nulls.iter_mut().zip(batch.columns()) {
            *nulls += column.null_count();
        }
    }
    let report = reader.report();
    for note in &report.notes {
        eprintln!("note: {note}");
    }
    println!("{} rows", report.stats.records);
    for (field, nulls) in schema.fields().iter().zip(nulls) {
        println!("{}: {}, {nulls} nulls", field.name().escape_debug(), field.data_type());
    }
    Ok(())
}

fn main() -> ExitCode {
    let Some(path) = std::env::args().nth(1) else {
        eprintln!("usage: summarise FILE");
        return ExitCode::from(2);
    };
    if let Err(error) = summarise(&path) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
