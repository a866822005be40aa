//! Compares two tables by names, types and values, wherever their batches are cut.

use anyhow::Result;
use arrow_array::{Array, RecordBatch, RecordBatchReader};
use arrow_cast::display::array_value_to_string;
use arrow_schema::Schema;

/// The first way in which `new` differs from `old`.
pub fn difference(old: impl RecordBatchReader, new: impl RecordBatchReader) -> Result<Option<String>> {
    if let Some(difference) = in_columns(&old.schema(), &new.schema()) {
        return Ok(Some(difference));
    }
    let (mut old, mut new, mut before) = (Rows::new(old), Rows::new(new), 0);
    loop {
        let rows = match (old.at_hand()?, new.at_hand()?) {
            (0, 0) => return Ok(None),
            (0, _) => return Ok(Some(format!("it had {before} rows, and now has more"))),
            (_, 0) => return Ok(Some(format!("it now has only {before} rows"))),
            (old, new) => old.min(new),
        };
        if let Some(difference) = in_values(&old.take(rows), &new.take(rows), before)? {
            return Ok(Some(difference));
        }
        before += rows;
    }
}

fn in_columns(old: &Schema, new: &Schema) -> Option<String> {
    let describe = |schema: &Schema, at: usize| match schema.fields().get(at) {
        Some(field) => format!("{:?} of {}", field.name(), field.data_type()),
        None => "missing".to_owned(),
    };
    (0..old.fields().len().max(new.fields().len())).find_map(|at| {
        let (old, new) = (describe(old, at), describe(new, at));
        (old != new).then(|| format!("column {} was {old}, and is now {new}", at + 1))
    })
}

/// Arrow compares floats by their bits, so a NaN equals itself and the two zeros differ.
fn in_values(old: &RecordBatch, new: &RecordBatch, before: usize) -> Result<Option<String>> {
    let show = |array: &dyn Array, row| -> Result<String> {
        Ok(if array.is_null(row) {
            "null".into()
        } else {
            format!("`{:.80}`", array_value_to_string(array, row)?)
        })
    };
    let columns = old.schema_ref().fields().iter().zip(old.columns().iter().zip(new.columns()));
    for (field, (old, new)) in columns.filter(|(_, (old, new))| old != new) {
        if let Some(row) = (0..old.len()).find(|&row| *old.slice(row, 1) != *new.slice(row, 1)) {
            let (name, number, old, new) = (field.name(), before + row + 1, show(old, row)?, show(new, row)?);
            return Ok(Some(format!("{name:?} in row {number} was {old}, and is now {new}")));
        }
    }
    Ok(None)
}

/// A table that is taken in pieces of any length.
struct Rows<R> {
    batches: R,
    rest: RecordBatch,
}

impl<R: RecordBatchReader> Rows<R> {
    fn new(batches: R) -> Self {
        Self { rest: RecordBatch::new_empty(batches.schema()), batches }
    }

    /// The most rows that can be taken at once, which is 0 only at the end.
    fn at_hand(&mut self) -> Result<usize> {
        while self.rest.num_rows() == 0 {
            let Some(batch) = self.batches.next() else { break };
            self.rest = batch?;
        }
        Ok(self.rest.num_rows())
    }

    fn take(&mut self, rows: usize) -> RecordBatch {
        let taken = self.rest.slice(0, rows);
        self.rest = self.rest.slice(rows, self.rest.num_rows() - rows);
        taken
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Float64Array, RecordBatchIterator};
    use arrow_schema::DataType;

    use super::*;

    fn table(name: &str, data_type: DataType, batches: &[&[f64]]) -> impl RecordBatchReader + use<> {
        let batch = |values: &&[f64]| {
            let column: ArrayRef = Arc::new(Float64Array::from(values.to_vec()));
            RecordBatch::try_from_iter([(name, arrow_cast::cast(&column, &data_type).unwrap())]).unwrap()
        };
        let batches: Vec<_> = batches.iter().map(batch).collect();
        let schema = batches[0].schema();
        RecordBatchIterator::new(batches.into_iter().map(Ok), schema)
    }

    #[test]
    fn names_types_and_values_count_and_batches_do_not() {
        use DataType::{Float32, Float64};
        const NAN: f64 = f64::NAN;
        let against = |name, data_type, batches: &[&[f64]]| {
            difference(table("k", Float64, &[&[1.0, NAN], &[0.0]]), table(name, data_type, batches)).unwrap()
        };
        assert_eq!(against("k", Float64, &[&[1.0], &[], &[NAN, 0.0]]), None);
        let differences = [
            (against("v", Float64, &[&[1.0, NAN, 0.0]]), r#"is now "v" of Float64"#),
            (against("k", Float32, &[&[1.0, NAN, 0.0]]), r#"is now "k" of Float32"#),
            (against("k", Float64, &[&[1.0, NAN, -0.0]]), "in row 3 was `0.0`, and is now `-0.0`"),
            (against("k", Float64, &[&[1.0, NAN]]), "only 2 rows"),
            (against("k", Float64, &[&[1.0, NAN, 0.0, 4.0]]), "had 3 rows"),
        ];
        for (difference, words) in differences {
            assert!(difference.as_ref().is_some_and(|text| text.contains(words)), "{difference:?}");
        }
    }
}
