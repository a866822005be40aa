//! What `inspect` prints.

use std::io::{self, Write};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{ArrowError, DataType, TimeUnit};
use parparaw::Inspection;
use parparaw::internal::{for_display, printable_json};
use serde_json::json;

use crate::table::{self, Column};

/// The widest that a value is shown.
const VALUE_WIDTH: usize = 40;
/// The same for a name in the list of columns. The JSON has it whole.
const NAME_WIDTH: usize = 1000;

pub fn json(inspection: &Inspection, out: &mut dyn Write) -> io::Result<()> {
    let fields = inspection.schema.fields().iter();
    let columns = fields.map(|field| json!({ "name": field.name(), "type": type_name(field.data_type()) }));
    let detected = json!({
        "format": inspection.format,
        "delimiter": inspection.delimiter,
        "quote": inspection.quote,
        "escape": inspection.escape,
        "comment": inspection.comment,
        "encoding": inspection.encoding,
        "header": inspection.header,
        "skip_lines": inspection.skip_lines,
        "columns": columns.collect::<Vec<_>>(),
        "notes": inspection.report.notes.iter().map(ToString::to_string).collect::<Vec<_>>(),
        "error": inspection.error.as_ref().map(ToString::to_string),
    });
    writeln!(out, "{}", printable_json(&format!("{detected:#}")))
}

pub fn text(inspection: &Inspection, out: &mut dyn Write) -> io::Result<()> {
    let delimiter = inspection.delimiter.as_deref().map(|text| match text {
        "\t" => "tab".to_owned(),
        _ if text.contains(' ') => format!("'{text}'"),
        _ => text.to_owned(),
    });
    let quote = inspection.quote.map(String::from).or(delimiter.is_some().then(|| "none".to_owned()));
    let settings = [
        ("format", Some(inspection.format.clone())),
        ("encoding", Some(inspection.encoding.clone())),
        ("delimiter", delimiter),
        ("quote", quote),
        ("escape", inspection.escape.map(String::from)),
        ("comment", inspection.comment.clone()),
        ("header", Some(if inspection.header { "yes" } else { "no" }.to_owned())),
        ("skip lines", Some(inspection.skip_lines.to_string())),
    ];
    for (name, value) in settings {
        if let Some(value) = value {
            writeln!(out, "{name:<12}{}", table::printable(&value))?;
        }
    }

    let fields = inspection.schema.fields();
    let names = Column::new("column", fields.iter().map(|field| field.name()), NAME_WIDTH);
    let types = Column::new("type", fields.iter().map(|field| type_name(field.data_type())), usize::MAX);
    writeln!(out)?;
    table::write(&[names, types], out)?;

    if let Some(rows) = inspection.rows.as_ref().filter(|rows| rows.num_rows() > 0) {
        writeln!(out)?;
        first_rows(rows, out)?;
    }
    Ok(())
}

/// On a terminal, shows only the columns that fit.
fn first_rows(rows: &RecordBatch, out: &mut dyn Write) -> io::Result<()> {
    let columns = rows.schema_ref().fields().iter().zip(rows.columns()).map(|(field, array)| {
        let column = Column::new(field.name(), values(array)?, VALUE_WIDTH);
        Ok(if array.data_type().is_numeric() { column.aligned_right() } else { column })
    });
    let columns = columns.collect::<Result<Vec<_>, ArrowError>>().map_err(io::Error::other)?;
    let width = console::Term::stdout().size_checked().map_or(usize::MAX, |(_, width)| width.into());
    let (shown, hidden) = columns.split_at(table::fitting(&columns, width));
    table::write(shown, out)?;
    if !hidden.is_empty() {
        writeln!(out, "({} of {} columns; choose others with --columns)", shown.len(), columns.len())?;
    }
    Ok(())
}

fn values(array: &ArrayRef) -> Result<Vec<String>, ArrowError> {
    let array = for_display(array.clone())?;
    let options = FormatOptions::new().with_null("null");
    let formatter = ArrayFormatter::try_new(&array, &options)?;
    Ok((0..array.len()).map(|row| formatter.value(row).to_string()).collect())
}

/// These names are part of the JSON, and a test holds each of them.
fn type_name(data_type: &DataType) -> String {
    let unit = |unit: &TimeUnit| match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    };
    match data_type {
        DataType::Boolean => "bool".to_owned(),
        DataType::Decimal128(precision, scale) => format!("decimal128({precision}, {scale})"),
        DataType::Time64(precision) => format!("time64[{}]", unit(precision)),
        DataType::Timestamp(precision, None) => format!("timestamp[{}]", unit(precision)),
        DataType::Timestamp(precision, Some(zone)) => format!("timestamp[{}, tz={zone}]", unit(precision)),
        other => other.to_string().to_lowercase(),
    }
}
