//! Runs the kernels that turn an index of fields into Arrow buffers, and finishes what they leave open.

use parparaw_kernels::arch::{WARP, WARPS, ones};
use parparaw_kernels::cells::{Cells, Column, Kind, Survey};
use parparaw_kernels::stage::convert::Convert;
use parparaw_kernels::stage::formed::Formed;
use parparaw_kernels::stage::infer::Infer;
use parparaw_kernels::stage::parse::PIECE;
use parparaw_kernels::stage::select::NONE;
use parparaw_kernels::stage::text::{Copier, CopyGiant, CopyLong, CopyShort, GIANT, LONG, Source, Texts};
use parparaw_kernels::value::Form;

use super::arrays::{Layout, Output, Patch};
use super::index::Index;
use super::memory::Buffer;
use super::program::Program;
use crate::Result;
use crate::engine::Parsed;
use crate::plan::Cell;
use crate::types::Evidence;

/// The text that a block of *convert* should take, and the most that it may hold in shared memory.
const BLOCK_TEXT: u64 = 24 << 10;
const MOST_STAGED: u64 = 40 << 10;
/// The text that a warp should copy.
const WARP_TEXT: u32 = 2 << 10;
/// The blocks on each multiprocessor that copy a giant field, which is as many as it can hold.
const BLOCKS_EACH: u32 = 8;

/// The memory of some [`Texts`].
struct TextValues {
    sources: Buffer<Source>,
    starts: Buffer<u32>,
    long: Buffer<u32>,
    giant: Buffer<u32>,
}

impl TextValues {
    fn new(program: &Program, values: u64, symbols: u32) -> Result<Self> {
        let device = &program.device;
        Ok(Self {
            sources: Buffer::new(device, values)?,
            starts: Buffer::new(device, values + 1)?,
            long: Buffer::zeroed(device, 1 + symbols / LONG)?,
            giant: Buffer::zeroed(device, 1 + symbols / GIANT)?,
        })
    }

    fn arrays(&self) -> Texts {
        let Self { sources, starts, long, giant } = self;
        Texts { sources: sources.array(), starts: starts.array(), long: long.array(), giant: giant.array() }
    }

    /// Writes the offsets into `fixed`, and returns the bytes of all values.
    fn copy(
        &self,
        program: &Program,
        index: &Index<'_>,
        layout: &Layout,
        fixed: &Buffer<u64>,
    ) -> Result<Buffer<u8>> {
        let device = &program.device;
        if self.sources.len() == 0 {
            return Buffer::new(device, 0);
        }
        self.starts.sum("convert")?;
        let bytes = Buffer::new(device, self.starts.get(self.sources.len())?)?;
        let (long, has_giants) = (self.long.get(0)?, self.giant.get(0)? != 0);
        let constants = program.constants.array();
        let copier = Copier { fields: index.fields(), constants, texts: self.arrays(), bytes: bytes.array() };
        let offsets = Layout::place(fixed, layout.offsets(0).start);
        let per_warp = (WARP_TEXT / bytes.len().div_ceil(self.sources.len()).max(1)).clamp(1, WARP);
        let blocks = u32::from(has_giants) * BLOCKS_EACH * device.multiprocessors;
        // SAFETY: the values are those that *convert* listed, and `bytes` is as long as their sum.
        unsafe {
            device.launch("convert", &CopyShort { copier, columns: program.texts, per_warp, offsets })?;
            device.launch("convert", &CopyLong { copier, len: long })?;
            device.launch("convert", &CopyGiant { copier, blocks })?;
        }
        Ok(bytes)
    }
}

/// The strips of 32 rows that a block converts, and the shared memory for their text.
fn block_shape(index: &Index<'_>) -> (u32, u32) {
    let fields = index.fields();
    let strip = u64::from(index.symbols.len().div_ceil(fields.rows)) * u64::from(WARP);
    let strips = 1 << (BLOCK_TEXT / strip.max(1)).clamp(1, WARPS.into()).ilog2();
    // Blocks differ, so there is room for a quarter more than the mean.
    let stage = (strips * strip * 5 / 4 + 2 * u64::from(PIECE)).min(MOST_STAGED) as u32 / PIECE * PIECE;
    (strips as u32, if fields.direct && index.columns > 0 && strip <= MOST_STAGED { stage } else { 0 })
}

/// A partition's columns.
pub(super) struct Converted {
    /// `None` if the plan builds no arrays.
    pub output: Option<Output>,
    pub host_values: u64,
}

impl Converted {
    /// Converts the rows, and adds their facts and bad values to `parsed`.
    pub fn new(
        program: &Program,
        index: &Index<'_>,
        row_of: &Buffer<u32>,
        parsed: &mut Parsed,
    ) -> Result<Self> {
        let (Program { device, plan, .. }, fields) = (program, index.fields());
        let layout = Layout::new(&program.columns, if plan.build { fields.rows } else { 0 });
        let fixed = Buffer::new(device, layout.len() / size_of::<u64>())?;
        let columns =
            program.columns.iter().zip(&index.sources).enumerate().map(|(number, (&column, &source))| {
                Column { source, values: Layout::place(&fixed, layout.values(number).start), ..column }
            });
        let columns = Buffer::upload(device, &columns.collect::<Vec<_>>())?;
        let symbols = index.symbols.cut;
        let texts = TextValues::new(program, u64::from(program.texts) * u64::from(layout.rows), symbols)?;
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
        let bytes = texts.copy(program, index, &layout, &fixed)?;

        let mut host_values = 0;
        for (facts, Survey { classes, surveyed, deferred }) in
            parsed.facts.iter_mut().zip(surveys.read_all()?)
        {
            (facts.evidence, facts.surveyed) = (Evidence(classes.into()), surveyed.into());
            host_values += u64::from(deferred);
        }
        let patches =
            if host_values == 0 { Vec::new() } else { finish(program, index, &deferred, row_of, parsed)? };
        Ok(Self { output: plan.build.then(|| Output { layout, fixed, bytes, patches }), host_values })
    }
}

/// Decides the `deferred` values on the host, and returns those that are not null.
fn finish(
    program: &Program,
    index: &Index<'_>,
    deferred: &Buffer<u32>,
    row_of: &Buffer<u32>,
    parsed: &mut Parsed,
) -> Result<Vec<Patch>> {
    let (plan, index) = (&program.plan, index.read()?);
    let record_of: Vec<u32> =
        (0..).zip(row_of.read_all()?).filter(|&(_, row)| row != NONE).map(|(record, _)| record).collect();
    let (mut patches, mut field) = (Vec::new(), Vec::new());
    for (column, words) in deferred.read_all()?.chunks(record_of.len().div_ceil(WARP as usize)).enumerate() {
        for row in (0..).zip(words).flat_map(|(word, &bits)| ones(bits).map(move |bit| word * WARP + bit)) {
            let (quoted, record) = (index.field(column, row, &mut field), record_of[row as usize]);
            let is_bad =
                match plan.cell(&plan.columns[column], (&field, quoted), record, &mut parsed.facts[column]) {
                    Cell::Value(bits) => {
                        patches.extend(plan.build.then_some(Patch { column: column as u32, row, bits }));
                        false
                    }
                    // The device has copied the text, or has made it null if it is not UTF-8.
                    Cell::Text(text) => {
                        program.columns[column].kind == Kind::Text
                            && simdutf8::basic::from_utf8(text).is_err()
                    }
                    Cell::Null => false,
                    Cell::Bad => true,
                };
            parsed.bad_values.extend(is_bad.then_some((record, column as u32)));
        }
    }
    Ok(patches)
}
