//! One partition with its carry-over, as the engines' shared code sees it.

use std::sync::Arc;

use parparaw_kernels::stage::select::Context;

use super::Cuda;
use super::arrays::Output;
use super::context::Symbols;
use super::convert::Converting;
use super::fetch::Fetch;
use super::index::Index;
use super::program::Program;
use super::rows::Rows;
use super::stretches::Stretches;
use super::undecided;
use crate::engine::{Parsed, Partition, Selection, Stretch, Wanted};
use crate::plan::{Facts, Plan};
use crate::workers::lock;
use crate::{Result, Tagging};

/// What a parse made. It stays on the device until no other parse can follow.
struct Converted {
    mode: Tagging,
    host_values: u64,
    /// `None` if the plan builds no arrays.
    output: Option<Output>,
}

pub(super) struct Window<'a> {
    engine: &'a Cuda,
    program: Arc<Program>,
    symbols: &'a Symbols,
    /// These and the following are the last that were asked for.
    rows: Rows,
    stretches: Option<Stretches>,
    converted: Option<Converted>,
}

impl<'a> Window<'a> {
    pub fn new(engine: &'a Cuda, program: Arc<Program>, symbols: &'a Symbols, rows: Rows) -> Self {
        Self { engine, program, symbols, rows, stretches: None, converted: None }
    }

    /// Hands the last parse's arrays to `take`, and counts the partition if that succeeds.
    pub fn finish<T>(self, take: impl FnOnce(Option<Output>) -> Result<T>) -> Result<T> {
        let Some(Converted { mode, host_values, output }) = self.converted else { return take(None) };
        take(output).inspect(|_| lock(&self.engine.figures).count(mode, host_values))
    }
}

impl Partition for Window<'_> {
    fn len(&self) -> usize {
        self.symbols.len() as usize
    }

    fn ends_unended(&self) -> bool {
        self.symbols.marked.text.last && !b"\r\n".contains(&(self.symbols.cut.previous as u8))
    }

    fn may_have_bad_text(&mut self) -> bool {
        self.symbols.suspect
    }

    /// The arrays are not in the result, but come from [`Window::finish`].
    fn parse(&mut self, plan: &Arc<Plan>, selection: &Selection) -> Result<Parsed> {
        self.converted = None;
        if !Arc::ptr_eq(plan, &self.program.plan) {
            self.program = Arc::new(Program::new(self.engine, &self.program.device, Arc::clone(plan))?);
        }
        let (program, symbols, marked) = (&*self.program, self.symbols, &self.symbols.marked);
        if !self.rows.are_those_of(plan, selection) {
            let mut fetch = Fetch::default();
            self.rows = Rows::queue(program, marked, selection, &mut fetch)?(&fetch.wait(&program.device)?);
        }
        let shape = self.rows.selected.shape;
        let context = Context {
            bitmaps: marked.marks().bitmaps,
            prefixes: marked.links.prefixes.array(),
            records: marked.records.array(),
            len: symbols.records,
            row_of: self.rows.row_of.array(),
            rows: shape.rows,
        };
        let has_cells = shape.rows > 0 && !program.columns.is_empty();
        let index = has_cells.then(|| Index::new(program, symbols, context, shape)).transpose()?;
        let mut fetch = Fetch::default();
        let converting =
            index.as_ref().map(|index| Converting::queue(program, index, &mut fetch)).transpose()?;
        let [bad, empty] = self.rows.lists(&mut fetch);
        let fetched = fetch.wait(&program.device)?;
        let mut parsed = Parsed {
            records: symbols.records,
            lines: symbols.cut.lines.into(),
            rows: shape.rows,
            widest: shape.widest as usize,
            facts: vec![Facts::default(); program.columns.len()],
            bad_records: fetched[&bad].to_vec(),
            empty_records: fetched[&empty].to_vec(),
            ..Parsed::default()
        };
        if let Some((index, converting)) = index.as_ref().zip(converting) {
            let host_values = converting.take_surveys(&fetched, &mut parsed);
            if host_values > 0 {
                undecided::finish(
                    program,
                    &self.engine.workers,
                    &converting,
                    host_values,
                    selection,
                    &mut parsed,
                )?;
            }
            let output = plan.build.then(|| converting.finish(program, &fetched)).transpose()?;
            self.converted = Some(Converted { mode: index.mode, host_values, output });
        }
        Ok(parsed)
    }

    fn stretches(&mut self, wanted: Wanted<'_>) -> Result<Vec<Stretch<'_>>> {
        self.stretches = None;
        Ok(self
            .stretches
            .insert(Stretches::fetch(
                &self.program,
                self.symbols,
                self.rows.selected.shape.narrowest_record,
                wanted,
            )?)
            .list())
    }
}
