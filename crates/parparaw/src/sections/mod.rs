//! From an input's text to its sections: runs of records, each with one layout.
//!
//! An input is detected once, and every pass then starts at its body.

mod outline;
mod reading;
mod tail;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod w3c;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

pub(crate) use self::outline::Outline;
use self::outline::{Detector, Revisions};
pub(crate) use self::reading::Reading;
use crate::detect::{self, Layout};
use crate::format::{Record, Text};
use crate::input::{Body, Input, Numbering, RangedText, Sample, Storage};
use crate::workers::lock;
use crate::{Note, Options, Result};

/// A run of records with one layout.
pub(crate) struct Section {
    pub layout: Arc<Layout>,
    /// What follows the titles and the header.
    pub body: Body,
    /// The lines of the body in the original input.
    pub numbering: Numbering,
}

/// The start of a section's body: about 64 KiB, or enough for a few records.
pub(crate) struct Head {
    pub layout: Arc<Layout>,
    pub numbering: Numbering,
    pub sample: Sample,
    state: u8,
    after_cr: bool,
}

impl Section {
    pub fn head(self) -> Result<Head> {
        let Self { layout, body, numbering } = self;
        let (state, after_cr) = (body.state, body.after_cr);
        let mut sample = Sample::new(body, numbering.first_line)?;
        sample.cover(0)?;
        Ok(Head { layout, numbering, sample, state, after_cr })
    }
}

impl Head {
    pub fn text(&self) -> Text<'_> {
        Text { state: self.state, after_cr: self.after_cr, ..self.sample.text(0) }
    }

    /// The records that end in the sample.
    pub fn records(&self) -> impl Iterator<Item = Record> {
        self.layout.machine.records(self.text())
    }
}

/// An input's sections, in order. Each one's body is dropped, read or not, before the next is asked for.
pub(crate) type Sections = Box<dyn Iterator<Item = Result<Section>> + Send>;

/// What has been found out about an input so far.
#[derive(Clone, Default)]
struct Found {
    storage: Option<Storage>,
    outline: Option<Arc<Outline>>,
    revisions: Revisions,
}

/// An input with what is known of it. Any thread may read it.
pub(crate) struct Document {
    pub input: Input,
    detector: Arc<Detector>,
    /// This is never locked during a read, which on a pipe may take any time.
    found: Mutex<Found>,
    /// A value has raised the question of its encoding, which is asked only once.
    is_reconsidered: AtomicBool,
}

impl Document {
    /// Checks the options, and only then asks for the `inputs`.
    pub fn all(options: &Arc<Options>, inputs: impl FnOnce() -> Result<Vec<Input>>) -> Result<Vec<Self>> {
        detect::check(options)?;
        let detector = Arc::new(Detector::new(options)?);
        let document = |input| Self {
            input,
            detector: Arc::clone(&detector),
            found: Mutex::default(),
            is_reconsidered: AtomicBool::new(false),
        };
        Ok(inputs()?.into_iter().map(document).collect())
    }

    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// The outline, if the input has been detected.
    pub fn outline(&self) -> Option<Arc<Outline>> {
        lock(&self.found).outline.clone()
    }

    /// The outline, for which the input is detected unless it has been.
    pub fn detect(&self) -> Result<Arc<Outline>> {
        let Found { mut storage, outline, revisions } = lock(&self.found).clone();
        if let Some(outline) = outline {
            return Ok(outline);
        }
        let outline =
            self.input.open().and_then(|input| self.detector.outline(&input, &mut storage, revisions));
        let outline = outline.map(Arc::new).map_err(|error| error.in_file(self.name()));
        *lock(&self.found) = Found { storage, outline: outline.as_ref().ok().cloned(), revisions };
        outline
    }

    /// Starts a pass. Only a `w3c` log has more than one section. Without `again`, a pipe cannot be read
    /// another time.
    pub fn sections(&self, again: bool) -> Result<Sections> {
        let (outline, options) = (self.detect()?, &self.detector.options);
        let sections = self.input.open().and_then(|input| outline.sections(&input, options, again));
        sections.map_err(|error| error.in_file(self.name()))
    }

    /// The start of the first section.
    pub fn head(&self) -> Result<Option<Head>> {
        let head = self.sections(true)?.next().map(|section| section?.head());
        head.transpose().map_err(|error| error.in_file(self.name()))
    }

    /// The body for reading in ranges, or what stands in the way of that.
    pub fn ranged_body(&self) -> Result<Result<RangedText, String>> {
        Ok(self.detect()?.ranged_body(&self.input.open()?))
    }

    /// To call when a value is not UTF-8. If the encoding was only assumed and the input is better read in a
    /// legacy one, it is detected anew and this returns true, once. Of a pipe, `lookahead` bytes are judged.
    /// Where another process judges, it returns true if there is something to judge.
    pub fn reconsider_encoding(&self, lookahead: u64) -> Result<bool> {
        let is_new = !self.is_reconsidered.swap(true, Ordering::Relaxed);
        let Some(outline) = self.outline().filter(|_| is_new) else { return Ok(false) };
        if lock(&self.found).revisions.is_part {
            return Ok(outline.storage.is_assumed());
        }
        let storage = self.input.open().and_then(|input| {
            outline.storage.in_legacy_encoding(&input, input.len().map_or(lookahead, |_| u64::MAX))
        });
        let storage = storage.map_err(|error| error.in_file(self.name()))?;
        if storage.is_some() {
            let mut found = lock(&self.found);
            (found.storage, found.outline) = (storage, None);
        }
        Ok(storage.is_some())
    }

    /// To call at a bad record, which may have a `stray_quote`. If another reading could explain it, the input is
    /// detected anew and this returns true, once for each cause.
    pub fn reconsider_layout(&self, stray_quote: bool) -> bool {
        let mut found = lock(&self.found);
        match &found.outline {
            Some(outline) if stray_quote && outline.layout.quote_is_assumed => {
                found.revisions.is_unquoted = true
            }
            Some(outline) if !stray_quote && outline.hides_end() => found.revisions.shows_end = true,
            _ => return false,
        }
        found.outline = None;
        true
    }

    /// The name of the encoding that the text is read in, such as `UTF-8`.
    pub fn encoding(&self) -> &'static str {
        lock(&self.found).storage.map_or("UTF-8", Storage::encoding)
    }

    /// What was guessed about this input so far.
    pub fn notes(&self) -> Vec<Note> {
        let Found { storage, outline, .. } = &*lock(&self.found);
        let of_layout = outline.iter().flat_map(|outline| outline.notes.iter().cloned());
        let of_end =
            outline.iter().filter_map(|outline| outline.ending()).flat_map(|ending| ending.notes.clone());
        storage.iter().flat_map(|storage| storage.notes()).chain(of_layout).chain(of_end).collect()
    }
}
