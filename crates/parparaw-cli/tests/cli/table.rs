//! Reading an output back, and writing a column on one line: `price: Float64 = 1.5|∅|2.0`.

use std::fs::File;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::DataType;
use arrow_select::concat::concat_batches;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

pub fn arrow(file: File) -> RecordBatch {
    whole(FileReader::try_new(file, None).unwrap())
}

pub fn stream(bytes: &[u8]) -> RecordBatch {
    whole(StreamReader::try_new(bytes, None).unwrap())
}

pub fn parquet(file: File) -> RecordBatch {
    whole(ParquetRecordBatchReader::try_new(file, 1 << 16).unwrap())
}

fn whole(reader: impl RecordBatchReader) -> RecordBatch {
    concat_batches(&reader.schema(), &reader.map(Result::unwrap).collect::<Vec<_>>()).unwrap()
}

pub fn columns(table: &RecordBatch) -> Vec<String> {
    let fields = table.schema_ref().fields().iter().zip(table.columns());
    fields
        .map(|(field, array)| format!("{}: {} = {}", field.name(), field.data_type(), values(array)))
        .collect()
}

fn values(array: &ArrayRef) -> String {
    // The formatter knows no zone by name, so an instant is shown as its time in UTC.
    let array = match array.data_type() {
        DataType::Timestamp(unit, _) => {
            let zoneless = array.to_data().into_builder().data_type(DataType::Timestamp(*unit, None));
            arrow_array::make_array(zoneless.build().unwrap())
        }
        _ => array.clone(),
    };
    let formatter = ArrayFormatter::try_new(&array, &FormatOptions::new().with_null("∅")).unwrap();
    Vec::from_iter((0..array.len()).map(|row| formatter.value(row).to_string())).join("|")
}
