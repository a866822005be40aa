//! Runs the kernels that turn an index of fields into Arrow buffers.

use parparaw_kernels::arch::{WARP, WARPS};
use parparaw_kernels::columns::cells::{Cells, Column, Survey};
use parparaw_kernels::stage::convert::Convert;
use parparaw_kernels::stage::formed::Formed;
use parparaw_kernels::stage::infer::Infer;
use parparaw_kernels::stage::parse::PIECE;
use parparaw_kernels::stage::undecided::{Finished, Patch};
use parparaw_kernels::value::Form;

use super::arrays::{Layout, Output};
use super::fetch::{Fetch, Fetched, Ticket};
use super::index::Index;
use super::memory::Buffer;
use super::program::Program;
use super::texts::{Sizes, TextValues};
use crate::Result;
use crate::engine::Parsed;
use crate::types::Evidence;

/// The text that a block of *convert* should take, and the most that it may hold in shared memory.
const BLOCK_TEXT: u64 = 24 << 10;
const MOST_STAGED: u64 = 40 << 10;

/// The strips of 32 rows that a block converts, and the shared memory for their text.
fn block_shape(index: &Index<'_>) -> (u32, u32) {
    let fields = index.fields();
    let strip = u64::from(index.symbols.len().div_ceil(fields.rows)) * u64::from(WARP);
    let strips = 1 << (BLOCK_TEXT / strip.max(1)).clamp(1, WARPS.into()).ilog2();
    // Blocks differ, so there is room for a quarter more than the mean.
    let stage = (strips * strip * 5 / 4 + 2 * u64::from(PIECE)).min(MOST_STAGED) as u32 / PIECE * PIECE;
    (strips as u32, if fields.direct && index.columns > 0 && strip <= MOST_STAGED { stage } else { 0 })
}

/// A partition's columns, but for their text and for the values that are left to the host.
pub(super) struct Converting {
    pub cells: Cells,
    /// The symbols that the fields lie among.
    pub symbols: u32,
    layout: Layout,
    fixed: Buffer<u32>,
    texts: TextValues,
    sizes: Sizes,
    surveys: Ticket<Survey>,
    /// What `cells` points to.
    _memory: (Buffer<Column>, Buffer<u8>, Buffer<u32>, Buffer<Survey>),
}

impl Converting {
    /// Queues the kernels, and asks for what they count. The index must outlive the result.
    pub fn queue(program: &Program, index: &Index<'_>, fetch: &mut Fetch) -> Result<Self> {
        let (Program { device, plan, .. }, fields) = (program, index.fields());
        let layout = Layout::new(&program.columns, if plan.build { fields.rows } else { 0 });
        let fixed = Buffer::new(device, layout.len() / size_of::<u32>())?;
        let columns =
            program.columns.iter().zip(&index.sources).enumerate().map(|(number, (&column, &source))| {
                Column { source, values: Layout::place(&fixed, layout.values(number).start), ..column }
            });
        let columns = Buffer::upload(device, &columns.collect::<Vec<_>>())?;
        let symbols = index.symbols.cut.at;
        let texts = TextValues::new(
            Buffer::new(device, u64::from(program.texts) * u64::from(layout.rows) + 1)?,
            symbols,
        )?;
        let scratch = Buffer::new(device, if fields.direct { symbols } else { 0 })?;
        let deferred =
            Buffer::zeroed(device, u64::from(columns.len()) * u64::from(fields.rows.div_ceil(WARP)))?;
        let surveys = Buffer::zeroed(device, columns.len())?;
        let (strips, stage) = block_shape(index);
        let cells = Cells {
            fields,
            columns: columns.array(),
            len: columns.len(),
            strips,
            stage,
            last: index.columns,
            constants: program.constants.array(),
            nulls: program.nulls(),
            suspect: index.symbols.suspect,
            scratch: scratch.array(),
            deferred: deferred.array(),
            surveys: surveys.array(),
        };
        let validity = Layout::place(&fixed, layout.validity(0).start);
        let convert = Convert { cells, trim: plan.trim, build: plan.build, texts: texts.arrays(), validity };
        // SAFETY: the fields are the index's own, and the other arrays are sized just above.
        unsafe { device.launch("convert", &convert)? };
        if program.columns.iter().any(|column| column.form != Form::Plain) {
            // SAFETY: these are the same cells and bitmaps.
            unsafe { device.launch("convert", &Formed { cells, build: plan.build, validity })? };
        }
        if program.columns.iter().any(|column| column.survey) {
            // SAFETY: these are the same cells.
            unsafe { device.launch("infer", &Infer(cells))? };
        }
        let (sizes, ticket) = (texts.measure(fetch)?, fetch.all(&surveys));
        let _memory = (columns, scratch, deferred, surveys);
        Ok(Self { cells, symbols, layout, fixed, texts, sizes, surveys: ticket, _memory })
    }

    /// Puts what the device saw into `parsed`, and returns the number of values that it left to the host.
    pub fn take_surveys(&self, fetched: &Fetched, parsed: &mut Parsed) -> u64 {
        let surveys = &fetched[&self.surveys];
        parsed.marks = surveys.iter().map(|survey| survey.marks).collect();
        for (facts, survey) in parsed.facts.iter_mut().zip(surveys) {
            (facts.evidence, facts.surveyed) = (Evidence(survey.classes.into()), survey.surveyed.into());
        }
        surveys.iter().map(|survey| u64::from(survey.deferred)).sum()
    }

    /// Stores the values that the host has finished.
    pub fn patch(&self, finished: &[Finished]) -> Result<()> {
        let (device, rows) = (&self.fixed.device, self.layout.rows);
        assert!(finished.iter().all(|value| value.column < self.cells.len && value.row < rows));
        let (values, validity) =
            (Buffer::upload(device, finished)?, Layout::place(&self.fixed, self.layout.validity(0).start));
        let patch =
            Patch { values: values.array(), len: values.len(), columns: self.cells.columns, rows, validity };
        // SAFETY: each value has a cell in these columns.
        unsafe { device.launch("convert", &patch) }
    }

    /// Queues the copy of the text, which completes the arrays.
    pub fn finish(self, program: &Program, fetched: &Fetched) -> Result<Output> {
        let Self { cells, layout, fixed, texts, sizes, .. } = self;
        let offsets = Layout::place(&fixed, layout.offsets(0).start);
        // SAFETY: *convert* listed the values from these fields, and the layout has their offsets.
        let bytes = unsafe { texts.copy(program, cells.fields, (&sizes, fetched), offsets)? };
        Ok(Output { layout, fixed, bytes })
    }
}
