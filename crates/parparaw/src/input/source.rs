//! What a user names as input, and how each kind is opened for another pass.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::body::SharedBytes;
use super::seekable::Seekable;
use super::spool::Spool;
use super::{Bytes, Input, encoding};
use crate::{Error, Options, Result, detect};

/// One or more inputs: files, bytes in memory or streams.
///
/// Text and paths convert into a source as the name of a file. Collecting several sources gives one table,
/// with columns matched by name.
///
/// ```
/// use parparaw::Source;
///
/// let months: Source = ["january.csv", "february.csv.gz"].into_iter().collect();
/// let mixed: Source = [Source::bytes("k,v\n1,2\n"), Source::stdin()].into_iter().collect();
/// ```
pub struct Source(Vec<(String, Given)>);

enum Given {
    Path(PathBuf),
    Bytes(SharedBytes),
    Reader(Box<dyn Read + Send>),
    Stdin,
    Seekable(Seekable),
}

impl Source {
    /// A file. A named pipe or a device is read as a stream.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self(vec![(path.display().to_string(), Given::Path(path))])
    }

    /// Bytes in memory, which are read in place.
    pub fn bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self(vec![("<bytes>".to_owned(), Given::Bytes(Arc::new(bytes)))])
    }

    /// A stream, with its name for messages. Where a second pass may be needed, what is read is kept in a
    /// temporary file.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self(vec![(name.into(), Given::Reader(Box::new(reader)))])
    }

    /// The standard input of the process, as a stream.
    pub fn stdin() -> Self {
        Self(vec![("<stdin>".to_owned(), Given::Stdin)])
    }

    /// A file that is read only as far as needed, and never spooled.
    pub(crate) fn seekable(name: String, file: impl Read + io::Seek + Send + 'static) -> Result<Self> {
        let file = Seekable::new(file).map_err(|error| cannot_open(error).in_file(&name))?;
        Ok(Self(vec![(name, Given::Seekable(file))]))
    }

    /// The paths of the inputs that are files.
    pub(crate) fn paths(&self) -> Vec<&Path> {
        let paths = self.0.iter().filter_map(|(_, given)| match given {
            Given::Path(path) => Some(path.as_path()),
            _ => None,
        });
        paths.collect()
    }

    /// Checks the options and that the files exist, and opens nothing yet. What is read from a stream is
    /// kept for later passes: a little in memory, and the rest in an unnamed file in `spool`.
    pub(crate) fn into_inputs(self, options: &Options, spool: Option<&Path>) -> Result<Vec<Input>> {
        if self.0.is_empty() {
            return Err(Error::usage("there is no input to read"));
        }
        if self.0.iter().filter(|(_, given)| matches!(given, Given::Stdin)).count() > 1 {
            return Err(Error::usage("standard input can be read only once"));
        }
        detect::check(options)?;
        let named = options.encoding.as_deref().map(encoding::for_label).transpose()?;
        let options = Arc::new(options.clone());
        let input = |(name, given): (String, Given)| {
            let origin = Origin::new(given, spool).map_err(|error| error.in_file(&name))?;
            Ok(Input::new(name, origin, named, Arc::clone(&options)))
        };
        self.0.into_iter().map(input).collect()
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.iter().map(|(name, _)| name)).finish()
    }
}

impl<P: AsRef<Path> + ?Sized> From<&P> for Source {
    fn from(path: &P) -> Self {
        Self::path(path.as_ref())
    }
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        Self::path(path)
    }
}

impl From<String> for Source {
    fn from(path: String) -> Self {
        Self::path(path)
    }
}

impl<S: Into<Source>> FromIterator<S> for Source {
    fn from_iter<I: IntoIterator<Item = S>>(sources: I) -> Self {
        Self(sources.into_iter().flat_map(|source| source.into().0).collect())
    }
}

/// An input's bytes as they are stored. A file is open only while it is read, so there can be thousands.
pub(super) enum Origin {
    /// The length is taken once, so every pass sees the same bytes of a file that is still growing.
    File(PathBuf, u64),
    Memory(SharedBytes),
    Stream(Spool),
    Seekable(Seekable),
}

fn cannot_open(error: io::Error) -> Error {
    Error::io("cannot open", error)
}

impl Origin {
    fn new(given: Given, spool: Option<&Path>) -> Result<Self> {
        let path = match given {
            Given::Path(path) => path,
            Given::Bytes(bytes) => return Ok(Self::Memory(bytes)),
            Given::Seekable(file) => return Ok(Self::Seekable(file)),
            Given::Reader(reader) => return Ok(Self::Stream(Spool::new(reader, spool))),
            Given::Stdin => return Ok(Self::Stream(Spool::new(Box::new(io::stdin()), spool))),
        };
        let metadata = fs::metadata(&path).map_err(cannot_open)?;
        if metadata.is_dir() {
            let reason = "it is a directory; name the files in it";
            return Err(cannot_open(io::Error::new(io::ErrorKind::IsADirectory, reason)));
        }
        // Files that the kernel makes up as they are read claim to be empty.
        Ok(if metadata.is_file() && metadata.len() > 0 {
            Self::File(path, metadata.len())
        } else {
            Self::Stream(Spool::new(Box::new(Unopened { path, file: None }), spool))
        })
    }

    pub fn len(&self) -> Option<u64> {
        match self {
            Self::File(_, len) => Some(*len),
            Self::Memory(bytes) => Some((**bytes).as_ref().len() as u64),
            Self::Stream(_) | Self::Seekable(_) => None,
        }
    }

    /// The bytes from their start. Without `again`, a stream cannot be opened another time.
    pub fn open(&self, again: bool) -> Result<Bytes> {
        Ok(match self {
            Self::File(path, len) => Bytes::File(Arc::new(File::open(path).map_err(cannot_open)?), 0..*len),
            Self::Memory(bytes) => Bytes::Memory(Arc::clone(bytes), 0..(**bytes).as_ref().len()),
            Self::Seekable(file) => Bytes::Stream(Box::new(file.clone())),
            Self::Stream(spool) => Bytes::Stream(spool.reader(again)),
        })
    }
}

/// Opens at the first read. Opening a named pipe waits for its writer, who may be busy with an earlier one.
struct Unopened {
    path: PathBuf,
    file: Option<File>,
}

impl Read for Unopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.read(buffer),
            None => self.file.insert(File::open(&self.path)?).read(buffer),
        }
    }
}
