//! Reads some columns of some rows again.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;

use crate::engine::{Piece, join};
use crate::job::Job;
use crate::job::catalog::Catalog;
use crate::job::goal::{Extent, Goal};
use crate::job::pass::{Account, Pass};
use crate::job::section::changed;
use crate::plan::Purpose;
use crate::schema::Repair;
use crate::{OnError, Result};

/// The next rows of a pass, and the columns that they need again.
#[derive(Clone)]
pub(super) struct Need {
    pub rows: u64,
    pub columns: Arc<[Arc<str>]>,
}

/// The arrays of some columns, by name.
pub(super) type Arrays = HashMap<Arc<str>, ArrayRef>;

/// For each need, its rows in each input that it has some of.
fn spans(needs: &[Need], rows_by_input: &[u64]) -> Vec<Vec<(usize, Range<u64>)>> {
    let (mut input, mut row) = (0, 0);
    let spans = |need: &Need| {
        let (mut spans, mut left) = (Vec::new(), need.rows);
        while left > 0 {
            let taken = left.min(rows_by_input[input] - row);
            spans.extend((taken > 0).then_some((input, row..row + taken)));
            (row, left) = (row + taken, left - taken);
            if row == rows_by_input[input] {
                (input, row) = (input + 1, 0);
            }
        }
        spans
    };
    needs.iter().map(spans).collect()
}

/// The rows of the second reading, taken in any lengths.
struct Rows<'a> {
    job: &'a Job,
    catalog: &'a mut Catalog,
    pass: Pass,
    /// The piece at hand, and how many of its rows are used.
    piece: Option<(Piece, u64)>,
}

impl Rows<'_> {
    fn take(&mut self, mut count: u64, columns: &[Arc<str>]) -> Result<Arrays> {
        let mut slices = HashMap::<Arc<str>, Vec<ArrayRef>>::new();
        let wanted: HashSet<_> = columns.iter().collect();
        while count > 0 {
            let (piece, used) = match self.piece.take() {
                Some(at_hand) => at_hand,
                None => (self.pass.next(self.job, self.catalog)?.ok_or_else(changed)?, 0),
            };
            let taken = count.min(piece.rows - used);
            for (column, array) in piece.plan.columns.iter().zip(&piece.arrays) {
                if wanted.contains(&column.name) {
                    slices
                        .entry(Arc::clone(&column.name))
                        .or_default()
                        .push(array.slice(used as usize, taken as usize));
                }
            }
            count -= taken;
            self.piece = (used + taken < piece.rows).then_some((piece, used + taken));
        }
        slices
            .into_iter()
            .map(|(name, slices)| Ok((name, join(&Vec::from_iter(slices.iter().map(|slice| &**slice)))?)))
            .collect()
    }
}

/// Calls `each` for every need in order, with its position and the arrays that `purpose` builds for it.
/// Returns whether the schema has held. If not, it has widened, and what `each` was given is wrong.
pub(super) fn run(
    job: &Job,
    catalog: &mut Catalog,
    first: &Account,
    purpose: Purpose,
    needs: &[Need],
    mut each: impl FnMut(usize, Arrays) -> Result<()>,
) -> Result<bool> {
    let only: HashSet<_> = needs.iter().flat_map(|need| need.columns.iter().cloned()).collect();
    if only.is_empty() {
        return (0..needs.len()).try_for_each(|position| each(position, Arrays::new())).map(|()| true);
    }
    let (before, spans) = (Arc::clone(&catalog.schema), spans(needs, &first.rows_by_input));
    // Each input is read from its start up to the last row that is needed.
    let mut prefixes = vec![0; first.rows_by_input.len()];
    for (_, spans) in needs.iter().zip(&spans).filter(|(need, _)| !need.columns.is_empty()) {
        spans.iter().for_each(|(input, rows)| prefixes[*input] = rows.end);
    }
    let was_cut = first.goal.is_sequential(job);
    let inputs =
        prefixes.iter().zip(&first.rows_by_input).enumerate().filter(|(_, (prefix, _))| **prefix > 0);
    let inputs =
        inputs.map(|(input, (&prefix, &rows))| (input, (was_cut || prefix < rows).then_some(prefix)));
    // With no record to skip, the other columns need not be looked at.
    let is_clean = first.goal.on_error == OnError::Skip && first.irregulars.skipped == 0;
    let goal = Goal {
        extent: Extent::All,
        limit: None,
        inputs: Some(inputs.collect()),
        only: Some(only),
        on_error: if is_clean { OnError::Fail } else { first.goal.on_error },
        lists_rejects: false,
        ..Goal::all(job, purpose)
    };
    let mut rows = Rows { job, pass: Pass::new(job, catalog, goal)?, catalog, piece: None };

    let mut unused = 0;
    for (position, (need, spans)) in needs.iter().zip(&spans).enumerate() {
        if need.columns.is_empty() {
            let in_prefix = |(input, rows): &(usize, Range<u64>)| {
                rows.end.min(prefixes[*input]).saturating_sub(rows.start)
            };
            unused += spans.iter().map(in_prefix).sum::<u64>();
            each(position, Arrays::new())?;
        } else {
            rows.take(std::mem::take(&mut unused), &[])?;
            each(position, rows.take(need.rows, &need.columns)?)?;
        }
    }
    drop(rows);
    catalog.schema.widen();
    Ok(catalog.schema.shown().iter().all(|column| column.repair(before.column(&column.name)) == Repair::Keep))
}
