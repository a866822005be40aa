//! Keyword arguments as the library's options. `python/parparaw/_options.py` declares the same names.

use std::path::PathBuf;
use std::str::FromStr;

use arrow_ipc::reader::StreamReader;
use arrow_schema::SchemaRef;
use parparaw::{ColumnType, Numbers, Options, Output, Size, Symbol};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyMapping, PyRange, PyRangeMethods, PyString, PyType};

use crate::errors::{OptionError, exception};

type Value<'py> = Bound<'py, PyAny>;

pub fn convert(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    keywords.iter().try_fold(Options::new(), |options, (name, value)| {
        let name: String = name.extract()?;
        set(options, &name, &value).map_err(|error| blame(value.py(), &name, error))
    })
}

pub fn output(path: PathBuf, keywords: &Bound<'_, PyDict>) -> PyResult<Output> {
    let set = |output: Output, name: &str, value: &Value<'_>| {
        Ok(match name {
            _ if value.is_none() => output,
            "to" => output.container(parse(value.extract()?)?),
            "compression" => output.compression(parse(value.extract()?)?),
            "parquet_encodings" => output.parquet_encodings(parse(value.extract()?)?),
            "row_group_size" => output.row_group_size(size(value)?),
            _ => return Err(PyTypeError::new_err("there is no such option")),
        })
    };
    keywords.iter().try_fold(Output::path(path), |output, (name, value)| {
        let name: String = name.extract()?;
        set(output, &name, &value).map_err(|error| blame(value.py(), &name, error))
    })
}

/// Names the option in an error about its value.
fn blame(py: Python<'_>, name: &str, error: PyErr) -> PyErr {
    let message = format!("option {name}: {}", error.value(py));
    if error.is_instance_of::<PyTypeError>(py) {
        PyTypeError::new_err(message)
    } else if error.is_instance_of::<PyValueError>(py) || error.is_instance_of::<PyOverflowError>(py) {
        OptionError::new_err(message)
    } else {
        error
    }
}

fn set(options: Options, name: &str, value: &Value<'_>) -> PyResult<Options> {
    Ok(match name {
        "quote" if value.is_none() || value.eq("none")? => options.quote(None),
        // To pandas `header=None` means that there is none, so it must not pass for "detect it".
        "header" => options.header(value.extract().map_err(|_| expected("True or False", value))?),
        _ if value.is_none() => options,
        "format" => options.format(parse(&value.extract::<PathBuf>()?.to_string_lossy())?),
        "delimiter" => options.delimiter(value.extract()?),
        "quote" => options.quote(Some(parse::<Symbol>(value.extract()?)?.into())),
        "escape" => options.escape(parse::<Symbol>(value.extract()?)?.into()),
        "comment" => options.comment(value.extract()?),
        "trim" => options.trim(value.extract()?),
        "encoding" => options.encoding(value.extract()?),
        "names" => options.names(strings(value)?),
        "columns" => options.columns(strings(value)?),
        "filename" => options.filename(value.extract()?),
        "limit" => options.limit(value.extract()?),
        "skip_lines" => options.skip_lines(value.extract()?),
        "drop_lines" => options.drop_lines(numbers(value)?),
        "drop_records" => options.drop_records(numbers(value)?),
        "skip_empty_records" => options.skip_empty_records(value.extract()?),
        "type" => {
            by_column(options, value, |to, column, value| Ok(to.column_type(column, column_type(value)?)))?
        }
        "schema" => match value.extract::<PathBuf>() {
            Ok(path) => options.schema_file(path).map_err(exception)?,
            Err(_) => options.schema(schema(value)?),
        },
        "all_strings" => options.all_strings(value.extract()?),
        "narrow" => options.narrow(value.extract()?),
        "tidy" => options.tidy(value.extract()?),
        "time_unit" => options.time_unit(parse(value.extract()?)?),
        "infer_rows" => options.infer_rows(value.extract()?),
        "null" => options.null(value.extract().map(|text| vec![text]).or_else(|_| strings(value))?),
        "default" => {
            by_column(options, value, |to, column, value| Ok(to.default_value(column, &spelled(value)?)))?
        }
        "decimal" => options.decimal(value.extract()?),
        "thousands" => options.thousands(value.extract()?),
        "date_order" => options.date_order(parse(value.extract()?)?),
        "date_format" => {
            by_column(options, value, |to, column, value| Ok(to.date_format(column, value.extract()?)))?
        }
        "ragged" => options.ragged(parse(value.extract()?)?),
        "on_error" => options.on_error(parse(value.extract()?)?),
        "rejects" => options.rejects(value.extract::<PathBuf>()?),
        "max_record_size" => options.max_record_size(size(value)?),
        "storage_options" => storage(options, value)?,
        "engine" => options.engine(parse(value.extract()?)?),
        "threads" => options.threads(value.extract()?),
        "partition_size" => options.partition_size(size(value)?),
        "chunk_size" => options.chunk_size(value.extract()?),
        "tagging" => options.tagging(parse(value.extract()?)?),
        _ => return Err(PyTypeError::new_err("there is no such option")),
    })
}

fn expected(what: &str, value: &Value<'_>) -> PyErr {
    PyTypeError::new_err(format!("expected {what}, not {value:?}"))
}

fn parse<T: FromStr<Err = parparaw::Error>>(text: &str) -> PyResult<T> {
    text.parse().map_err(exception)
}

fn strings(value: &Value<'_>) -> PyResult<Vec<String>> {
    if value.is_instance_of::<PyString>() {
        return Err(expected("a list of strings", value));
    }
    value.try_iter()?.map(|item| item?.extract()).collect()
}

fn spelled(value: &Value<'_>) -> PyResult<String> {
    if value.is_none() || value.extract::<PyBackedBytes>().is_ok() {
        return Err(expected("text, a number, a date or a time", value));
    }
    value.str()?.extract()
}

fn size(value: &Value<'_>) -> PyResult<Size> {
    value.extract().map_or_else(|_| value.extract::<usize>().map(Size::from), parse)
}

fn numbers(value: &Value<'_>) -> PyResult<Numbers> {
    if let Ok(list) = value.extract() {
        return parse(list);
    }
    // A range may be far too long to go through.
    if let Ok(range) = value.cast::<PyRange>()
        && range.step()? == 1
        && range.is_truthy()?
    {
        return parse(&format!("{}-{}", range.start()?, range.stop()? - 1));
    }
    let number = |item: PyResult<Value<'_>>| match item?.extract()? {
        0 => Err(PyValueError::new_err("lines and records count from 1")),
        number => Ok::<u64, _>(number),
    };
    value.try_iter()?.map(number).collect()
}

fn by_column(
    options: Options,
    value: &Value<'_>,
    set: impl Fn(Options, &str, &Value<'_>) -> PyResult<Options>,
) -> PyResult<Options> {
    let mapping = value.cast::<PyMapping>().map_err(|_| expected("a dict by column name", value))?;
    mapping.items()?.iter().try_fold(options, |options, item| {
        let (column, value): (String, Value<'_>) = item.extract()?;
        set(options, &column, &value)
    })
}

/// No message quotes a value, which may be a secret.
fn storage(options: Options, value: &Value<'_>) -> PyResult<Options> {
    let wrong = || PyTypeError::new_err("expected a dict of text, numbers and booleans");
    value.cast::<PyMapping>().map_err(|_| wrong())?.items()?.iter().try_fold(options, |options, item| {
        let (key, value): (String, Value<'_>) = item.extract().map_err(|_| wrong())?;
        if value.is_none() {
            return Ok(options);
        }
        let text = value.extract::<String>().ok();
        let text = text.or_else(|| Some(value.extract::<bool>().ok()?.to_string()));
        let text = text.or_else(|| Some(value.extract::<f64>().ok()?.to_string()));
        Ok(options.storage_option(&key, &text.ok_or_else(wrong)?))
    })
}

fn column_type(value: &Value<'_>) -> PyResult<ColumnType> {
    if let Ok(word) = value.extract() {
        return parse(word);
    }
    let class = value.cast::<PyType>().ok().map(|class| class.fully_qualified_name()).transpose()?;
    Ok(match class.map(|name| name.to_string()).as_deref() {
        Some("int") => ColumnType::Int64,
        Some("float") => ColumnType::Float64,
        Some("bool") => ColumnType::Bool,
        Some("str") => ColumnType::String,
        Some("bytes") => ColumnType::Binary,
        Some("datetime.date") => ColumnType::Date,
        Some("datetime.time") => ColumnType::Time,
        Some("datetime.datetime") => ColumnType::Timestamp,
        _ => {
            return Err(expected(
                "a word such as 'int32' or a class such as str (Arrow types go in schema)",
                value,
            ));
        }
    })
}

/// Whatever `python/parparaw/_schema.py` takes.
fn schema(value: &Value<'_>) -> PyResult<SchemaRef> {
    let schema = value.py().import("parparaw._schema")?.call_method1("to_arrow", (value,))?;
    let message: PyBackedBytes = schema.call_method0("serialize")?.call_method0("to_pybytes")?.extract()?;
    let stream = StreamReader::try_new(&*message, None);
    stream.map(|stream| stream.schema()).map_err(|error| PyValueError::new_err(error.to_string()))
}
