//! Builds one column's Arrow array, strip by strip.

use std::io;

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::{BooleanBuffer, BooleanBufferBuilder, Buffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use parparaw_kernels::value::Parser;
use parparaw_simd::{Fields, TEXT_SLACK, rows_in};

use super::memory::{Growing, Memory};
use crate::plan::{Cell, Column, Facts, Plan};

/// The quickest way that is right for a column. Whatever it leaves open goes to [`Plan::cell`].
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// Values of this many bytes, and a parser none of whose values is a null or needs a survey.
    Values(usize, Option<Parser>),
    /// Text that is copied as it stands, unless its length has a bit here. Bit 63 is for all from 63 on.
    Text(u64),
    /// Text of which every value needs a look.
    EachText,
}

impl Method {
    pub fn of(plan: &Plan, column: &Column) -> Self {
        let nulls = &plan.nulls.spellings;
        if !column.converter.is_text() {
            let takes_no_null = |parser: &Parser| nulls.iter().all(|null| parser.parse(null).is_none());
            let parser = column.converter.parser().filter(|parser| !column.survey && takes_no_null(parser));
            Self::Values(column.converter.data_type().primitive_width().unwrap_or(1), parser)
        } else if plan.trim || column.default.is_some() {
            Self::EachText
        } else if column.survey {
            Self::Text(!0)
        } else {
            let in_text = nulls.iter().filter(|_| plan.nulls.in_text);
            Self::Text(in_text.fold(1, |lengths, null| lengths | (1 << null.len().min(63))))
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
    /// Room for a bitmap of the rows.
    pub marked: &'a mut Vec<u8>,
}

impl<'a> Rows<'a> {
    fn column(&self) -> &'a Column {
        &self.plan.columns[self.position]
    }

    /// What a row's field becomes. A bad value is reported, and is null.
    #[inline]
    fn cell(&mut self, row: usize) -> Cell<'a> {
        let (column, field) = (self.column(), self.fields.get(row));
        if matches!(field, ([], false)) && column.default.is_none() {
            return Cell::Null;
        }
        match self.plan.cell(column, field, self.numbers[row], self.facts) {
            Cell::Bad => self.refuse(row),
            cell => cell,
        }
    }

    fn refuse(&mut self, row: usize) -> Cell<'a> {
        self.bad_values.push((self.numbers[row], self.position as u32));
        Cell::Null
    }

    /// Whether the column's type allows these bytes.
    fn allows(&self, text: &[u8]) -> bool {
        *self.column().converter.data_type() == DataType::Binary || simdutf8::basic::from_utf8(text).is_ok()
    }
}

#[derive(Default)]
pub(super) struct Builder {
    rows: usize,
    /// Values of one width, a boolean in a byte, or text.
    values: Growing,
    /// For text, a zero and then where each value ends.
    offsets: Growing,
    nulls: Vec<u32>,
}

impl Builder {
    pub fn append(&mut self, method: Method, mut rows: Rows<'_>, memory: &mut Memory) -> io::Result<()> {
        let count = rows.fields.count();
        if !matches!(method, Method::Values(..)) {
            let first = if self.rows == 0 { 4 } else { 0 };
            self.offsets.spare(first + 4 * count, memory)?[..first].fill(0);
            self.offsets.len += first;
        }
        match method {
            Method::Values(width, parser) => self.append_values(width, parser, &mut rows, memory)?,
            Method::Text(lengths) => self.append_text(lengths, &mut rows, memory)?,
            Method::EachText => self.append_each(&mut rows, memory, Rows::cell)?,
        }
        self.rows += count;
        Ok(())
    }

    fn append_values(
        &mut self,
        width: usize,
        parser: Option<Parser>,
        rows: &mut Rows<'_>,
        memory: &mut Memory,
    ) -> io::Result<()> {
        let count = rows.fields.count();
        let values = self.values.spare(width * (count + Fields::SLACK), memory)?;
        let mut marked = std::mem::take(rows.marked);
        match parser {
            Some(parser) => rows.fields.convert(parser, values, &mut marked),
            None => drop(rows.fields.measure(!0, &mut marked)),
        }
        for row in rows_in(&marked) {
            let bits = if let Cell::Value(bits) = rows.cell(row) {
                bits
            } else {
                self.nulls.push((self.rows + row) as u32);
                0
            };
            match width {
                8 => values[8 * row..][..8].copy_from_slice(&(bits as u64).to_le_bytes()),
                _ => values[width * row..][..width].copy_from_slice(&bits.to_le_bytes()[..width]),
            }
        }
        *rows.marked = marked;
        self.values.len += width * count;
        Ok(())
    }

    fn append_text(&mut self, lengths: u64, rows: &mut Rows<'_>, memory: &mut Memory) -> io::Result<()> {
        let mut marked = std::mem::take(rows.marked);
        let mut len = rows.fields.measure(lengths, &mut marked);
        for row in rows_in(&marked) {
            if rows.cell(row) == Cell::Null {
                len -= rows.fields.get(row).0.len();
                rows.fields.clear(row);
                self.nulls.push((self.rows + row) as u32);
            }
        }
        *rows.marked = marked;
        let start = self.values.len;
        let text = self.values.spare(len + TEXT_SLACK, memory)?;
        let offsets = self.offsets.spare(4 * rows.fields.count(), memory)?;
        // Text that is valid as a whole, and is cut only between characters, is valid in each value.
        if rows.fields.copy_text(text, start as u32, offsets) && rows.allows(&text[..len]) {
            self.values.len += len;
            self.offsets.len += 4 * rows.fields.count();
            return Ok(());
        }
        self.append_each(rows, memory, |rows, row| Cell::Text(rows.fields.get(row).0))
    }

    fn append_each<'a>(
        &mut self,
        rows: &mut Rows<'a>,
        memory: &mut Memory,
        cell: impl Fn(&mut Rows<'a>, usize) -> Cell<'a>,
    ) -> io::Result<()> {
        let count = rows.fields.count();
        let longest_default = rows.column().default.as_ref().map_or(0, |default| default.len());
        let (start, most) = (self.values.len, rows.fields.measure(0, rows.marked) + count * longest_default);
        let (values, mut len) = (self.values.spare(most, memory)?, 0);
        let offsets = self.offsets.spare(4 * count, memory)?.as_chunks_mut().0;
        for (row, offset) in offsets[..count].iter_mut().enumerate() {
            let cell = match cell(rows, row) {
                Cell::Text(text) if !text.is_ascii() && !rows.allows(text) => rows.refuse(row),
                cell => cell,
            };
            if let Cell::Text(text) = cell {
                values[len..][..text.len()].copy_from_slice(text);
                len += text.len();
            } else {
                self.nulls.push((self.rows + row) as u32);
            }
            *offset = ((start + len) as u32).to_le_bytes();
        }
        self.values.len += len;
        self.offsets.len += 4 * count;
        Ok(())
    }

    /// Forgets the rows, and keeps the memory.
    pub fn clear(&mut self) {
        (self.rows, self.values.len, self.offsets.len) = (0, 0, 0);
        self.nulls.clear();
    }

    pub fn finish(&mut self, data_type: &DataType) -> ArrayRef {
        let (rows, values) = (self.rows, self.values.finish());
        let buffers: Vec<Buffer> = match data_type {
            DataType::Utf8 | DataType::Binary => vec![self.offsets.finish(), values],
            DataType::Boolean => {
                let bytes = values.as_slice();
                vec![BooleanBuffer::collect_bool(rows, |row| bytes[row] != 0).into_inner()]
            }
            _ => vec![values],
        };
        let nulls = (!self.nulls.is_empty()).then(|| {
            let mut valid = BooleanBufferBuilder::new(rows);
            valid.append_n(rows, true);
            self.nulls.iter().for_each(|&row| valid.set_bit(row as usize, false));
            NullBuffer::new(valid.finish())
        });
        self.clear();
        let array = ArrayData::builder(data_type.clone()).len(rows).buffers(buffers).nulls(nulls);
        // SAFETY: the buffers are aligned and have a value for each row. Text offsets ascend from 0 to the
        // text's length, which is below 2 GiB, and each value was checked to be UTF-8 as it was copied.
        let array = unsafe { array.build_unchecked() };
        debug_assert!(array.validate_full().is_ok());
        make_array(array)
    }
}
