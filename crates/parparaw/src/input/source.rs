//! What a user names as input, and how each kind is opened for another pass.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::body::{InMemory, Store};
use super::file::LocalFile;
use super::seekable::Seekable;
use super::spool::Spool;
use super::{Input, Opened, Origin};
use crate::{Error, Result};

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
    Bytes(Arc<dyn Store>),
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
        Self(vec![("<bytes>".to_owned(), Given::Bytes(Arc::new(InMemory(bytes))))])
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
        let file = Seekable::new(file).map_err(|error| Error::cannot_open(error).in_file(&name))?;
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

    /// Checks that the files exist, and opens nothing yet. What is read from a stream is kept for later
    /// passes: a little in memory, and the rest in an unnamed file in `spool`.
    pub(crate) fn into_inputs(self, spool: Option<&Path>) -> Result<Vec<Input>> {
        if self.0.is_empty() {
            return Err(Error::usage("there is no input to read"));
        }
        if self.0.iter().filter(|(_, given)| matches!(given, Given::Stdin)).count() > 1 {
            return Err(Error::usage("standard input can be read only once"));
        }
        let input = |(name, given): (String, Given)| match given.locate(spool) {
            Ok(origin) => Ok(Input { name, origin }),
            Err(error) => Err(Error::cannot_open(error).in_file(&name)),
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

impl Given {
    fn locate(self, spool: Option<&Path>) -> io::Result<Origin> {
        let pipe = |stream| Ok(Origin::Open(Opened::Pipe(Spool::new(stream, spool))));
        let path = match self {
            Self::Path(path) => path,
            Self::Bytes(bytes) => return Ok(Origin::Open(Opened::Stored(bytes))),
            Self::Seekable(file) => return Ok(Origin::Open(Opened::Seekable(file))),
            Self::Reader(reader) => return pipe(reader),
            Self::Stdin => return pipe(Box::new(io::stdin())),
        };
        let metadata = fs::metadata(&path)?;
        if metadata.is_dir() {
            Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a directory; name the files in it"))
        } else if metadata.is_file() && metadata.len() > 0 {
            Ok(Origin::File(LocalFile::new(path)))
        } else {
            // Files that the kernel makes up as they are read claim to be empty.
            pipe(Box::new(Unopened { path, file: None }))
        }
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
