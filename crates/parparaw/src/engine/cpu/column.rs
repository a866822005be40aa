//! Builds one column's Arrow array strip by strip, or only checks its values.

use std::io;

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, Buffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use parparaw_kernels::value::Parser;
use parparaw_simd::{Fields, RowSets, TEXT_SLACK, Validity, rows_in};

use crate::engine::memory::{Growing, Memory};
use crate::plan::{Cell, Column, Facts, Plan};

/// The quickest way that is right for a column. Whatever it leaves open goes to [`Plan::cell`].
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// Values of this many bytes, and a parser none of whose values is a null or needs a survey.
    Values(usize, Option<Parser>),
    /// Text that is copied as it stands, unless it is blank or its length has a bit here. Bit 63 is for all from 63 on.
    Text(u64),
    /// Text of which every value needs a look.
    EachText,
}

impl Method {
    pub fn of(plan: &Plan, column: &Column) -> Self {
        let nulls = &plan.nulls.spellings;
        if !column.converter.is_text() {
            let takes = |parser: Parser, null| {
                parser.parse(null).is_some() || column.form.parse(parser, null).is_some()
            };
            let takes_no_null = |parser: &Parser| !nulls.iter().any(|null| takes(*parser, null));
            let parser = column
                .converter
                .parser_for(&column.form)
                .filter(|parser| !column.survey && takes_no_null(parser));
            Self::Values(column.converter.data_type().primitive_width().unwrap_or(1), parser)
        } else if plan.trim || column.default.is_some() {
            Self::EachText
        } else if column.survey {
            Self::Text(!0)
        } else {
            let in_text = nulls.iter().filter(|_| plan.nulls.in_text);
            Self::Text(in_text.fold(0, |lengths, null| lengths | (1 << null.len().min(63))))
        }
    }
}

/// One column of a strip's rows, and where to report on it.
pub(super) struct Rows<'a> {
    pub plan: &'a Plan,
    /// The column's position in the plan.
    pub position: usize,
    pub fields: Fields<'a>,
    /// The number of each row's record.
    pub numbers: &'a [u32],
    pub facts: &'a mut Facts,
    pub bad_values: &'a mut Vec<(u32, u32)>,
}

impl<'a> Rows<'a> {
    fn column(&self) -> &'a Column {
        &self.plan.columns[self.position]
    }

    /// What a row's field becomes. A bad value is reported, and is null.
    #[inline]
    fn cell(&mut self, row: usize) -> Cell<'a> {
        let (column, field) = (self.column(), self.fields.get(row));
        match self.plan.cell(column, field, self.numbers[row], self.facts) {
            Cell::Bad => self.refuse(row),
            cell => cell,
        }
    }

    fn refuse(&mut self, row: usize) -> Cell<'a> {
        self.bad_values.push((self.numbers[row], self.position as u32));
        Cell::Null
    }

    /// A blank field needs a look too, if it stands for a default.
    fn open_defaults(&self, sets: &mut RowSets) {
        if self.column().default.is_some() {
            sets.open
                .iter_mut()
                .zip(&mut sets.blank)
                .for_each(|(open, blank)| *open |= std::mem::take(blank));
        }
    }

    /// Reports all that [`Builder::append`] would, and builds nothing. Only text needs the strip's `validity`.
    pub fn check(mut self, method: Method, validity: Validity, sets: &mut RowSets) {
        let column = self.column();
        if column.survey || !column.converter.is_text() {
            match method {
                Method::Values(_, Some(parser)) => self.fields.check(parser, sets),
                _ => _ = self.fields.measure(!0, sets),
            }
            self.open_defaults(sets);
            for row in rows_in(&sets.open) {
                self.cell(row);
            }
        }
        // Blanks, nulls and defaults are valid, so a value is as valid as its field.
        if *column.converter.data_type() == DataType::Utf8 {
            let bad = self.fields.not_utf8(validity);
            self.bad_values.extend(bad.map(|row| (self.numbers[row], self.position as u32)));
        }
    }

    /// Whether the column's type allows these bytes.
    fn allows(&self, text: &[u8]) -> bool {
        *self.column().converter.data_type() == DataType::Binary || simdutf8::basic::from_utf8(text).is_ok()
    }
}

/// Adds a row to a bitmap.
fn insert(bitmap: &mut [u8], row: usize) {
    bitmap[row / 8] |= 1 << (row % 8);
}

#[derive(Default)]
pub(super) struct Builder {
    rows: usize,
    /// Values of one width, a boolean in a byte, or text.
    values: Growing,
    /// For text, a zero and then where each value ends.
    offsets: Growing,
    /// A set bit for each row with a value, up to the last strip that had a null.
    valid: Option<BooleanBufferBuilder>,
}

impl Builder {
    /// Each way of appending leaves the rows that are null in `sets.blank`.
    pub fn append(
        &mut self,
        method: Method,
        mut rows: Rows<'_>,
        sets: &mut RowSets,
        memory: &mut Memory,
    ) -> io::Result<()> {
        let count = rows.fields.count();
        if self.rows == 0 && !matches!(method, Method::Values(..)) {
            self.offsets.room(4 + 4 * count, memory)?[..4].fill(0);
            self.offsets.len = 4;
        }
        match method {
            Method::Values(width, parser) => self.append_values(width, parser, &mut rows, sets, memory)?,
            Method::Text(lengths) => self.append_text(lengths, &mut rows, sets, memory)?,
            Method::EachText => {
                let len = rows.fields.measure(0, sets);
                sets.blank.fill(0);
                self.append_each(len, &mut rows, &mut sets.blank, memory, Rows::cell)?;
            }
        }
        if sets.blank.iter().fold(0, |any, bits| any | bits) != 0 {
            let valid = self.valid.get_or_insert_with(|| BooleanBufferBuilder::new(0));
            sets.blank.iter_mut().for_each(|bits| *bits = !*bits);
            valid.append_n(self.rows - valid.len(), true);
            valid.append_packed_range(0..count, &sets.blank);
        }
        self.rows += count;
        Ok(())
    }

    fn append_values(
        &mut self,
        width: usize,
        parser: Option<Parser>,
        rows: &mut Rows<'_>,
        sets: &mut RowSets,
        memory: &mut Memory,
    ) -> io::Result<()> {
        let count = rows.fields.count();
        let values = self.values.room(width * (count + Fields::SLACK), memory)?;
        if let Some(parser) = parser {
            rows.fields.convert(parser, values, sets);
        } else {
            rows.fields.measure(!0, sets);
            values[..width * count].fill(0);
        }
        rows.open_defaults(sets);
        for row in rows_in(&sets.open) {
            match rows.cell(row) {
                Cell::Value(bits) => {
                    values[width * row..][..width].copy_from_slice(&bits.to_le_bytes()[..width])
                }
                _ => insert(&mut sets.blank, row),
            }
        }
        self.values.len += width * count;
        Ok(())
    }

    fn append_text(
        &mut self,
        lengths: u64,
        rows: &mut Rows<'_>,
        sets: &mut RowSets,
        memory: &mut Memory,
    ) -> io::Result<()> {
        let mut len = rows.fields.measure(lengths, sets);
        len -= rows.fields.clear_nulls(sets);
        for row in rows_in(&sets.open) {
            if rows.cell(row) == Cell::Null {
                len -= rows.fields.get(row).0.len();
                rows.fields.clear(row);
                insert(&mut sets.blank, row);
            }
        }
        let start = self.values.len;
        let text = &mut self.values.room(len + TEXT_SLACK, memory)?[..len + TEXT_SLACK];
        let offsets = self.offsets.room(4 * rows.fields.count(), memory)?;
        // Text that is valid as a whole, and is cut only between characters, is valid in each value.
        if rows.fields.copy_text(text, start as u32, offsets) && rows.allows(&text[..len]) {
            self.values.len += len;
            self.offsets.len += 4 * rows.fields.count();
            return Ok(());
        }
        self.append_each(len, rows, &mut sets.blank, memory, |rows, row| Cell::Text(rows.fields.get(row).0))
    }

    /// Appends the text that `cell` gives for each row. Their fields hold `len` bytes.
    fn append_each<'a>(
        &mut self,
        len: usize,
        rows: &mut Rows<'a>,
        nulls: &mut [u8],
        memory: &mut Memory,
        cell: impl Fn(&mut Rows<'a>, usize) -> Cell<'a>,
    ) -> io::Result<()> {
        let (count, start) = (rows.fields.count(), self.values.len);
        let default_len = rows.column().default.as_ref().map_or(0, |default| default.len());
        let (values, mut len) = (self.values.room(len + count * default_len, memory)?, 0);
        let offsets = self.offsets.room(4 * count, memory)?.as_chunks_mut().0;
        for (row, offset) in offsets[..count].iter_mut().enumerate() {
            let cell = match cell(rows, row) {
                Cell::Text(text) if !text.is_ascii() && !rows.allows(text) => rows.refuse(row),
                cell => cell,
            };
            if let Cell::Text(text) = cell {
                values[len..][..text.len()].copy_from_slice(text);
                len += text.len();
            } else {
                insert(nulls, row);
            }
            *offset = ((start + len) as u32).to_le_bytes();
        }
        self.values.len += len;
        self.offsets.len += 4 * count;
        Ok(())
    }

    /// The memory that the next strip's values are likely to fill.
    pub fn upcoming(&self) -> &[u8] {
        self.values.upcoming()
    }

    pub fn finish(&mut self, data_type: &DataType) -> ArrayRef {
        let rows = std::mem::take(&mut self.rows);
        let buffers: Vec<Buffer> = match data_type {
            DataType::Utf8 | DataType::Binary => vec![self.offsets.finish(), self.values.finish()],
            DataType::Boolean => {
                let bytes = self.values.drain();
                vec![BooleanBuffer::collect_bool(rows, |row| bytes[row] != 0).into_inner()]
            }
            _ => vec![self.values.finish()],
        };
        let nulls = self.valid.take().map(|mut valid| {
            valid.append_n(rows - valid.len(), true);
            NullBuffer::new(valid.finish())
        });
        let array = ArrayData::builder(data_type.clone()).len(rows).buffers(buffers).nulls(nulls);
        // SAFETY: the buffers are aligned and have a value for each row. Text offsets ascend from 0 to the
        // text's length, which is below 2 GiB, and each value was checked to be UTF-8 as it was copied.
        let array = unsafe { array.build_unchecked() };
        debug_assert!(array.validate_full().is_ok());
        make_array(array)
    }
}
