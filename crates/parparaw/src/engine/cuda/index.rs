//! Picks a partition's tagging mode, and runs the kernels that lead from its rows to an index of fields.

use parparaw_kernels::columns::fields::Fields;
use parparaw_kernels::memory::Array;
use parparaw_kernels::paper::bitmaps::WORD;
use parparaw_kernels::stage::direct::Direct;
use parparaw_kernels::stage::select::{Context, NONE, Shape};
use parparaw_kernels::stage::tag::{Mode, Tag};

use super::context::Symbols;
use super::memory::Buffer;
use super::program::Program;
use super::tags::Tags;
use crate::workers::lock;
use crate::{Result, Tagging};

/// In the paper's modes, the columns' symbols and which fields are quoted.
struct Sorted {
    symbols: Buffer<u8>,
    quoted: Buffer<u32>,
}

/// Where the fields of a partition's rows are.
pub(super) struct Index<'a> {
    pub symbols: &'a Symbols,
    /// The mode that served.
    pub mode: Tagging,
    /// For each column of the plan, its column here, or [`NONE`] if no row has its field.
    pub sources: Vec<u32>,
    /// The columns here.
    pub columns: u32,
    rows: u32,
    entries: Buffer<u32>,
    sorted: Option<Sorted>,
}

impl<'a> Index<'a> {
    /// In the mode that the user asked for if it can represent the rows, else in the cheapest that can.
    pub fn new(program: &Program, symbols: &'a Symbols, context: Context, shape: Shape) -> Result<Self> {
        let present = |field: &usize| *field < shape.widest as usize;
        let fields = program.plan.columns.iter().map(|column| column.field.filter(present));
        let fields: Vec<_> = fields.map(|field| field.map_or(NONE, |field| field as u32)).collect();
        let builder = Builder { program, symbols, context, fields };
        // The direct mode counts fields, so the records that give no row must be as wide as the others.
        let is_regular =
            u64::from(shape.narrowest_record) * u64::from(context.len) == u64::from(symbols.fields);
        let mode = match program.tagging {
            Tagging::Auto | Tagging::Direct if is_regular => return builder.direct(shape.widest),
            _ if shape.narrowest != shape.widest => Tagging::Tagged,
            Tagging::Auto | Tagging::Direct => Tagging::Inline,
            mode => mode,
        };
        let index = match builder.sort(mode)? {
            Some(index) => index,
            None => builder.sort(Tagging::Delimited)?.expect("only the inline mode has collisions"),
        };
        if ![Tagging::Auto, index.mode].contains(&program.tagging) {
            let cause = match mode == program.tagging {
                true => "text that holds its terminator, the byte 0x1f",
                false => "records with different numbers of fields",
            };
            let note = format!(
                "--tagging {} cannot represent {cause}, so `{}` was used",
                program.tagging, index.mode
            );
            lock(&program.figures).notes.insert(note);
        }
        Ok(index)
    }

    pub fn fields(&self) -> Fields {
        Fields {
            symbols: self
                .sorted
                .as_ref()
                .map_or(self.symbols.marked.text.bytes, |sorted| sorted.symbols.array()),
            index: self.entries.array(),
            rows: self.rows,
            gap: (self.mode != Tagging::Tagged).into(),
            direct: self.sorted.is_none(),
            marks: self.symbols.marked.marks(),
            quoted: self.sorted.as_ref().map_or(Array::UNUSED, |sorted| sorted.quoted.array()),
        }
    }
}

struct Builder<'a, 'p> {
    program: &'p Program,
    symbols: &'a Symbols,
    context: Context,
    /// For each column of the plan, its field, or [`NONE`] if no row has it.
    fields: Vec<u32>,
}

impl<'a> Builder<'a, '_> {
    /// The number of fields up to the last that is wanted.
    fn reach(&self) -> u32 {
        self.fields.iter().map(|field| field.wrapping_add(1)).max().unwrap_or(0)
    }

    /// For rows that all have `width` fields.
    fn direct(&self, width: u32) -> Result<Index<'a>> {
        let (device, context, fields) = (&self.program.device, self.context, self.reach());
        let entries = Buffer::new(device, u64::from(fields + 1) * u64::from(context.rows))?;
        if fields > 0 {
            // SAFETY: the context is the text's own, and the index is sized just above.
            unsafe { device.launch("index", &Direct { context, width, fields, index: entries.array() })? };
        }
        let (symbols, sources) = (self.symbols, self.fields.clone());
        Ok(Index {
            symbols,
            mode: Tagging::Direct,
            sources,
            columns: fields,
            rows: context.rows,
            entries,
            sorted: None,
        })
    }

    /// In one of the paper's modes. `None` if the inline mode's terminator is among the data.
    fn sort(&self, tagging: Tagging) -> Result<Option<Index<'a>>> {
        let (device, context) = (&self.program.device, self.context);
        let mode = match tagging {
            Tagging::Inline => Mode::Inline,
            Tagging::Delimited => Mode::Delimited,
            _ => Mode::Tagged,
        };
        let (mut sources, mut column_of, mut columns) =
            (self.fields.clone(), vec![NONE; self.reach() as usize], 0);
        for source in sources.iter_mut().filter(|field| **field != NONE) {
            column_of[*source as usize] = columns;
            (*source, columns) = (columns, columns + 1);
        }
        let cells = i32::try_from(u64::from(columns) * u64::from(context.rows));
        let cells = cells.map_err(|_| device.out_of_memory())?.unsigned_abs();

        let (column_of, collision) = (Buffer::upload(device, &column_of)?, Buffer::zeroed(device, 1)?);
        let tags = Tags::new(device, mode, context.bitmaps.words * WORD)?;
        let quoted = Buffer::zeroed(device, cells.div_ceil(WORD))?;
        let tag = Tag {
            text: self.symbols.marked.text.bytes,
            context,
            mode,
            column_of: column_of.array(),
            fields: column_of.len(),
            tagged: tags.arrays(),
            quoted: quoted.array(),
            collision: collision.array(),
        };
        // SAFETY: the context is the text's own, and the other arrays are sized just above.
        unsafe { device.launch("tag", &tag)? };
        if mode == Mode::Inline && collision.get(0)? != 0 {
            return Ok(None);
        }
        let tags = tags.partition(device, mode, columns.max(1))?;
        let entries = tags.index(device, mode, context.rows, cells)?;
        let (symbols, sorted) = (self.symbols, Some(Sorted { symbols: tags.symbols, quoted }));
        Ok(Some(Index { symbols, mode: tagging, sources, columns, rows: context.rows, entries, sorted }))
    }
}
