//! One partition with its carry-over, as the engines' shared code sees it.

use std::sync::Arc;

use parparaw_kernels::arch::THREADS;
use parparaw_kernels::stage::select::{Context, NONE, Select, Selected};

use super::Cuda;
use super::arrays::Returning;
use super::context::Symbols;
use super::convert::Converted;
use super::device::lock;
use super::index::Index;
use super::memory::{Buffer, Links};
use super::program::Program;
use crate::engine::{Parsed, Partition, Selection};
use crate::format::Text;
use crate::plan::{Facts, Plan};
use crate::{Result, Tagging};

pub(super) struct Window<'a> {
    engine: &'a Cuda,
    program: Arc<Program>,
    symbols: &'a Symbols<'a>,
    /// The host's copy of the text, once it was asked for.
    text: Option<Vec<u8>>,
    /// What the last parse made. It stays on the device until no other parse can follow.
    converted: Option<(Tagging, Converted)>,
}

impl<'a> Window<'a> {
    pub fn new(engine: &'a Cuda, program: Arc<Program>, symbols: &'a Symbols<'a>) -> Self {
        Self { engine, program, symbols, text: None, converted: None }
    }

    /// Queues the return of the last parse's arrays.
    pub fn finish(self) -> Result<Returning> {
        let Some((mode, Converted { output, host_values })) = self.converted else {
            return Ok(Returning::NOTHING);
        };
        let returning = output.map_or(Ok(Returning::NOTHING), |output| output.send(&self.program.device))?;
        lock(&self.program.figures).count(mode, host_values);
        Ok(returning)
    }

    /// Gives each record its row, and lists those that are bad or empty in `parsed`.
    fn select(&self, selection: &Selection, parsed: &mut Parsed) -> Result<(Buffer<u32>, Selected)> {
        let (Program { device, plan, .. }, len) = (&*self.program, self.symbols.records.len());
        let (row_of, listed) = (Buffer::new(device, len)?, Buffer::new(device, len)?);
        let (links, selected) = (Links::new(device, len.div_ceil(THREADS))?, Buffer::zeroed(device, 1)?);
        let dropped = Buffer::of_ranges(device, &selection.dropped)?;
        let select = Select {
            records: self.symbols.records.array(),
            len,
            dropped: dropped.numbers(),
            end: selection.end.unwrap_or(len),
            fields: plan.fields.map_or(NONE, |fields| fields as u32),
            skip_empty: plan.skip_empty,
            chain: links.chain(),
            row_of: row_of.array(),
            listed: listed.array(),
            selected: selected.array(),
        };
        // SAFETY: the arrays are sized just above.
        unsafe { device.launch("select", &select)? };
        let selected = selected.get(0)?;
        parsed.bad_records = listed.read(0..selected.bad)?;
        parsed.empty_records = listed.read(len - selected.empty..len)?;
        (parsed.rows, parsed.widest) = (selected.shape.rows, selected.shape.widest as usize);
        Ok((row_of, selected))
    }
}

impl Partition for Window<'_> {
    fn len(&self) -> usize {
        self.symbols.len() as usize
    }

    fn may_have_bad_text(&mut self) -> bool {
        self.symbols.suspect
    }

    /// The arrays are not in the result, but come from [`Window::finish`].
    fn parse(&mut self, plan: &Arc<Plan>, selection: &Selection) -> Result<Parsed> {
        self.converted = None;
        if !Arc::ptr_eq(plan, &self.program.plan) {
            self.program = Arc::new(Program::new(self.engine, Arc::clone(plan))?);
        }
        let (program, symbols) = (&*self.program, self.symbols);
        let mut parsed = Parsed {
            records: symbols.records.len(),
            lines: symbols.lines.into(),
            facts: vec![Facts::default(); program.columns.len()],
            ..Parsed::default()
        };
        let (row_of, Selected { shape, .. }) = self.select(selection, &mut parsed)?;
        if shape.rows > 0 && !program.columns.is_empty() {
            let context = Context {
                bitmaps: symbols.marks().bitmaps,
                prefixes: symbols.prefixes.array(),
                records: symbols.records.array(),
                len: symbols.records.len(),
                row_of: row_of.array(),
                rows: shape.rows,
            };
            let index = Index::new(program, symbols, context, shape)?;
            self.converted = Some((index.mode, Converted::new(program, &index, &row_of, &mut parsed)?));
        }
        Ok(parsed)
    }

    fn text(&mut self) -> Result<Text<'_>> {
        let Symbols { text, start, .. } = self.symbols;
        let bytes = match &mut self.text {
            Some(bytes) => bytes,
            missing => missing.insert(self.symbols.read()?),
        };
        let bytes = &bytes[text.begin as usize..];
        Ok(Text { bytes, state: start.state, after_cr: start.after_cr, last: text.last })
    }
}
