//! Revises an Arrow file in place, since a copy would cost as much as writing it did.
//!
//! The given columns wait in a second file, and the draft is not touched until all have come. Each then
//! takes the room of the column that it replaces. Where that is enough, as for a float or a short text in
//! place of an integer, nothing else moves, and what is left over is padding. Otherwise the rest of the file
//! moves up, so the batches are mended from the last to the first.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::iter;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_ipc::Block;
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::message::{Layout, Message, Source};
use super::{IpcWriter, Result, frame};
use crate::output::draft::Recipe;
use crate::output::paths::folder_of;
use crate::output::{AtomicFile, Container, Settings};

/// The bytes that move at a time, which stay in the cache between being read and written.
const STEP: usize = 256 << 10;

static ZEROS: [u8; 64 << 10] = [0; _];

pub(in crate::output) struct IpcDraft {
    /// The revision that finishes takes it.
    file: Cell<Option<AtomicFile>>,
    folder: PathBuf,
    index: Vec<Block>,
    settings: Settings,
}

impl IpcDraft {
    pub(super) fn new(file: AtomicFile, index: Vec<Block>, settings: Settings) -> Self {
        let folder = file.target().map(folder_of).map(PathBuf::from).unwrap_or_default();
        Self { file: Cell::new(Some(file)), folder, index, settings }
    }

    pub fn revise(&self, schema: SchemaRef) -> Result<IpcRevision<'_>> {
        let file = AtomicFile::direct(tempfile::tempfile_in(&self.folder)?, String::new());
        let settings = Settings { container: Container::Arrow, ..self.settings };
        let given = IpcWriter::new(file, Arc::new(Schema::empty()), settings)?;
        Ok(IpcRevision { draft: self, schema, given, recipes: Vec::new() })
    }

    fn take_file(&self) -> Result<AtomicFile> {
        self.file.take().ok_or_else(|| ArrowError::IpcError("the draft is used up".into()))
    }
}

pub(in crate::output) struct IpcRevision<'a> {
    draft: &'a IpcDraft,
    schema: SchemaRef,
    given: IpcWriter,
    recipes: Vec<Recipe<'a>>,
}

impl<'a> IpcRevision<'a> {
    pub fn start(&mut self, recipe: Recipe<'a>) -> Result<()> {
        self.given.change(recipe.given.clone())?;
        self.recipes.push(recipe);
        Ok(())
    }

    pub fn write(&mut self, given: RecordBatch) -> Result<()> {
        self.given.write(given)
    }

    pub fn finish(self) -> Result<AtomicFile> {
        let Self { draft, schema, given, recipes } = self;
        let (given, container) = (given.into_draft()?, draft.settings.container);
        let (file, given_file) = (draft.take_file()?, given.take_file()?);
        let recipes =
            Vec::from_iter(recipes.iter().flat_map(|each| iter::repeat_n(each, each.segment.batches)));
        let layout = |batch: usize, start: u64| {
            let Recipe { segment, given: given_schema, origins } = recipes[batch];
            let drafted = Message::read(file.file(), &draft.index[batch], &segment.schema)?;
            let given = Message::read(given_file.file(), &given.index[batch], given_schema)?;
            Layout::new(start, &drafted, &given, origins)
        };

        let first_batch = draft.index.first().map_or(file.written(), |block| block.offset() as u64);
        let start = frame::start(container, &schema, first_batch as usize)?;
        let (mut index, mut position) = (Vec::new(), start.len() as u64);
        for batch in 0..recipes.len() {
            let Layout { header, body, .. } = layout(batch, position)?;
            index.push(Block::new(position as i64, header.len() as i32, (body.end - body.start) as i64));
            position = body.end;
        }
        let end = frame::end(container, &schema, &index);
        file.reserve(position + end.len() as u64);
        write_at(file.file(), position, &end)?;

        let mut mender = Mender { draft: file.file(), given: &given_file, buffer: vec![0; STEP] };
        for (batch, block) in index.iter().enumerate().rev() {
            mender.mend(layout(batch, block.offset() as u64)?)?;
        }
        write_at(file.file(), 0, &start)?;
        Ok(file)
    }
}

struct Mender<'a> {
    draft: &'a File,
    given: &'a AtomicFile,
    buffer: Vec<u8>,
}

impl Mender<'_> {
    /// Works from the batch's end to its start, so that nothing is overwritten before it has moved.
    fn mend(&mut self, Layout { header, body, mut pieces }: Layout) -> io::Result<()> {
        let (draft, given) = (self.draft, self.given.file());
        let mut free = self.given.written();
        for piece in pieces.iter_mut().filter(|piece| piece.source == Source::Reordered) {
            self.copy(draft, piece.from.clone(), given, free)?;
            piece.from = free..free + (piece.from.end - piece.from.start);
            free = piece.from.end;
        }
        let mut done = body.end;
        for piece in pieces.into_iter().rev() {
            clear(draft, piece.end()..done)?;
            match piece.source {
                Source::Draft if piece.from.start == piece.to => {}
                Source::Draft => self.copy(draft, piece.from, draft, piece.to)?,
                Source::Reordered | Source::Given => self.copy(given, piece.from, draft, piece.to)?,
            }
            done = piece.to;
        }
        clear(draft, body.start..done)?;
        write_at(draft, body.start - header.len() as u64, &header)
    }

    /// Copies the last bytes first, so a range can move up over itself.
    fn copy(&mut self, mut source: &File, mut from: Range<u64>, target: &File, to: u64) -> io::Result<()> {
        while !from.is_empty() {
            let bytes = &mut self.buffer[..(from.end - from.start).min(STEP as u64) as usize];
            from.end -= bytes.len() as u64;
            source.seek(SeekFrom::Start(from.end))?;
            source.read_exact(bytes)?;
            write_at(target, to + (from.end - from.start), bytes)?;
        }
        Ok(())
    }
}

/// Padding must not show the values that were there.
fn clear(file: &File, range: Range<u64>) -> io::Result<()> {
    let len = |at: u64| (range.end - at).min(ZEROS.len() as u64) as usize;
    range.clone().step_by(ZEROS.len()).try_for_each(|at| write_at(file, at, &ZEROS[..len(at)]))
}

fn write_at(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}
