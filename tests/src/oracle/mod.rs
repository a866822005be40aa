//! The right answer, by one plain sequential pass.
//!
//! `dialect` and `machine` cut text into records, `input` removes lines and reads the header, `edges`
//! takes out a footer, `values` gives a field its meaning, and this file applies the options.

mod dialect;
mod edges;
mod input;
mod machine;
mod values;

use std::collections::{HashMap, HashSet};

use arrow_schema::DataType;
use parparaw::{ErrorKind, OnError, Ragged};

use self::input::{Field, Input, Record};
use crate::{Bytes, Case, Failure, Outcome, Table, Value};

/// The oracle has no opinion, for this reason. It knows plain spellings only, and detects nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unspecified(pub &'static str);

/// Why the oracle gives no table.
enum Stop {
    Failure(Failure),
    /// An input has no records, which is a failure only if none has any.
    Empty,
    Unspecified(Unspecified),
}

impl From<Unspecified> for Stop {
    fn from(unspecified: Unspecified) -> Self {
        Self::Unspecified(unspecified)
    }
}

fn bad_data(line: Option<u64>, column: Option<&String>) -> Stop {
    Stop::Failure(Failure { kind: ErrorKind::Data, line, column: column.cloned() })
}

fn outcome(result: Result<Table, Stop>) -> Result<Outcome, Unspecified> {
    match result {
        Ok(table) => Ok(Ok(table)),
        Err(Stop::Failure(failure)) => Ok(Err(failure)),
        Err(Stop::Empty) => outcome(Err(bad_data(None, None))),
        Err(Stop::Unspecified(unspecified)) => Err(unspecified),
    }
}

/// What reading a case must give.
///
/// # Errors
/// If the answer depends on what the oracle leaves to the product.
pub fn read(case: &Case) -> Result<Outcome, Unspecified> {
    outcome(table(case))
}

/// What counting a case's records must give: a table without columns.
///
/// # Errors
/// As [`read`].
pub fn count(case: &Case) -> Result<Outcome, Unspecified> {
    let reading = Reading { case, pads: case.ragged == Ragged::Pad, limit: case.limit, columns: Vec::new() };
    let inputs = Input::all(case);
    if inputs.is_err() && case.inputs.len() > 1 {
        return Err(Unspecified("whether a bad header comes before a bad record of an earlier input"));
    }
    outcome(inputs.and_then(|inputs| Ok(Table { rows: Vec::new(), ..reading.pass(&inputs)?.0 })))
}

fn table(case: &Case) -> Result<Table, Stop> {
    let mut inputs = Input::all(case)?;
    let pads = case.ragged == Ragged::Pad;

    // First the columns whose type is open are read as text. That tells which records are kept, and those
    // decide the number of columns and their types.
    let mut widest = inputs.clone();
    for input in widest.iter_mut().filter(|_| pads) {
        input.widen(input.records.iter().map(|record| record.fields.len()).max().unwrap_or(0));
    }
    let limit = case.limit.into_iter().chain(case.infer_rows).min();
    let as_text = columns(case, &widest)?;
    refuse_settled_points(&as_text, &widest)?;
    let (_, deciding) = Reading { case, pads, limit, columns: as_text }.pass(&widest)?;
    if inputs.iter().any(|input| input.names != inputs[0].names) && widest != inputs {
        return Err(Unspecified("the order of the columns that padding adds to unlike inputs").into());
    }
    for &(input, record) in &deciding {
        inputs[input].widen(record.fields.len());
    }

    let mut reading = Reading { case, pads, limit: case.limit, columns: columns(case, &inputs)? };
    for position in 0..reading.columns.len() {
        let column = &reading.columns[position];
        if !column.declared && !case.all_strings {
            let fields = deciding.iter().map(|&(input, record)| column.field(input, record));
            let typed = fields.filter_map(|field| str::from_utf8(column.typed_text(case, field)?).ok());
            reading.columns[position].data_type = values::infer(typed, case.narrow)?;
        }
    }
    Ok(reading.pass(&inputs)?.0)
}

/// A decimal comma elsewhere makes `1.234` mean 1234 in a column that is declared a number.
fn refuse_settled_points(columns: &[Column], inputs: &[Input]) -> Result<(), Unspecified> {
    let records = || {
        inputs.iter().enumerate().flat_map(|(at, input)| input.records.iter().map(move |record| (at, record)))
    };
    let numeric = columns.iter().filter(|column| column.declared && column.data_type.is_numeric());
    let mut declared =
        numeric.flat_map(|column| records().filter_map(|(at, record)| column.field(at, record)));
    let mut all = records().flat_map(|(_, record)| &record.fields);
    if declared.any(|field| values::may_be_grouped(&field.text))
        && all.any(|field| values::has_decimal_comma(&field.text))
    {
        return Err(Unspecified("whether a decimal comma makes a declared 1.234 mean 1234"));
    }
    Ok(())
}

/// One column of the result.
struct Column {
    name: String,
    /// Its position in the records of each input.
    positions: Vec<Option<usize>>,
    data_type: DataType,
    declared: bool,
    default: Option<String>,
}

/// The selected columns of all inputs, matched by name. Those without a declared type are text so far.
fn columns(case: &Case, inputs: &[Input]) -> Result<Vec<Column>, Unspecified> {
    let mut known = HashSet::new();
    let names: Vec<&String> =
        inputs.iter().flat_map(|input| &input.names).filter(|&name| known.insert(name)).collect();
    let positions: Vec<HashMap<_, _>> =
        inputs.iter().map(|input| input.names.iter().zip(0..).collect()).collect();
    let typed = case.types.iter().map(|(name, _)| name);
    let filled = case.defaults.iter().map(|(name, _)| name);
    if !typed.chain(filled).chain(case.columns.iter().flatten()).all(|name| known.contains(name)) {
        return Err(Unspecified("an option names a column that is not there"));
    }
    let column = |name: &String| {
        let declared = case.types.iter().find(|(column, _)| column == name);
        Ok(Column {
            name: name.clone(),
            positions: positions.iter().map(|positions| positions.get(name).copied()).collect(),
            data_type: declared.map_or(Ok(DataType::Utf8), |&(_, declared)| values::data_type(declared))?,
            declared: declared.is_some(),
            default: case.defaults.iter().find(|(column, _)| column == name).map(|(_, value)| value.clone()),
        })
    };
    let selected = case.columns.as_ref().map_or(names, |selected| selected.iter().collect());
    selected.into_iter().map(column).collect()
}

fn trim(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] | [rest @ .., b' ' | b'\t'] = text {
        text = rest;
    }
    text
}

impl Column {
    fn field<'a>(&self, input: usize, record: &'a Record) -> Option<&'a Field> {
        record.fields.get(self.positions[input]?)
    }

    /// A field's text as a typed column sees it, unless it is null there.
    fn typed_text<'a>(&'a self, case: &Case, field: Option<&'a Field>) -> Option<&'a [u8]> {
        const USUAL_NULLS: [&str; 7] = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "\\N"];
        let written = field.map(|field| trim(field.spelling())).filter(|text| !text.is_empty());
        let text = written.or(self.default.as_ref().map(String::as_bytes))?;
        let is_null = match &case.nulls[..] {
            [] => USUAL_NULLS.iter().any(|null| null.as_bytes() == text),
            nulls => nulls.iter().any(|null| null.as_bytes() == text),
        };
        (!is_null).then_some(text)
    }

    /// A field's value, or `None` if it does not fit.
    fn value(&self, case: &Case, field: Option<&Field>) -> Result<Option<Value>, Unspecified> {
        if !matches!(self.data_type, DataType::Utf8 | DataType::Binary) {
            let Some(text) = self.typed_text(case, field) else { return Ok(Some(Value::Null)) };
            let Ok(text) = str::from_utf8(text) else { return Ok(None) };
            return Ok(values::convert(text, &self.data_type, self.declared)?.map(Value::Bits));
        }
        let (text, quoted) = field.map_or((&[][..], false), |field| (field.spelling(), field.quoted));
        let is_dumped = field.is_some_and(|field| field.escaped.is_some());
        let is_mark = |text: &[u8]| {
            case.nulls.is_empty() && text == b"\\N" && field.is_some_and(|field| field.may_be_null)
        };
        let text = if case.trim && !quoted { trim(text) } else { text };
        Ok(if text.is_empty() && !quoted {
            let empty = (is_dumped && case.ragged == Ragged::Fail).then(String::new);
            Some(
                self.default
                    .clone()
                    .or(empty)
                    .map_or(Value::Null, |default| Value::Text(Bytes(default.into()))),
            )
        } else if is_mark(text) || case.nulls.iter().any(|null| null.as_bytes() == text) {
            Some(Value::Null)
        } else if self.data_type == DataType::Binary || str::from_utf8(text).is_ok() {
            Some(Value::Text(Bytes(if is_dumped { dialect::unescaped(text) } else { text.to_vec() })))
        } else {
            None
        })
    }
}

/// A record that gave a row, after the position of its input.
type Kept<'a> = (usize, &'a Record);

/// One way to go through the records.
struct Reading<'a> {
    case: &'a Case,
    pads: bool,
    limit: Option<u64>,
    columns: Vec<Column>,
}

impl Reading<'_> {
    /// The table, and where its rows come from.
    fn pass<'a>(&self, inputs: &'a [Input]) -> Result<(Table, Vec<Kept<'a>>), Stop> {
        let case = self.case;
        let columns = self.columns.iter().map(|column| (column.name.clone(), column.data_type.clone()));
        let (mut table, mut kept) = (Table { columns: columns.collect(), ..Table::default() }, Vec::new());
        for (position, input) in inputs.iter().enumerate() {
            let mut number = 0;
            for record in &input.records {
                if Some(table.records) == self.limit {
                    break;
                }
                input.check_size(case, record)?;
                number += u64::from(!record.discarded);
                // A record that is cut short may have swallowed others, so dropping it does not hide it.
                let dropped = case.drop_records.contains(&number) && !record.cut_short;
                let empty = record.flaw.is_none() && record.fields.iter().all(|field| field.text.is_empty());
                if record.discarded || dropped || (empty && case.skip_empty_records) {
                    continue;
                }
                if let Some(row) = self.row((position, input), record, &mut table)? {
                    table.rows.push(row);
                    table.records += 1;
                    kept.push((position, record));
                } else {
                    table.skipped += 1;
                    self.reject(&mut table, input.line(record.span.start), &input.text[record.span.clone()]);
                }
            }
        }
        Ok((table, kept))
    }

    /// A record's values, or `None` if it is skipped.
    fn row(
        &self,
        (position, input): (usize, &Input),
        record: &Record,
        table: &mut Table,
    ) -> Result<Option<Vec<Value>>, Stop> {
        let refuse = |offset: usize, column: Option<&String>| match self.case.on_error {
            OnError::Skip => Ok(None),
            _ => Err(bad_data(Some(input.line(offset)), column)),
        };
        let (width, wanted) = (record.fields.len(), input.names.len());
        if let Some(offset) = record.flaw {
            return refuse(offset, input.names[..input.width].get(width));
        }
        let pads_all = self.pads && self.columns.is_empty();
        if (width < wanted && !self.pads) || (width > wanted && !pads_all) {
            return refuse(record.span.start, None);
        }

        let (mut row, mut bad) = (Vec::new(), Vec::new());
        for column in &self.columns {
            let field = column.field(position, record);
            row.push(column.value(self.case, field)?.unwrap_or_else(|| {
                bad.push((column, field));
                Value::Null
            }));
        }
        bad.sort_by_key(|(column, _)| column.positions[position]);
        for (column, field) in bad {
            let offset = field.map_or(record.span.start, |field| field.start);
            if self.case.on_error != OnError::Null {
                return refuse(offset, Some(&column.name));
            }
            table.nulled += 1;
            let written = field.map_or(&[][..], Field::spelling);
            self.reject(table, input.line(offset), column.typed_text(self.case, field).unwrap_or(written));
        }
        Ok(Some(row))
    }

    fn reject(&self, table: &mut Table, line: u64, text: &[u8]) {
        if self.case.rejects {
            table.rejects.push((line, String::from_utf8_lossy(text).into()));
        }
    }
}
