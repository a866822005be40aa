//! Finishes on the host the values that the device has left undecided. Only those values cross over.

use std::ops::Range;
use std::sync::Arc;

use parparaw_kernels::columns::fields::Fields;
use parparaw_kernels::stage::undecided::{Finished, ListUndecided, Undecided};

use super::convert::Converting;
use super::fetch::{Fetch, Fetched, Ticket};
use super::memory::{Buffer, Links};
use super::program::Program;
use super::texts::TextValues;
use crate::Result;
use crate::engine::{Parsed, Selection};
use crate::plan::{Cell, Facts, Plan};
use crate::ranges::Ranges;
use crate::workers::{Workers, failed};

/// The most values that a worker takes at a time.
const SHARE: usize = 16 << 10;

/// The host's copy of the undecided cells, by column and then by row.
struct Listed {
    plan: Arc<Plan>,
    fetched: Fetched,
    cells: Ticket<Undecided>,
    offsets: Ticket<u32>,
    bytes: Ticket<u8>,
    /// For each run of records that gave no row: the rows before it, and all such records up to its end.
    gaps: Vec<(u32, u32)>,
}

/// What some cells of one column come to.
#[derive(Default)]
struct Verdicts {
    facts: Facts,
    finished: Vec<Finished>,
    bad_values: Vec<(u32, u32)>,
}

fn gaps(left_out: &Ranges, records: u32) -> Vec<(u32, u32)> {
    let mut before = 0;
    let gap = |run: Range<u64>| {
        let rows = run.start as u32 - before;
        before += (run.end.min(records.into()) - run.start) as u32;
        (rows, before)
    };
    left_out.iter().take_while(|run| run.start < records.into()).map(gap).collect()
}

impl Listed {
    /// Brings over the flagged cells, which are at most `most`.
    fn fetch(program: &Program, converting: &Converting, most: u64, gaps: Vec<(u32, u32)>) -> Result<Self> {
        let (device, cells) = (&program.device, converting.cells);
        let (listed, links) = (Buffer::new(device, most)?, Links::new(device, ListUndecided::tiles(&cells))?);
        let texts = TextValues::new(Buffer::zeroed(device, most + 1)?, converting.symbols)?;
        let list =
            ListUndecided { cells, chain: links.chain(), listed: listed.array(), texts: texts.arrays() };
        // SAFETY: the cells are the converted ones, and there is room for all that are flagged.
        unsafe { device.launch("convert", &list)? };
        let mut fetch = Fetch::default();
        let (sizes, len) = (texts.measure(&mut fetch)?, fetch.one(&links.prefixes, links.prefixes.len() - 1));
        let counts = fetch.wait(device)?;

        let (len, offsets) = (counts[&len][0], Buffer::new(device, most + 1)?);
        let as_one_column = Fields { rows: listed.len(), ..cells.fields };
        // SAFETY: the values were listed from these fields, and have an offset each and one more.
        let bytes = unsafe { texts.copy(program, as_one_column, (&sizes, &counts), offsets.array())? };
        let mut fetch = Fetch::default();
        let (cells, offsets, bytes) =
            (fetch.items(&listed, 0..len), fetch.items(&offsets, 0..len + 1), fetch.all(&bytes));
        Ok(Self {
            plan: Arc::clone(&program.plan),
            fetched: fetch.wait(device)?,
            cells,
            offsets,
            bytes,
            gaps,
        })
    }

    fn record_of(&self, row: u32) -> u32 {
        row + self.gaps[..self.gaps.partition_point(|&(rows, _)| rows <= row)].last().map_or(0, |gap| gap.1)
    }

    /// The positions in the list of each column's cells, cut into shares.
    fn shares(&self) -> Vec<Range<usize>> {
        let (columns, mut end) = (self.fetched[&self.cells].chunk_by(|a, b| a.column == b.column), 0);
        let share = |cells: &[Undecided]| {
            end += cells.len();
            end - cells.len()..end
        };
        columns.flat_map(|column| column.chunks(SHARE)).map(share).collect()
    }

    /// Decides a share, given the `facts` of its column so far.
    fn decide(&self, share: Range<usize>, facts: Facts) -> Verdicts {
        let (plan, offsets, bytes) = (&self.plan, &self.fetched[&self.offsets], &self.fetched[&self.bytes]);
        let mut verdicts = Verdicts { facts, ..Verdicts::default() };
        for index in share {
            let Undecided { column, row, quoted } = self.fetched[&self.cells][index];
            let (field, record) =
                (&bytes[offsets[index] as usize..offsets[index + 1] as usize], self.record_of(row));
            let planned = &plan.columns[column as usize];
            let is_bad = match plan.cell(planned, (field, quoted != 0), record, &mut verdicts.facts) {
                Cell::Value(bits) => {
                    verdicts.finished.extend(plan.build.then_some(Finished { bits, column, row }));
                    false
                }
                // The device has copied the text, or has made it null if it is not UTF-8.
                Cell::Text(text) => {
                    *planned.converter.data_type() == arrow_schema::DataType::Utf8
                        && simdutf8::basic::from_utf8(text).is_err()
                }
                Cell::Null => false,
                Cell::Bad => true,
            };
            verdicts.bad_values.extend(is_bad.then_some((record, column)));
        }
        verdicts
    }
}

/// Decides the undecided values, of which there are at most `most`, and adds their facts and faults to `parsed`.
pub(super) fn finish(
    program: &Program,
    workers: &Workers,
    converting: &Converting,
    most: u64,
    selection: &Selection,
    parsed: &mut Parsed,
) -> Result<()> {
    let gaps = gaps(&parsed.left_out(&program.plan, selection), parsed.records);
    let listed = Arc::new(Listed::fetch(program, converting, most, gaps)?);
    let shares = listed.shares();
    let decide = {
        let (listed, shares) = (Arc::clone(&listed), shares.clone());
        move |share: usize| Some(listed.decide(shares[share].clone(), Facts::default()))
    };
    let all = match most as usize <= SHARE {
        true => (0..shares.len()).filter_map(decide).collect(),
        false => workers.map(shares.len(), decide, || Ok(()))?,
    };
    if all.len() < shares.len() {
        return Err(failed());
    }
    let mut finished = Vec::new();
    for (share, verdicts) in shares.into_iter().zip(all) {
        let facts = &mut parsed.facts[listed.fetched[&listed.cells][share.start].column as usize];
        *facts = facts.followed_by(&verdicts.facts).unwrap_or_else(|| listed.decide(share, *facts).facts);
        parsed.bad_values.extend(verdicts.bad_values);
        finished.extend(verdicts.finished);
    }
    converting.patch(&finished)
}
