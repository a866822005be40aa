//! Detects an input: how its text is stored, what stands above its body, and where that starts.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader};
use std::sync::{Arc, Mutex, OnceLock};

use encoding_rs::Encoding;

use super::tail::Tail;
use super::{Section, Sections, w3c};
use crate::detect::{self, Ending, Layout};
use crate::input::{self, Body, Bytes, LineCounter, Opened, RangedText, Sample, Storage};
use crate::workers::lock;
use crate::{ColumnType, Error, Note, Options, Result};

/// When the start of a stream is not UTF-8, no more than this is read ahead to settle its encoding.
const STREAM_LOOKAHEAD: u64 = 64 << 20;
/// So many different layouts are remembered, for later inputs to share.
const SHARED_LAYOUTS: usize = 8;

/// All that detection has found out about an input.
pub(crate) struct Outline {
    pub storage: Storage,
    /// The bytes as they are stored, unless they are a stream.
    pub stored_len: Option<u64>,
    /// The layout of the first section. A `w3c` log may have no section at all.
    pub layout: Arc<Layout>,
    pub has_sections: bool,
    /// It is a log whose fields can change on any line.
    pub is_sectioned: bool,
    pub notes: Vec<Note>,
    /// The line, the machine's state, and whether a CR comes before, where the body starts.
    pub first_line: u64,
    pub state: u8,
    pub after_cr: bool,
    /// The body's offset in the bytes of [`Storage::text`].
    offset: u64,
    /// What stands at the end of the body, once that has been seen.
    ending: Arc<OnceLock<Ending>>,
    end: End,
}

/// How a pass finds where the records end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    /// So many stored bytes before the end of the text.
    Before(u64),
    /// By holding back the end of a stream.
    Held,
    /// It does not, so that the compressed blocks can be inflated side by side.
    Unseen,
}

/// What a pass has shown about an input, which its start did not.
#[derive(Clone, Copy, Default)]
pub(super) struct Revisions {
    /// Its quotes are text.
    pub is_unquoted: bool,
    /// It may have a footer, so its blocks are inflated in sequence.
    pub shows_end: bool,
    /// The encoding that another process has found.
    pub legacy: Option<&'static Encoding>,
    /// Another process judges the encoding.
    pub is_part: bool,
}

impl Outline {
    /// The bytes of text as stored, where that is known without reading them all.
    pub fn text_len(&self) -> Option<u64> {
        self.stored_len.filter(|_| !self.storage.is_compressed())
    }

    /// What stands at the end of the body. Of a stream, that is known when a pass has come to it.
    pub fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }

    pub(super) fn hides_end(&self) -> bool {
        self.end == End::Unseen
    }

    fn tail(&self, options: &Arc<Options>) -> Tail {
        let (layout, ending) = (Arc::clone(&self.layout), Arc::clone(&self.ending));
        Tail { layout, options: Arc::clone(options), state: self.state, ending }
    }

    /// Looks at the end of the body if that can be done now. `whole` is all of it, if the sample has that.
    fn find_end(
        &self,
        input: &Opened,
        options: &Arc<Options>,
        whole: Option<&[u8]>,
        shows_end: bool,
    ) -> Result<End> {
        /// A smaller input gains little from inflating blocks side by side.
        const MANY_BLOCKS: u64 = 1 << 20;
        let tail = self.tail(options);
        if let Some(whole) = whole.filter(|whole| Ending::is_plain(whole, &self.layout)) {
            return tail.judge(whole, true).map(|_| End::Before(0));
        }
        if !options.drop_lines.is_empty() {
            // Where no footer is looked for, an engine can drop the lines by itself.
            return Ok(if Ending::is_sought(&self.layout, options) { End::Held } else { End::Before(0) });
        }
        if let Ok(text) = self.storage.ranged(input, self.offset) {
            let (range, coding) = text.extent();
            let last = |count| text.read(range.end - count..range.end);
            return tail.judge_stored((range.end - range.start, coding), last).map(End::Before);
        }
        let Body { bytes, coding, .. } = self.storage.text(input, true)?;
        match bytes {
            Bytes::Stored(store, range) => {
                let last = |count| {
                    Ok(coding.reader(
                        Bytes::Stored(Arc::clone(&store), range.end - count..range.end).into_reader(),
                    ))
                };
                let len = (range.end - range.start).saturating_sub(self.offset);
                tail.judge_stored((len, coding), last).map(End::Before)
            }
            Bytes::Packed(mut packed)
                if !shows_end && whole.is_none() && input.len().is_none_or(|len| len > MANY_BLOCKS) =>
            {
                let before_block =
                    packed.read_up_to_block(&mut [0], Some(16 << 20)).map_err(Error::cannot_read)?;
                Ok(if before_block == 0 { End::Unseen } else { End::Held })
            }
            _ => Ok(End::Held),
        }
    }

    pub(super) fn sections(&self, input: &Opened, options: &Arc<Options>, again: bool) -> Result<Sections> {
        let mut text = self.storage.text(input, again)?;
        text.bytes.skip(self.offset)?;
        let dropped_lines = options.drop_lines.starting_at(self.first_line - 1);
        let mut body = Body { dropped_lines, state: self.state, after_cr: self.after_cr, ..text };
        let layout = Arc::clone(&self.layout);
        if self.is_sectioned {
            return Ok(Box::new(w3c::Sections::new(body, self.first_line, layout, Arc::clone(options))));
        }
        let numbering = body.numbering(self.first_line);
        match (self.end, &mut body.bytes) {
            (End::Before(0) | End::Unseen, _) => {}
            (End::Before(cut), Bytes::Stored(_, range)) => range.end = range.start.max(range.end - cut),
            _ => body = self.tail(options).hold_back(body),
        }
        Ok(Box::new(std::iter::once(Ok(Section { layout, numbering, body }))))
    }

    pub(super) fn ranged_body(&self, input: &Opened) -> Result<RangedText, String> {
        let mut text = self.storage.ranged(input, self.offset)?;
        if let End::Before(cut) = self.end {
            text.shorten(cut);
        }
        if self.is_sectioned {
            Err("the fields of a w3c log can change on any line".into())
        } else {
            Ok(text)
        }
    }
}

/// Detects the inputs of one job.
pub(super) struct Detector {
    pub options: Arc<Options>,
    named_encoding: Option<&'static Encoding>,
    /// Inputs that are alike share one layout, which tells the workers that one plan serves them all.
    layouts: Mutex<VecDeque<Arc<Layout>>>,
}

impl Detector {
    pub fn new(options: &Arc<Options>) -> Result<Self> {
        let named_encoding = options.encoding.as_deref().map(input::for_label).transpose()?;
        Ok(Self { options: Arc::clone(options), named_encoding, layouts: Mutex::default() })
    }

    /// Starts from the `storage` if that is known, and leaves there what it finds, even if it fails.
    pub fn outline(
        &self,
        input: &Opened,
        known: &mut Option<Storage>,
        revisions: Revisions,
    ) -> Result<Outline> {
        let unquoted = revisions.is_unquoted.then(|| Options::clone(&self.options).quote(None));
        let options = unquoted.as_ref().unwrap_or(&self.options);
        let storage = known.map_or_else(|| Storage::of(input, self.named_encoding), Ok)?;
        let storage = *known.insert(revisions.legacy.map_or(storage, |legacy| storage.guessed_as(legacy)));
        let dropped_lines =
            options.drop_lines.iter().chain(options.skip_lines.map(|lines| 0..lines)).collect();
        let text = Body { dropped_lines, ..storage.text(input, true)? };
        let (coding, is_pruned) = (text.coding, !text.dropped_lines.is_empty());
        let mut sample = Sample::new(text, 1)?;
        let head = detect::head(&mut sample, options);
        // Bytes that are not UTF-8 may lie in a column that is declared binary, which only a pass can tell.
        let may_be_binary = head.is_ok() && self.declares_binary();
        if !may_be_binary && !revisions.is_part && !input::is_utf8(&sample.bytes, sample.whole) {
            let lookahead = input.len().map_or(STREAM_LOOKAHEAD, |_| u64::MAX);
            if let Some(legacy) = storage.in_legacy_encoding(input, lookahead)? {
                *known = Some(legacy);
                return self.outline(input, known, revisions);
            }
        }
        let detect::Head { layout, mut notes, sectioned, end, state, is_padded } = head?;
        notes.extend(revisions.is_unquoted.then(|| Note(detect::UNQUOTED.to_owned())));
        let (line, after_cr) = (sample.line_at(end), sample.splits_crlf(end));
        let offset = if is_pruned {
            line_offset(storage.text(input, true)?, line)?
                + coding.stored_len(&sample.bytes[sample.line_start(end)..end])
        } else {
            coding.stored_len(&sample.bytes[..end])
        };
        let mut outline = Outline {
            storage,
            stored_len: input.len(),
            layout: self.share(layout),
            has_sections: true,
            is_sectioned: sectioned,
            notes,
            first_line: line + u64::from(after_cr),
            state,
            after_cr,
            offset,
            ending: Arc::default(),
            end: End::Before(0),
        };
        if sectioned {
            let first = outline.sections(input, &self.options, true)?.next().transpose()?;
            outline.has_sections = first.is_some();
            outline.layout = first.map_or(outline.layout, |first| self.share(Layout::clone(&first.layout)));
        } else {
            let whole = (sample.whole && !is_padded).then(|| &sample.bytes[end..]);
            outline.end = outline.find_end(input, &self.options, whole, revisions.shows_end)?;
        }
        Ok(outline)
    }

    fn declares_binary(&self) -> bool {
        let mut fields = self.options.schema.iter().flat_map(|schema| schema.fields());
        self.options.types.iter().any(|(_, declared)| *declared == ColumnType::Binary)
            || fields.any(|field| field.data_type().is_binary())
    }

    fn share(&self, layout: Layout) -> Arc<Layout> {
        let mut layouts = lock(&self.layouts);
        if let Some(known) = layouts.iter().find(|known| ***known == layout) {
            return Arc::clone(known);
        }
        layouts.truncate(SHARED_LAYOUTS - 1);
        Arc::clone(layouts.push_front_mut(Arc::new(layout)))
    }
}

/// The offset in the bytes of `text` at which `line` starts.
fn line_offset(text: Body, line: u64) -> Result<u64> {
    let (coding, mut text) = (text.coding, BufReader::new(text.into_reader()));
    let (mut lines, mut offset) = (LineCounter::default(), 0);
    loop {
        let block = text.fill_buf().map_err(Error::cannot_read)?;
        let passed = lines.advance(block, line - 1);
        if passed == 0 {
            return Ok(offset);
        }
        offset += coding.stored_len(&block[..passed]);
        text.consume(passed);
    }
}
