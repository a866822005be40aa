//! Cuts what is no record from the end of a body.
//!
//! The end of stored text is read when the input is detected. A stream's is held back until it has come.

use std::io::{self, Read};
use std::sync::{Arc, OnceLock};

use crate::detect::{Ending, Layout};
use crate::input::{Body, Bytes, Coding};
use crate::{Error, Options, Result};

/// So many last bytes show that most texts end in a record.
const GLANCE: u64 = 2 << 10;

/// The end of one input's body.
#[derive(Clone)]
pub(super) struct Tail {
    pub layout: Arc<Layout>,
    pub options: Arc<Options>,
    /// The machine's state at the start of the body.
    pub state: u8,
    pub ending: Arc<OnceLock<Ending>>,
}

impl Tail {
    /// Judges the last bytes, which may be all, and returns those that are left out.
    pub fn judge<'a>(&self, bytes: &'a [u8], is_all: bool) -> Result<&'a [u8]> {
        let window = &bytes[bytes.len().saturating_sub(Ending::WINDOW)..];
        let state = (is_all && window.len() == bytes.len()).then_some(self.state);
        let ending = Ending::find(window, state, &self.layout, &self.options)?;
        let cut = &bytes[bytes.len() - ending.cut..];
        self.ending.get_or_init(|| ending);
        Ok(cut)
    }

    /// Judges a body of `len` stored bytes, of which `last` reads any number at the end, and returns how many
    /// are left out.
    pub fn judge_stored(
        &self,
        (len, coding): (u64, Coding),
        last: impl Fn(u64) -> Result<Box<dyn Read + Send>>,
    ) -> Result<u64> {
        let read = |count: u64| {
            let mut bytes = Vec::with_capacity(count as usize + 1);
            // UTF-16 is read from a whole code unit on, also where a byte is left over.
            last(len.min(count + len % 2))?.read_to_end(&mut bytes).map_err(Error::cannot_read)?;
            Ok::<_, Error>(bytes)
        };
        if Ending::is_plain(&read(GLANCE)?, &self.layout) {
            self.ending.get_or_init(Ending::default);
            return Ok(0);
        }
        let count = 2 * Ending::WINDOW as u64 + 4;
        Ok(coding.stored_len(self.judge(&read(count)?, len <= count)?))
    }

    /// The body as a stream that ends with its last record.
    pub fn hold_back(self, body: Body) -> Body {
        let (state, after_cr) = (body.state, body.after_cr);
        let held = Held { text: Some(body.into_reader()), held: Vec::new(), is_all: true, tail: self };
        Body { state, after_cr, ..Body::new(Bytes::Stream(Box::new(held))) }
    }
}

/// A stream whose reader stays a window behind it.
struct Held {
    /// `None` after its end.
    text: Option<Box<dyn Read + Send>>,
    /// What has been read and not handed on.
    held: Vec<u8>,
    /// Nothing has been handed on.
    is_all: bool,
    tail: Tail,
}

impl Read for Held {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const STEP: usize = 16 << 10;
        while let Some(text) = self.text.as_mut().filter(|_| self.held.len() <= Ending::WINDOW) {
            let known = self.held.len();
            // A large read goes straight to its place, behind the room for what is held.
            let is_direct = buffer.len() >= 2 * Ending::WINDOW && known == Ending::WINDOW;
            let count = if is_direct {
                text.read(&mut buffer[known..])?
            } else {
                let wanted = (Ending::WINDOW - known + buffer.len().min(STEP)).max(1);
                text.take(wanted as u64).read_to_end(&mut self.held)?
            };
            if count == 0 {
                let cut = self.tail.judge(&self.held, self.is_all).map_err(io::Error::other)?.len();
                self.held.truncate(known - cut);
                self.text = None;
            } else if is_direct {
                buffer[..known].copy_from_slice(&self.held);
                self.held.copy_from_slice(&buffer[count..count + known]);
                self.is_all = false;
                return Ok(count);
            }
        }
        let free = self.held.len() - if self.text.is_some() { Ending::WINDOW } else { 0 };
        let count = (&self.held[..free]).read(buffer)?;
        self.held.drain(..count);
        self.is_all &= count == 0;
        Ok(count)
    }
}
