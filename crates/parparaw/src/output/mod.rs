//! Where a table goes, and in which container.

mod atomic;
mod draft;
mod ipc;
mod parquet;
mod paths;
mod pool;
mod reserve;
#[cfg(test)]
mod tests;
mod writer;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

pub(crate) use atomic::AtomicFile;
pub(crate) use draft::Draft;
pub(crate) use writer::Writer;

use self::paths::Identity;
use crate::choice::choice;
use crate::{Error, Result, Size};

choice! {
    /// The kind of file that holds the table.
    Container {
        /// The Arrow IPC file format, also known as Feather.
        Arrow = "arrow",
        /// The Arrow IPC streaming format.
        ArrowStream = "arrow-stream",
        /// Apache Parquet.
        Parquet = "parquet",
    }
}

choice! {
    /// The codec inside a container.
    Compression {
        /// No compression, the default for Arrow.
        None = "none",
        /// LZ4.
        Lz4 = "lz4",
        /// Zstandard.
        Zstd = "zstd",
        /// Snappy, for Parquet only and its default.
        Snappy = "snappy",
        /// Gzip, for Parquet only.
        Gzip = "gzip",
    }
}

choice! {
    /// The encodings that Parquet columns may get.
    #[derive(Default)]
    ParquetEncodings {
        /// Plain, dictionary and RLE, which every reader has.
        #[default]
        Compatible = "compatible",
        /// Also deltas, for integers, dates and times that rarely repeat. fastparquet misreads some of them.
        Compact = "compact",
    }
}

/// How an output is encoded, with every default filled in.
#[derive(Clone, Copy)]
struct Settings {
    container: Container,
    compression: Compression,
    encodings: ParquetEncodings,
    threads: usize,
    /// A Parquet row group ends at this many bytes of Arrow data.
    group_bytes: usize,
}

/// Where a table is written, and how.
///
/// A file takes its name only when it is complete, so a failure leaves the old one as it was. A device or
/// a named pipe is written directly.
///
/// ```
/// use parparaw::{Compression, Output};
///
/// let output = Output::path("trips.parquet").compression(Compression::Zstd);
/// ```
#[derive(Clone, Debug)]
pub struct Output {
    /// `None` is standard output.
    path: Option<PathBuf>,
    container: Option<Container>,
    compression: Option<Compression>,
    parquet_encodings: Option<ParquetEncodings>,
    row_group_size: Option<usize>,
}

impl Output {
    /// A file. Its extension picks the container: `.arrow` or `.feather`, `.arrows`, or `.parquet`.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { path: Some(path.into()), ..Self::stdout() }
    }

    /// Standard output, by default as an Arrow stream.
    pub fn stdout() -> Self {
        Self { path: None, container: None, compression: None, parquet_encodings: None, row_group_size: None }
    }

    /// The container, whatever the extension. This is `--to` on the command line.
    #[doc(alias = "to")]
    #[must_use]
    pub fn container(self, container: Container) -> Self {
        Self { container: Some(container), ..self }
    }

    /// The codec, by default none for Arrow and Snappy for Parquet.
    #[must_use]
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// The encodings that Parquet columns may get, by default those that every reader has.
    #[must_use]
    pub fn parquet_encodings(self, encodings: ParquetEncodings) -> Self {
        Self { parquet_encodings: Some(encodings), ..self }
    }

    /// The bytes of Arrow data at which a Parquet row group ends, 32 MiB by default.
    #[must_use]
    pub fn row_group_size(self, size: impl Into<Size>) -> Self {
        Self { row_group_size: Some(size.into().0), ..self }
    }

    /// Removes the temporary files of all unfinished outputs, which then fail.
    ///
    /// This is for the `parparaw` command alone, and may change or go in any version. The command calls it
    /// before it ends on a signal. It takes a lock, so it belongs on a thread and not in a signal handler.
    #[doc(hidden)]
    pub fn discard_unfinished() {
        atomic::discard_all();
    }

    /// Finds what would go wrong, before any input is read.
    pub(crate) fn check(&self, inputs: &[&Path]) -> Result<()> {
        match &self.path {
            Some(path) if path.to_string_lossy().contains("://") && !paths::folder_of(path).exists() => {
                return Err(Error::usage(
                    "the output is a URL; write a local file, or pipe -o - to an uploader",
                ));
            }
            Some(path) => AtomicFile::check(path, inputs)?,
            None if io::stdout().is_terminal() => return Err(self.terminal()),
            None => {
                let identity = stdout().ok().and_then(|file| Identity::of_open(&file));
                if identity.is_some_and(|identity| identity.is_among(inputs)) {
                    return Err(paths::also_an_input().in_file(&self.name()));
                }
            }
        }
        self.format()?;
        let for_parquet = [
            ("--parquet-encodings", self.parquet_encodings.is_some()),
            ("--row-group-size", self.row_group_size.is_some()),
        ];
        if let Some((flag, _)) = for_parquet.iter().find(|(_, is_given)| *is_given && !self.is_parquet()) {
            return Err(Error::usage(format!("{flag} is for Parquet, and the output is Arrow")));
        }
        if self.row_group_size == Some(0) {
            return Err(Error::usage("--row-group-size needs at least 1"));
        }
        Ok(())
    }

    pub(crate) fn is_parquet(&self) -> bool {
        self.format().is_ok_and(|(container, _)| container == Container::Parquet)
    }

    /// A batch in the slices in which it is written. A row group ends only between two, so for a size that the
    /// user has set, each is a small part of one.
    pub(crate) fn slices(&self, batch: RecordBatch) -> Vec<RecordBatch> {
        let (Some(size), Ok(bytes)) = (self.row_group_size, pool::bytes_in(&batch)) else {
            return vec![batch];
        };
        let (rows, count) = (batch.num_rows(), bytes.div_ceil((size / 8).max(1 << 10)).max(1));
        let step = rows.div_ceil(count).max(1);
        (0..rows.max(1)).step_by(step).map(|start| batch.slice(start, step.min(rows - start))).collect()
    }

    /// Fails if the rejects would go to the same file.
    pub(crate) fn check_apart_from(&self, rejects: &Path) -> Result<()> {
        if self.file().and_then(Identity::of).is_some_and(|identity| identity.is_among(&[rejects])) {
            let message = "this output is also the --rejects file; choose another name for one of them";
            return Err(Error::new(crate::ErrorKind::Io, message).in_file(&self.name()));
        }
        Ok(())
    }

    /// Whether writing can start again, as in a regular file and not in a pipe or a device.
    pub(crate) fn can_redo(&self) -> bool {
        self.file().is_some()
    }

    /// The path of an output that is a regular file.
    fn file(&self) -> Option<&Path> {
        self.path.as_deref().filter(|path| !paths::is_direct(path))
    }

    /// The folder of an output that is a regular file.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.file().map(paths::folder_of)
    }

    /// Starts writing. Encoding and compression run on `threads` threads.
    pub(crate) fn create(&self, schema: SchemaRef, threads: usize) -> Result<Writer> {
        let (container, compression) = self.format()?;
        let file = match &self.path {
            Some(path) => AtomicFile::create(path)?,
            None => {
                let file = stdout().map_err(|error| Error::cannot_write(&self.name(), error))?;
                AtomicFile::direct(file, self.name())
            }
        };
        if file.is_terminal() {
            return Err(self.terminal());
        }
        let encodings = self.parquet_encodings.unwrap_or_default();
        let group_bytes = self.row_group_size.unwrap_or(parquet::GROUP_BYTES);
        Writer::new(file, schema, Settings { container, compression, encodings, threads, group_bytes })
    }

    fn name(&self) -> String {
        self.path.as_ref().map_or("standard output".into(), |path| path.display().to_string())
    }

    fn terminal(&self) -> Error {
        Error::usage("binary output is not written to a terminal; name a file with -o, or use a pipe")
            .in_file(&self.name())
    }

    fn format(&self) -> Result<(Container, Compression)> {
        let container = self.container.map_or_else(|| self.implied_container(), Ok)?;
        match (container, self.compression) {
            (Container::Parquet, codec) => Ok((container, codec.unwrap_or(Compression::Snappy))),
            (_, Some(codec @ (Compression::Snappy | Compression::Gzip))) => Err(Error::usage(format!(
                "Arrow has no {codec} compression; pass --compression lz4, zstd or none, or write Parquet"
            ))),
            (_, codec) => Ok((container, codec.unwrap_or(Compression::None))),
        }
    }

    fn implied_container(&self) -> Result<Container> {
        let extension = self.path.as_deref().and_then(Path::extension).unwrap_or_default();
        match extension.to_ascii_lowercase().to_str() {
            Some("arrow" | "feather") => Ok(Container::Arrow),
            Some("arrows") => Ok(Container::ArrowStream),
            Some("parquet") => Ok(Container::Parquet),
            _ if !self.can_redo() => Ok(Container::ArrowStream),
            _ => Err(Error::usage(
                "the name does not say what to write; end it in .arrow, .feather, .arrows or .parquet, \
                 or pass --to arrow, arrow-stream or parquet",
            )
            .in_file(&self.name())),
        }
    }
}

/// Standard output without the standard library's line buffer, which would search every byte.
fn stdout() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}
