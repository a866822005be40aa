//! What a path leads to: a file that can be replaced, a device, or one of the inputs.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// `path`, and then each path that its symbolic links lead to. The last need not exist.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS)
}

pub(super) fn resolve(path: &Path) -> PathBuf {
    links(path).last().unwrap_or_default()
}

/// Whether `path` is a device, a pipe, or an open descriptor such as `/dev/stdout`.
pub(super) fn is_direct(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
        || links(path).any(|link| link.starts_with("/dev/fd") || link.starts_with("/proc"))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What is equal for all names of one regular file.
#[derive(PartialEq)]
pub(super) enum Identity {
    /// The device and the inode, which hard links share too.
    #[cfg(unix)]
    Inode(u64, u64),
    /// The path without links, at which the file is or would be made.
    Place(PathBuf),
}

impl Identity {
    /// `None` for what is no regular file and cannot become one. Where `path` exists, this costs one `stat`.
    pub fn of(path: &Path) -> Option<Self> {
        match fs::metadata(path) {
            #[cfg(unix)]
            Ok(metadata) => Self::inode(&metadata),
            #[cfg(not(unix))]
            Ok(metadata) => fs::canonicalize(path).ok().filter(|_| metadata.is_file()).map(Self::Place),
            Err(_) => {
                let path = resolve(path);
                Some(Self::Place(fs::canonicalize(folder_of(&path)).ok()?.join(path.file_name()?)))
            }
        }
    }

    #[cfg(unix)]
    pub fn of_open(file: &File) -> Option<Self> {
        Self::inode(&file.metadata().ok()?)
    }

    #[cfg(not(unix))]
    pub fn of_open(_file: &File) -> Option<Self> {
        None
    }

    #[cfg(unix)]
    fn inode(metadata: &fs::Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        metadata.is_file().then(|| Self::Inode(metadata.dev(), metadata.ino()))
    }

    pub fn is_among(&self, paths: &[&Path]) -> bool {
        paths.iter().any(|path| Self::of(path).as_ref() == Some(self))
    }
}

pub(super) fn also_an_input() -> Error {
    Error::new(
        ErrorKind::Io,
        "this output is also an input; choose another name for it, outside any folder that is read",
    )
}
