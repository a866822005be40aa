//! What a user names as input.

use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{tree, url};
use crate::input::{InMemory, Partition, Seekable, Store};
use crate::{Error, Result};

/// One or more inputs: files, folders, patterns, URLs, bytes in memory or streams.
///
/// Text and paths convert into a source as by [`Source::path`]. Collecting several sources gives one table,
/// with columns matched by name.
///
/// ```
/// use parparaw::Source;
///
/// let months: Source = ["january.csv", "february.csv.gz"].into_iter().collect();
/// let mixed: Source = [Source::bytes("k,v\n1,2\n"), Source::stdin()].into_iter().collect();
/// ```
pub struct Source(Vec<(String, Given)>);

pub(super) enum Given {
    Path(PathBuf),
    Url(String),
    Bytes(Arc<dyn Store>),
    Reader(Box<dyn Read + Send>),
    Stdin,
    Seekable(Seekable),
    /// With what the folders that it was found in say.
    Partitioned(Box<Given>, Vec<Partition>),
}

impl Given {
    pub fn url(&self) -> Option<&str> {
        if let Self::Url(url) = self.bare() { Some(url) } else { None }
    }

    pub fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self.bare() { Some(path) } else { None }
    }

    fn bare(&self) -> &Self {
        if let Self::Partitioned(given, _) = self { given.bare() } else { self }
    }
}

impl Source {
    /// A file, a folder, or a pattern with `*`, `?`, `[]` or `**` that no file has as its name. A named pipe
    /// or a device is read as a stream.
    ///
    /// A folder stands for its files at any depth, in the order of their names, but for those that start with
    /// `.` or `_`. So does a zip archive. Subfolders named `key=value` give columns, as in Hive.
    ///
    /// With the `remote` feature, it can be a URL of `http`, `https`, `s3`, `gs` or `az`. In a bucket, that is a
    /// key, a prefix or a pattern. See [`Options::storage_option`](crate::Options::storage_option).
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let text = path.display().to_string();
        Self(vec![match url::split(&text) {
            Some(_) if !path.exists() => (url::shown(&text), Given::Url(text)),
            _ => (text, Given::Path(path)),
        }])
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

    /// As [`internal::seekable`](crate::internal::seekable).
    pub(crate) fn seekable(
        name: impl Into<String>,
        file: impl Read + io::Seek + Send + 'static,
    ) -> Result<Self> {
        let name = name.into();
        let file = Seekable::new(file).map_err(|error| Error::cannot_open(error).in_file(&name))?;
        Ok(Self(vec![(name, Given::Seekable(file))]))
    }

    /// As [`internal::found_at`](crate::internal::found_at).
    pub(crate) fn found_at(self, path: &str) -> Self {
        let folders = path.rsplit_once('/').map_or("", |(folders, _)| folders);
        let partitions = || folders.split('/').filter_map(tree::partition).collect();
        let part = |(name, given)| (name, Given::Partitioned(Box::new(given), partitions()));
        Self(self.0.into_iter().map(part).collect())
    }

    /// The paths of the inputs that are files.
    pub(crate) fn paths(&self) -> Vec<&Path> {
        self.0.iter().filter_map(|(_, given)| given.path()).collect()
    }

    /// Each part with its name for messages.
    pub(super) fn into_parts(self) -> Result<Vec<(String, Given)>> {
        if self.0.is_empty() {
            return Err(Error::usage("there is no input to read"));
        }
        if self.0.iter().filter(|(_, given)| matches!(given.bare(), Given::Stdin)).count() > 1 {
            return Err(Error::usage("standard input can be read only once"));
        }
        Ok(self.0)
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
