//! Runs a case through the product's public API.

use std::cell::LazyCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch, RecordBatchReader};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Schema};
use parparaw::{Compression, Container, Options, Output, Report, Source};
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use crate::{Bytes, Case, Table, Value};

/// The method of [`Options`] that is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Call {
    Read,
    Open,
    /// To a file, which is then read back.
    Convert(Container, Compression),
    Validate,
    Count,
}

/// How the inputs are handed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    /// In memory.
    Bytes,
    /// As files.
    File,
    /// As streams that give at most this many bytes at a time.
    Reader(usize),
}

struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(self.1 as u64).read(buffer)
    }
}

fn values(array: &dyn Array) -> Vec<Value> {
    let (data, data_type) = (array.to_data(), array.data_type());
    data.validate_full().expect("an array is valid Arrow");
    let value = |row: usize| match data_type {
        _ if array.is_null(row) => Value::Null,
        DataType::Utf8 => Value::Text(Bytes(array.as_string::<i32>().value(row).into())),
        DataType::Binary => Value::Text(Bytes(array.as_binary::<i32>().value(row).into())),
        DataType::Boolean => Value::Bits(array.as_boolean().value(row).into()),
        _ => {
            let width = data_type.primitive_width().expect("all other types have a fixed width");
            let bytes = &data.buffers()[0][(data.offset() + row) * width..][..width];
            let is_signed = !data_type.is_unsigned_integer() && !data_type.is_floating();
            let mut wide = [if is_signed && bytes[width - 1] >= 0x80 { 0xff } else { 0 }; 16];
            wide[..width].copy_from_slice(bytes);
            Value::Bits(i128::from_le_bytes(wide))
        }
    };
    (0..array.len()).map(value).collect()
}

fn table(schema: &Schema, batches: &[RecordBatch], report: &Report) -> Table {
    let mut rows = Vec::new();
    for batch in batches {
        assert_eq!(**batch.schema_ref(), *schema, "every batch has the table's schema");
        let mut columns: Vec<_> = batch.columns().iter().map(|array| values(array).into_iter()).collect();
        rows.extend((0..batch.num_rows()).map(|_| columns.iter_mut().filter_map(Iterator::next).collect()));
    }
    Table {
        columns: schema
            .fields()
            .iter()
            .map(|field| (field.name().clone(), field.data_type().clone()))
            .collect(),
        rows,
        records: report.stats.records,
        skipped: report.stats.skipped,
        nulled: report.stats.nulled,
        rejects: Vec::new(),
    }
}

fn read_back(
    path: &Path,
    container: Container,
    report: &Report,
) -> Result<Table, Box<dyn std::error::Error>> {
    let file = File::open(path)?;
    let reader: Box<dyn RecordBatchReader> = match container {
        Container::Arrow => Box::new(FileReader::try_new(file, None)?),
        Container::Parquet => Box::new(ParquetRecordBatchReader::try_new(file, 1000)?),
        _ => Box::new(StreamReader::try_new(file, None)?),
    };
    let schema = reader.schema();
    Ok(table(&schema, &reader.collect::<Result<Vec<_>, _>>()?, report))
}

fn rejects(path: &Path) -> Vec<(u64, String)> {
    let entry = |line: &str| {
        let entry: serde_json::Value = serde_json::from_str(line).ok()?;
        Some((entry["line"].as_u64()?, entry["text"].as_str()?.to_owned()))
            .filter(|_| entry["reason"].is_string())
    };
    let text = std::fs::read_to_string(path).expect("the rejects file is written");
    text.lines().map(|line| entry(line).expect("a reject has a line, a reason and a text")).collect()
}

/// What the product gives for a case. [`Call::Validate`] and [`Call::Count`] give a table without columns.
///
/// # Errors
/// The product's own.
pub fn run(case: &Case, engine: Options, call: Call, medium: Medium) -> parparaw::Result<Table> {
    let folder = LazyCell::new(|| tempfile::tempdir().expect("a temporary folder"));
    let source = |(number, bytes): (usize, Vec<u8>)| match medium {
        Medium::Bytes => Source::bytes(bytes),
        Medium::Reader(most) => Source::reader("stream", Trickle(io::Cursor::new(bytes), most)),
        Medium::File => {
            let path = folder.path().join(format!("{number}.csv"));
            std::fs::write(&path, bytes).expect("a temporary file");
            Source::path(path)
        }
    };
    let source: Source = case.stored().into_iter().enumerate().map(source).collect();
    let path = case.rejects.then(|| folder.path().join("rejects.jsonl"));
    let options = path.iter().fold(case.options(engine), Options::rejects);
    let table = match call {
        Call::Read => {
            options.read(source).map(|read| table(&read.schema(), read.batches(), read.report()))?
        }
        Call::Open => {
            let mut reader = options.open(source)?;
            let batches =
                std::iter::from_fn(|| reader.next_batch().transpose()).collect::<Result<Vec<_>, _>>()?;
            table(&reader.schema(), &batches, &reader.report())
        }
        Call::Convert(container, compression) => {
            let path = folder.path().join("table");
            let output = Output::path(&path).container(container).compression(compression);
            read_back(&path, container, &options.convert(source, &output)?).expect("the file can be read")
        }
        Call::Validate => table(&Schema::empty(), &[], &options.validate(source)?),
        Call::Count => table(&Schema::empty(), &[], &options.count(source)?),
    };
    Ok(Table { rejects: path.as_deref().map(rejects).unwrap_or_default(), ..table })
}
