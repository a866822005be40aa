//! The notes on Parquet columns that Spark refuses.

use arrow_schema::{DataType, Schema, TimeUnit};

use super::Job;
use super::catalog::Catalog;
use crate::error::quoted;
use crate::schema::{State, names};
use crate::{ColumnType, Note};

impl Job {
    pub(super) fn notes_for_spark(&self, catalog: &Catalog) -> Vec<Note> {
        let schema = self.table_schema(catalog);
        let is_declared =
            |name: &str| catalog.schema.column(name).is_some_and(|it| it.state == State::Declared);
        let times = note(
            &schema,
            "times of day",
            |it| matches!(it, DataType::Time32(_) | DataType::Time64(_)),
            |name, _| quoted(format!("--type {name}=string")),
        );
        let is_fine = |it: &DataType| matches!(it, DataType::Timestamp(TimeUnit::Nanosecond, _));
        let fine = note(&schema, "nanoseconds", is_fine, |name, data_type| match is_declared(name) {
            true => quoted(format!("--type {name}={}", ColumnType::word_for(data_type))),
            false => "--time-unit us".to_owned(),
        });
        times.into_iter().chain(fine).collect()
    }
}

/// The note on the columns of a kind, if there are any. `flag` gives what avoids it for the first of them.
fn note(
    schema: &Schema,
    kind: &str,
    is_of_kind: impl Fn(&DataType) -> bool,
    flag: impl Fn(&str, &DataType) -> String,
) -> Option<Note> {
    let fields: Vec<_> = schema.fields().iter().filter(|field| is_of_kind(field.data_type())).collect();
    let flag = fields.first().map(|field| flag(field.name(), field.data_type()))?;
    let columns = names::list(fields.iter().map(|field| &**field.name()));
    Some(Note(format!("Spark refuses Parquet with {kind}, as in {columns}; {flag} avoids them")))
}
