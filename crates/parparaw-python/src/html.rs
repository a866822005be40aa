//! A table's first rows, as a notebook shows them.

use arrow_array::{Array, ArrayRef};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::ArrowError;
use parparaw::Table;
use parparaw::internal::for_display;

const ROWS: usize = 10;
const COLUMNS: usize = 50;
/// The characters that are shown of a value.
const WIDTH: usize = 60;

fn cell(tag: &str, text: &str) -> String {
    let mut shown = String::new();
    for symbol in text.chars().take(WIDTH) {
        match symbol {
            '&' | '<' | '>' | '"' | '\'' => shown += &format!("&#{};", u32::from(symbol)),
            _ if symbol.is_control() => shown.extend(symbol.escape_default()),
            _ => shown.push(symbol),
        }
    }
    shown.extend(text.chars().nth(WIDTH).map(|_| '…'));
    format!("<{tag}>{shown}</{tag}>")
}

fn value(array: &ArrayRef, row: usize) -> Result<String, ArrowError> {
    let array = for_display(array.slice(row, 1))?;
    let options = FormatOptions::new().with_null("null");
    ArrayFormatter::try_new(&array, &options)?.value(0).try_to_string()
}

pub fn first_rows(table: &Table) -> Result<String, ArrowError> {
    let schema = table.schema();
    let fields = || schema.fields().iter().take(COLUMNS);
    let names: String = fields().map(|field| cell("th", field.name())).collect();
    let types: String = fields().map(|field| cell("td", &field.data_type().to_string())).collect();
    let mut html = format!("<table><thead><tr>{names}</tr><tr>{types}</tr></thead><tbody>");
    let rows = table.batches().iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch, row)));
    for (batch, row) in rows.take(ROWS) {
        let cells = batch.columns().iter().take(COLUMNS).map(|array| Ok(cell("td", &value(array, row)?)));
        html += &format!("<tr>{}</tr>", cells.collect::<Result<String, ArrowError>>()?);
    }
    let (rows, columns) = (table.num_rows(), schema.fields().len());
    Ok(format!("{html}</tbody></table><small>{rows} rows × {columns} columns</small>"))
}
