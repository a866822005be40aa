//! A column whose spelling of dates or numbers is settled, against the general reader.
#![no_main]

use arrow_array::{ArrayRef, RecordBatch};
use parparaw::{ColumnType, DateOrder, Format, OnError, Options, Source};

/// The first byte picks the options.
fn options(choice: u8) -> Options {
    use ColumnType::{Date, Float64, Int64, Time, Timestamp, TimestampTz};
    let column_type = [Date, Time, Timestamp, TimestampTz, Float64, Int64][usize::from(choice) % 6];
    let options = Options::new().format(Format::TSV).header(true).skip_lines(0).encoding("utf-8").threads(1);
    let options = options.column_type("v", column_type).on_error(OnError::Null);
    match choice / 6 % 2 {
        0 => options.date_order(DateOrder::Dmy).decimal(','),
        _ => options.date_order(DateOrder::Mdy).decimal('.'),
    }
}

fn column(options: &Options, values: &[&str], padding: &str) -> Vec<ArrayRef> {
    let text: String = values.iter().map(|value| format!("{value}{padding}\t0\n")).collect();
    let table = options.read(Source::bytes(format!("v\tw\n{text}"))).expect("a bad value is null");
    let rows =
        |batch: &RecordBatch| Vec::from_iter((0..batch.num_rows()).map(|row| batch["v"].slice(row, 1)));
    table.batches().iter().flat_map(rows).collect()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, Ok(text))) = bytes.split_first().map(|(first, rest)| (first, str::from_utf8(rest)))
    else {
        return;
    };
    let values: Vec<&str> = text.split(['\t', '\r', '\n']).collect();
    // The first value wins the vote on the column's form, and there are enough to fill a vector.
    let values = [vec![values[0]; 8 + values.len()], values].concat();
    // No form takes a blank after a value, so such values go to the general reader.
    let options = options(choice);
    assert_eq!(column(&options, &values, ""), column(&options, &values, " "));
});
