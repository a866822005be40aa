//! Cuts a `w3c` log into sections where its `#Fields:` list changes.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard};

use super::Section;
use crate::detect::{self, FIELDS_DIRECTIVE, Layout};
use crate::input::{Body, Bytes, LineCounter};
use crate::ranges::Ranges;
use crate::workers::lock;
use crate::{Error, Options, Result};

const BLOCK: usize = 256 << 10;

/// The sections of one log, in order.
pub(super) struct Sections {
    log: SharedLog,
    /// The layout of every section, but for its names.
    layout: Arc<Layout>,
    /// A log may go back and forth between a few lists of fields any number of times.
    by_names: HashMap<Vec<String>, Arc<Layout>>,
    started: bool,
}

impl Sections {
    /// `body` starts on `first_line`.
    pub fn new(mut body: Body, first_line: u64, layout: Arc<Layout>, options: Arc<Options>) -> Self {
        let dropped = std::mem::take(&mut body.dropped_lines);
        let log = Log {
            text: body.into_reader(),
            buffer: Vec::new(),
            at: 0,
            at_line_start: true,
            lines: LineCounter::default(),
            first_line,
            dropped,
            names: None,
            options,
        };
        Self { log: SharedLog(Arc::new(Mutex::new(log))), layout, by_names: HashMap::new(), started: false }
    }

    fn next_section(&mut self) -> Result<Option<Section>> {
        if !std::mem::replace(&mut self.started, true) {
            let options = Arc::clone(&self.log.lock().options);
            let mut head = self.section(options.names.clone().unwrap_or_default()).head()?;
            if options.names.is_some() && (!head.sample.whole || head.records().next().is_some()) {
                let body = Body::new(Bytes::Stream(head.sample.into_reader()));
                return Ok(Some(Section { layout: head.layout, body, numbering: head.numbering }));
            }
            if let Some((start, _)) =
                detect::first_record(&mut head.sample, 0, &self.layout.machine, &options)?
            {
                return Err(unnamed().at_line(head.sample.line_at(start)));
            }
        }
        io::copy(&mut self.log.clone(), &mut io::sink()).map_err(Error::cannot_read)?;
        let mut log = self.log.lock();
        let Some(names) = log.directive()? else {
            return if log.names.is_some() || log.options.names.is_some() {
                Ok(None)
            } else {
                Err(unnamed())
            };
        };
        log.names = Some(names.clone());
        drop(log);
        Ok(Some(self.section(names)))
    }

    /// The section that starts here.
    fn section(&mut self, names: Vec<String>) -> Section {
        let log = self.log.lock();
        let dropped_lines = log.dropped.starting_at(log.lines.line);
        let body = Body { dropped_lines, ..Body::new(Bytes::Stream(Box::new(self.log.clone()))) };
        let layout = self.by_names.entry(names).or_insert_with_key(|names| {
            Arc::new(Layout {
                fields: names.len(),
                names: Some(names.clone()),
                ..Layout::clone(&self.layout)
            })
        });
        Section { layout: Arc::clone(layout), numbering: body.numbering(log.line()), body }
    }
}

fn unnamed() -> Error {
    Error::data("a w3c log needs a `#Fields:` line above its records; without one, pass --names")
}

impl Iterator for Sections {
    type Item = Result<Section>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_section().transpose()
    }
}

/// The log, and how far it has been read.
struct Log {
    text: Box<dyn Read + Send>,
    /// The bytes from `at` on have been read and not handed on.
    buffer: Vec<u8>,
    at: usize,
    at_line_start: bool,
    lines: LineCounter,
    first_line: u64,
    dropped: Ranges,
    /// The fields of the current section.
    names: Option<Vec<String>>,
    options: Arc<Options>,
}

impl Log {
    fn line(&self) -> u64 {
        self.first_line + self.lines.line
    }

    /// At least `len` of the next bytes, unless the log ends sooner.
    fn peek(&mut self, len: usize) -> Result<&[u8]> {
        if self.buffer.len() - self.at < len {
            self.buffer.drain(..std::mem::take(&mut self.at));
            (&mut self.text)
                .take(len.max(BLOCK) as u64)
                .read_to_end(&mut self.buffer)
                .map_err(Error::cannot_read)?;
        }
        Ok(&self.buffer[self.at..])
    }

    /// The names in the `#Fields:` line that starts here, if one does.
    fn directive(&mut self) -> Result<Option<Vec<String>>> {
        let starts_line = self.at_line_start && !self.dropped.contains(self.lines.line);
        if !starts_line || !self.peek(FIELDS_DIRECTIVE.len())?.starts_with(FIELDS_DIRECTIVE) {
            return Ok(None);
        }
        let (options, line) = (Arc::clone(&self.options), self.line());
        let mut wanted = FIELDS_DIRECTIVE.len();
        loop {
            let text = self.peek(wanted)?;
            let end = memchr::memchr2(b'\n', b'\r', text).or((text.len() < wanted).then_some(text.len()));
            let names = detect::w3c_names(&text[..end.unwrap_or(text.len())], end.is_some(), &options);
            match names.map_err(|error| error.at_line(line))? {
                None => wanted = text.len() * 2,
                names => return Ok(names),
            }
        }
    }

    /// Reads on in the current section.
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        if buffer.is_empty() || self.directive()?.is_some_and(|names| self.names != Some(names)) {
            return Ok(0);
        }
        let available = self.peek(1)?.len().min(buffer.len());
        let text = &self.buffer[self.at..][..available];
        let run = &text[..memchr::memchr_iter(b'#', text).find(|&at| at > 0).unwrap_or(available)];
        buffer[..run.len()].copy_from_slice(run);
        self.lines.advance(run, u64::MAX);
        self.at_line_start = matches!(run.last(), Some(b'\n' | b'\r'));
        self.at += run.len();
        Ok(run.len())
    }
}

/// Reads to the end of the current section.
#[derive(Clone)]
struct SharedLog(Arc<Mutex<Log>>);

impl SharedLog {
    fn lock(&self) -> MutexGuard<'_, Log> {
        lock(&self.0)
    }
}

impl Read for SharedLog {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.lock().read(buffer).map_err(io::Error::other)
    }
}
