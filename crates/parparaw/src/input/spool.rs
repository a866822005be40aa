//! Keeps what is read from a stream, so that it can be read again.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;

use super::Store;
use crate::Error;

/// A stream that is no longer than this needs no file.
const IN_MEMORY: usize = 4 << 20;

/// A stream and the bytes that were taken from it.
#[derive(Clone)]
pub(crate) struct Spool(Arc<Mutex<State>>);

struct State {
    /// Dropped at its end, because a terminal would wait for more if it were asked again.
    stream: Option<Box<dyn Read + Send>>,
    taken: u64,
    /// The first `kept` of the bytes taken.
    store: SpooledTempFile,
    kept: u64,
}

impl Spool {
    /// The file is made in `folder`, or else where the system keeps temporary files.
    pub fn new(stream: Box<dyn Read + Send>, folder: Option<&Path>) -> Self {
        let store = match folder {
            Some(folder) => SpooledTempFile::new_in(IN_MEMORY, folder),
            None => SpooledTempFile::new(IN_MEMORY),
        };
        Self(Arc::new(Mutex::new(State { stream: Some(stream), taken: 0, store, kept: 0 })))
    }

    /// Reads from the start. Unless it is to `keep` what it takes, it is the last reader to get that far.
    pub fn reader(&self, keep: bool) -> Box<dyn Read + Send> {
        Box::new(Reader { state: Arc::clone(&self.0), position: 0, keep })
    }

    /// Takes and keeps all of the stream.
    pub fn into_store(self) -> io::Result<Arc<dyn Store>> {
        let position = self.0.lock().map_or(0, |state| state.kept);
        let rest = Reader { state: Arc::clone(&self.0), position, keep: true };
        let more = io::copy(&mut io::BufReader::with_capacity(256 << 10, rest), &mut io::sink())?;
        Ok(Arc::new(Whole(self, position + more)))
    }
}

/// A spool that has all of its stream, and the length of that.
struct Whole(Spool, u64);

impl Store for Whole {
    fn len(&self) -> u64 {
        self.1
    }

    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<()> {
        Reader { state: Arc::clone(&self.0.0), position, keep: true }.read_exact(buffer)
    }
}

impl State {
    fn replay(&mut self, position: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.store.seek(SeekFrom::Start(position))?;
        (&mut self.store).take(self.kept - position).read(buffer)
    }

    fn take(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.as_mut().map_or(Ok(0), |stream| stream.read(buffer))?;
        if count == 0 {
            self.stream = None;
        }
        self.taken += count as u64;
        Ok(count)
    }

    fn keep(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.store.seek(SeekFrom::Start(self.kept))?;
        self.store.write_all(bytes)?;
        self.kept += bytes.len() as u64;
        Ok(())
    }
}

struct Reader {
    state: Arc<Mutex<State>>,
    position: u64,
    keep: bool,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.state.lock().map_err(|_| io::Error::other("the stream's reader panicked"))?;
        let count = if buffer.is_empty() {
            0
        } else if self.position < state.kept {
            state.replay(self.position, buffer)?
        } else if self.position == state.taken {
            let count = state.take(buffer)?;
            if self.keep {
                let failed = |error| Error::io("cannot keep the stream in a temporary file", error);
                state.keep(&buffer[..count]).map_err(|error| io::Error::other(failed(error)))?;
            }
            count
        } else {
            return Err(io::Error::other("the stream cannot be read twice"));
        };
        self.position += count as u64;
        Ok(count)
    }
}
