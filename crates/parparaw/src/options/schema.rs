//! Declared schemas: those of other libraries, and those in files.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;

use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use serde::Deserialize;

use crate::error::escaped;
use crate::{ColumnType, Error, Options, Result};

impl Options {
    /// As [`Options::schema`], from what `parparaw inspect --json` has printed to a file, or from an Arrow
    /// or Parquet file. This is `--schema` on the command line.
    ///
    /// # Errors
    /// If the file cannot be read, or is none of those.
    pub fn schema_file(self, path: impl AsRef<Path>) -> Result<Self> {
        let schema = File::open(&path).map_err(Error::cannot_open).and_then(read);
        Ok(self.schema(schema.map_err(|error| error.in_file(&path.as_ref().display().to_string()))?))
    }
}

/// Gives text and bytes the one layout that they are read in, whichever another library holds them in.
pub(super) fn with_plain_text(schema: &Schema) -> SchemaRef {
    fn plain(data_type: &DataType) -> &DataType {
        match data_type {
            DataType::LargeUtf8 | DataType::Utf8View => &DataType::Utf8,
            DataType::LargeBinary | DataType::BinaryView => &DataType::Binary,
            DataType::Dictionary(_, values) if values.is_string() => &DataType::Utf8,
            other => other,
        }
    }
    let field = |field: &Arc<Field>| Field::clone(field).with_data_type(plain(field.data_type()).clone());
    Arc::new(Schema::new(Vec::from_iter(schema.fields().iter().map(field))))
}

fn no_schema(reason: impl ToString) -> Error {
    let reason = escaped(reason.to_string().as_bytes());
    Error::usage(format!("--schema takes an Arrow or Parquet file, or what inspect --json prints: {reason}"))
}

fn read(file: File) -> Result<SchemaRef> {
    let mut file = BufReader::new(file);
    match file.fill_buf().map_err(Error::cannot_read)? {
        [b'P', b'A', b'R', b'1', ..] => {
            let metadata = ArrowReaderMetadata::load(file.get_ref(), Default::default());
            Ok(Arc::clone(metadata.map_err(no_schema)?.schema()))
        }
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] => {
            Ok(FileReader::try_new(file, None).map_err(no_schema)?.schema())
        }
        [0xff, 0xff, 0xff, 0xff, ..] => Ok(StreamReader::try_new(file, None).map_err(no_schema)?.schema()),
        _ => from_json(file),
    }
}

fn from_json(file: impl io::Read) -> Result<SchemaRef> {
    /// More than the most columns take.
    const MOST: u64 = 64 << 20;
    #[derive(Deserialize)]
    struct Inspected {
        columns: Vec<Column>,
    }
    #[derive(Deserialize)]
    struct Column {
        name: String,
        r#type: String,
    }
    let mut bytes = Vec::new();
    io::copy(&mut file.take(MOST), &mut bytes).map_err(Error::cannot_read)?;
    // PowerShell redirects output as UTF-16, and some editors add a mark to UTF-8.
    let inspected: Inspected =
        serde_json::from_str(&encoding_rs::UTF_8.decode(&bytes).0).map_err(no_schema)?;
    let field = |Column { name, r#type }: Column| {
        let data_type =
            r#type.parse().and_then(ColumnType::data_type).map_err(|error| error.in_column(&name))?;
        Ok(Field::new(name, data_type, true))
    };
    Ok(Arc::new(Schema::new(inspected.columns.into_iter().map(field).collect::<Result<Vec<_>>>()?)))
}
