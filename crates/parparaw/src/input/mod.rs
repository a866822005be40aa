//! From a file, a pipe or bytes in memory to text that an engine can parse.
//!
//! Every pass opens the input anew and stacks the same steps on it: decompress, drop the byte-order mark,
//! decode, and move to the start of the body. What each step does is found out once. A step that is not
//! needed is left out, so a plain file reaches the engine as a range that its workers read in parallel.

mod binary;
mod body;
mod codec;
mod decode;
mod encoding;
mod lines;
mod sample;
mod section;
mod seekable;
mod source;
mod spool;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod w3c;

use std::io::{BufRead, BufReader, Read};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};

pub(crate) use body::{Body, Bytes, read_exact_at};
use codec::Codec;
pub(crate) use decode::{Endian, decode_utf16};
use encoding::{Basis, Charset};
pub(crate) use lines::Numbering;
use lines::{Joined, LineCounter};
pub(crate) use sample::Sample;
pub(crate) use section::{Layout, Section};
pub(crate) use seekable::StoredBody;
use source::Origin;
pub use source::Source;

use crate::{ColumnType, Error, Note, Options, Result, detect};

/// When the start of a stream is not UTF-8, no more than this is read ahead to settle its encoding.
const STREAM_LOOKAHEAD: u64 = 64 << 20;

fn declares_binary(options: &Options) -> bool {
    let mut fields = options.schema.iter().flat_map(|schema| schema.fields());
    options.types.iter().any(|(_, declared)| *declared == ColumnType::Binary)
        || fields.any(|field| field.data_type().is_binary())
}

/// One input, which can be read again and again.
pub(crate) struct Input {
    name: String,
    origin: Origin,
    named_encoding: Option<&'static Encoding>,
    options: Arc<Options>,
    spooling: bool,
    storage: Option<Storage>,
    start: Option<Start>,
}

/// How an input's text is stored.
#[derive(Clone, Copy)]
struct Storage {
    codec: Option<Codec>,
    charset: Charset,
}

/// What stands above an input's body, and where that starts.
#[derive(Clone)]
struct Start {
    layout: Arc<Layout>,
    notes: Vec<Note>,
    /// The body is a log in which directives name the fields.
    sectioned: bool,
    /// The body's offset in the bytes of [`Input::text`].
    offset: u64,
    line: u64,
    state: u8,
    after_cr: bool,
}

impl Input {
    fn new(name: String, origin: Origin, encoding: Option<&'static Encoding>, options: Arc<Options>) -> Self {
        Self { name, origin, named_encoding: encoding, options, spooling: true, storage: None, start: None }
    }

    /// The name for messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it is a pipe or a reader, which has to be spooled to be read again.
    pub fn is_stream(&self) -> bool {
        matches!(self.origin, Origin::Stream(_))
    }

    /// The bytes of text as stored, where that is known without reading them all.
    pub fn len(&self) -> Option<u64> {
        let len = self.origin.len()?;
        let codec = self.storage.map_or_else(|| self.codec().ok().flatten(), |storage| storage.codec);
        codec.is_none().then_some(len)
    }

    /// Starts a pass. Detection runs once, and is remembered. Each section's body is dropped, read or
    /// not, before the next is asked for. Only a `w3c` log has more than one.
    pub fn sections(&mut self) -> Result<Box<dyn Iterator<Item = Result<Section>> + Send>> {
        let name = self.name.clone();
        let sections = self.start_pass().map_err(|error| error.in_file(&name))?;
        Ok(Box::new(sections.map(move |section| section.map_err(|error| error.in_file(&name)))))
    }

    /// The first section, for a look at its layout and its sample.
    pub fn first_section(&mut self) -> Result<Option<Section>> {
        self.sections()?.next().transpose()
    }

    /// Whether it is a log whose fields can change on any line.
    pub fn is_sectioned(&mut self) -> Result<bool> {
        Ok(self.detect().map_err(|error| error.in_file(&self.name))?.1.sectioned)
    }

    /// The next pass is the last, so no more of a stream need be kept.
    pub fn stop_spooling(&mut self) {
        self.spooling = false;
    }

    /// The name of the encoding that the text is read in, such as `UTF-8`.
    pub fn encoding(&self) -> &'static str {
        self.storage.map(|storage| storage.charset.encoding).or(self.named_encoding).unwrap_or(UTF_8).name()
    }

    pub fn is_utf16(&self) -> bool {
        self.storage.is_some_and(|storage| storage.charset.utf16().is_some())
    }

    /// To call between passes, when a value was not UTF-8. If the encoding was only assumed and the whole
    /// input is better read in a legacy one, later passes do so and this returns true. Of a stream, no more
    /// than `stream_lookahead` bytes are judged.
    pub fn reconsider_encoding(&mut self, stream_lookahead: u64) -> Result<bool> {
        if self.is_stream() && !self.spooling {
            return Ok(false);
        }
        self.try_legacy(self.origin.len().map_or(stream_lookahead, |_| u64::MAX))
            .map_err(|error| error.in_file(&self.name))
    }

    /// What was guessed about this input so far.
    pub fn notes(&self) -> Vec<Note> {
        let codec = self.storage.and_then(|storage| storage.codec);
        let codec = codec.map(|codec| Note(format!("decompressed as {codec}")));
        let charset = self.storage.and_then(|storage| storage.charset.note());
        let layout = self.start.iter().flat_map(|start| start.notes.iter().cloned());
        codec.into_iter().chain(charset).chain(layout).collect()
    }

    fn start_pass(&mut self) -> Result<Box<dyn Iterator<Item = Result<Section>> + Send>> {
        let (storage, start) = self.detect()?;
        let joined = Joined::default();
        let body = |again| -> Result<Body> {
            let mut text = self.text(storage, again)?;
            text.bytes.skip(start.offset)?;
            let dropped_lines = self.options.drop_lines.starting_at(start.line - 1);
            Ok(Body {
                dropped_lines,
                joined: joined.clone(),
                state: start.state,
                after_cr: start.after_cr,
                ..text
            })
        };
        let layout = Arc::clone(&start.layout);
        if start.sectioned {
            let options = Arc::clone(&self.options);
            return Ok(Box::new(w3c::Sections::new(body(self.spooling)?, start.line, layout, options)));
        }
        let mut sample = Sample::new(body(true)?, start.line)?;
        sample.cover(0)?;
        Ok(Box::new(std::iter::once(Ok(Section {
            layout,
            body: body(self.spooling)?,
            sample: sample.bytes.into(),
            sample_is_whole: sample.whole,
            first_line: start.line,
        }))))
    }

    fn codec(&self) -> Result<Option<Codec>> {
        let mut head = Vec::new();
        self.origin.open(true)?.take(4).read_to_end(&mut head).map_err(Error::cannot_read)?;
        Ok(Codec::of(&head))
    }

    /// The decompressed bytes. Without `again`, a stream cannot be opened another time.
    fn unpacked(&self, codec: Option<Codec>, again: bool) -> Result<Bytes> {
        let bytes = self.origin.open(again)?;
        match codec {
            Some(codec) => codec.reader(bytes.into_reader()).map(Bytes::Stream).map_err(Error::cannot_read),
            None => Ok(bytes),
        }
    }

    /// All the text, in UTF-8 or UTF-16.
    fn text(&self, Storage { codec, charset }: Storage, again: bool) -> Result<Body> {
        let mut bytes = self.unpacked(codec, again)?;
        bytes.skip(charset.mark as u64)?;
        if charset.is_legacy() {
            bytes = Bytes::Stream(decode::legacy_reader(bytes.into_reader(), charset.encoding));
        }
        Ok(Body { utf16: charset.utf16(), ..Body::new(bytes) })
    }

    fn storage(&mut self) -> Result<Storage> {
        if let Some(storage) = self.storage {
            return Ok(storage);
        }
        let codec = self.codec()?;
        let mut head = Vec::new();
        self.unpacked(codec, true)?.take(8 << 10).read_to_end(&mut head).map_err(Error::cannot_read)?;
        Ok(*self.storage.insert(Storage { codec, charset: Charset::of(&head, self.named_encoding)? }))
    }

    /// Switches from assumed UTF-8 to a legacy encoding, if the first `lookahead` bytes speak for one.
    fn try_legacy(&mut self, lookahead: u64) -> Result<bool> {
        let Storage { codec, charset } = self.storage()?;
        if charset.basis != Basis::Assumed {
            return Ok(false);
        }
        let Some(encoding) = encoding::guess_legacy(self.unpacked(codec, true)?.take(lookahead))? else {
            return Ok(false);
        };
        self.storage =
            Some(Storage { codec, charset: Charset { encoding, basis: Basis::Detected, ..charset } });
        self.start = None;
        Ok(true)
    }

    fn detect(&mut self) -> Result<(Storage, Start)> {
        let storage = self.storage()?;
        if let Some(start) = &self.start {
            return Ok((storage, start.clone()));
        }
        let skipped = 0..self.options.skip_lines.unwrap_or(0);
        let dropped_lines = self.options.drop_lines.iter().chain([skipped]).collect();
        let mut sample = Sample::new(Body { dropped_lines, ..self.text(storage, true)? }, 1)?;
        let head = detect::head(&mut sample, &self.options);
        let lookahead = self.origin.len().map_or(STREAM_LOOKAHEAD, |_| u64::MAX);
        // Bytes that are not UTF-8 may lie in a column that is declared binary, which only a pass can tell.
        let may_be_binary = head.is_ok() && declares_binary(&self.options);
        if !may_be_binary && !encoding::is_utf8(&sample.bytes, sample.whole) && self.try_legacy(lookahead)? {
            return self.detect();
        }
        let detect::Head { layout, notes, sectioned, end, state } = head?;
        let (line, after_cr) = (sample.line_at(end), sample.splits_crlf(end));
        let offset = self.offset(storage, line, &sample.bytes[sample.line_start(end)..end])?;
        let line = line + u64::from(after_cr);
        let start = Start { layout: Arc::new(layout), notes, sectioned, offset, line, state, after_cr };
        Ok((storage, self.start.insert(start).clone()))
    }

    /// The offset in the bytes of [`Self::text`] of what follows `before` on `line`.
    fn offset(&self, storage: Storage, line: u64, before: &[u8]) -> Result<u64> {
        let stored_len = |text: &[u8]| match storage.charset.utf16() {
            Some(_) => decode::utf16_len(text),
            None => text.len() as u64,
        };
        let mut text = BufReader::new(self.text(storage, true)?.into_reader());
        let (mut lines, mut offset) = (LineCounter::default(), stored_len(before));
        loop {
            let block = text.fill_buf().map_err(Error::cannot_read)?;
            let passed = lines.advance(block, line - 1);
            if passed == 0 {
                return Ok(offset);
            }
            offset += stored_len(&block[..passed]);
            text.consume(passed);
        }
    }
}
