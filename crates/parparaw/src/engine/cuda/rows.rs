//! Decides which of a partition's records become rows.

use parparaw_kernels::arch::THREADS;
use parparaw_kernels::stage::select::{NONE, Select, Selected};

use super::context::Marked;
use super::fetch::{Fetch, Fetched, Ticket};
use super::memory::{Buffer, Links};
use super::program::Program;
use crate::Result;
use crate::engine::Selection;
use crate::plan::Plan;

/// The text for which a block is launched.
const BLOCK_TEXT: u32 = 64 << 10;

/// All that a selection depends on.
#[derive(PartialEq)]
struct Terms {
    selection: Selection,
    fields: Option<usize>,
    skip_empty: bool,
}

impl Terms {
    fn new(plan: &Plan, selection: &Selection) -> Self {
        Self { selection: selection.clone(), fields: plan.fields, skip_empty: plan.skip_empty }
    }
}

pub(super) struct Rows {
    terms: Terms,
    /// Each record's row.
    pub row_of: Buffer<u32>,
    listed: Buffer<u32>,
    pub selected: Selected,
}

impl Rows {
    /// Queues the selection, and returns what makes the rows once `fetch` has come.
    pub fn queue(
        program: &Program,
        marked: &Marked,
        selection: &Selection,
        fetch: &mut Fetch,
    ) -> Result<impl FnOnce(&Fetched) -> Self + use<>> {
        let (Program { device, plan, .. }, room) = (program, marked.records.len());
        let (row_of, listed) = (Buffer::new(device, room)?, Buffer::new(device, room)?);
        let (links, selected) = (Links::new(device, room.div_ceil(THREADS))?, Buffer::zeroed(device, 1)?);
        let dropped = Buffer::of_ranges(device, &selection.dropped)?;
        let select = Select {
            records: marked.records.array(),
            room,
            blocks: marked.text.end / BLOCK_TEXT + 1,
            parsed: marked.parsed.array(),
            dropped: dropped.numbers(),
            end: selection.end.unwrap_or(NONE),
            fields: plan.fields.map_or(NONE, |fields| fields as u32),
            skip_empty: plan.skip_empty,
            chain: links.chain(),
            row_of: row_of.array(),
            listed: listed.array(),
            selected: selected.array(),
        };
        // SAFETY: the arrays are sized just above.
        unsafe { device.launch("select", &select)? };
        let (terms, ticket) = (Terms::new(plan, selection), fetch.all(&selected));
        Ok(move |fetched: &Fetched| {
            drop(selected);
            Self { terms, row_of, listed, selected: fetched[&ticket][0] }
        })
    }

    pub fn are_those_of(&self, plan: &Plan, selection: &Selection) -> bool {
        self.terms == Terms::new(plan, selection)
    }

    /// Asks for the numbers of the bad records, and those of the empty ones.
    pub fn lists(&self, fetch: &mut Fetch) -> [Ticket<u32>; 2] {
        let (Selected { bad, empty, .. }, room) = (self.selected, self.listed.len());
        [0..bad, room - empty..room].map(|range| fetch.items(&self.listed, range))
    }
}
