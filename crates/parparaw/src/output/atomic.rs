//! A file that takes its name only when it is complete.
//!
//! On Linux it has no name at all until then, so even a process that is killed leaves nothing. Elsewhere
//! it has a hidden name beside its target, which is listed for [`discard_all`].

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, IoSlice, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use super::paths::{Identity, also_an_input, folder_of, is_direct, resolve};
use super::reserve::Reserving;
use crate::workers::lock;
use crate::{Error, ErrorKind, Result};

const BUFFER_SIZE: usize = 256 << 10;

/// The temporary names in use. The lock is held while one is made or removed.
static TEMPORARY_NAMES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A buffered file that replaces its target on [`commit`](Self::commit), and vanishes if dropped before.
/// A target that cannot be replaced, such as a pipe, is written directly.
pub(crate) struct AtomicFile {
    file: BufWriter<Reserving>,
    /// The name for messages.
    name: String,
    /// What `commit` replaces, unless the file is written directly.
    target: Option<PathBuf>,
    temporary: Option<TemporaryName>,
}

impl AtomicFile {
    /// Fails if `path` is a folder, is in no folder, or is one of `inputs` under any name.
    pub fn check(path: &Path, inputs: &[&Path]) -> Result<()> {
        let problem = |message| Err(Error::new(ErrorKind::Io, message).in_file(&path.to_string_lossy()));
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return problem("this is a folder; name a file to write".to_owned());
        }
        if Identity::of(path).is_some_and(|identity| identity.is_among(inputs)) {
            return Err(also_an_input().in_file(&path.to_string_lossy()));
        }
        let folder = fs::metadata(folder_of(&resolve(path))).map(drop);
        folder
            .map_err(|error| Error::io("cannot write in its folder", error).in_file(&path.to_string_lossy()))
    }

    /// Starts a file that will replace `path`, or what it links to, with the same permissions.
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let created = if is_direct(path) {
            File::options().append(true).open(path).map(|file| Self::direct(file, name.clone()))
        } else {
            Self::replacing(resolve(path), name.clone(), unnamed::create)
        };
        created.map_err(|error| Error::cannot_write(&name, error))
    }

    pub(super) fn direct(file: File, name: String) -> Self {
        let file = BufWriter::with_capacity(BUFFER_SIZE, Reserving::never(file));
        Self { file, name, target: None, temporary: None }
    }

    fn replacing(target: PathBuf, name: String, unnamed: fn(&Path) -> Option<File>) -> io::Result<Self> {
        // Opening the old file refuses one that is write-protected, which renaming would not.
        let old = match File::options().write(true).open(&target) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            opened => Some(opened?.metadata()?),
        };
        let (file, temporary) = match unnamed(folder_of(&target)) {
            Some(file) => (file, None),
            None => TemporaryName::make(&target, |path| File::create_new(path))
                .map(|(file, name)| (file, Some(name)))?,
        };
        if let Some(old) = old {
            inherit(&file, &old);
        }
        let file = BufWriter::with_capacity(BUFFER_SIZE, Reserving::where_faster(file));
        Ok(Self { file, name, target: Some(target), temporary })
    }

    /// Starts another file with the same target.
    pub(super) fn start_again(&self) -> io::Result<Self> {
        let target = self.target.clone().ok_or(io::ErrorKind::NotSeekable)?;
        Self::replacing(target, self.name.clone(), unnamed::create)
    }

    /// What a commit replaces, unless the file is written directly.
    pub(super) fn target(&self) -> Option<&Path> {
        self.target.as_deref()
    }

    /// The number of bytes that it has been given.
    pub(super) fn written(&self) -> u64 {
        self.file.get_ref().written() + self.file.buffer().len() as u64
    }

    /// The file itself, which can be read too if there is a target. It lacks what is not flushed.
    pub(super) fn file(&self) -> &File {
        self.file.get_ref().file()
    }

    /// Prepares for writes through [`file`](Self::file) that end at `len`.
    pub(super) fn reserve(&self, len: u64) {
        self.file.get_ref().allocate_to(len);
    }

    /// Hands `slices` to the system at once, with no copy.
    pub(super) fn write_slices(&mut self, mut slices: &mut [IoSlice]) -> io::Result<()> {
        self.file.flush()?;
        IoSlice::advance_slices(&mut slices, 0);
        while !slices.is_empty() {
            match self.file.get_mut().write_vectored(slices) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Writes what is buffered, and puts the file in its target's place.
    pub fn commit(mut self) -> Result<()> {
        self.replace_target().map_err(|error| Error::cannot_write(&self.name, error))
    }

    fn replace_target(&mut self) -> io::Result<()> {
        self.file.flush()?;
        let Some(target) = &self.target else { return Ok(()) };
        if may_fail_late(self.file()) {
            self.file().sync_data()?;
        }
        // A link cannot replace a file, so an unnamed one goes through a temporary name too.
        let temporary = match self.temporary.take() {
            Some(temporary) => temporary,
            None => TemporaryName::make(target, |path| unnamed::link(self.file(), path))?.1,
        };
        fs::rename(&temporary.0, target)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.file().is_terminal()
    }
}

/// Whether it is on a server, which may tell of a full disk only when the file is synced or closed.
#[cfg(target_os = "linux")]
fn may_fail_late(file: &File) -> bool {
    /// NFS, CIFS, SMB2, Ceph, AFS and 9P.
    const REMOTE: [u32; 6] = [0x6969, 0xff53_4d42, 0xfe53_4d42, 0x00c3_6400, 0x5346_414f, 0x0102_1997];
    rustix::fs::fstatfs(file).is_ok_and(|system| REMOTE.contains(&(system.f_type as u32)))
}

#[cfg(not(target_os = "linux"))]
fn may_fail_late(_file: &File) -> bool {
    false
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// A hidden name beside a target, which is removed on drop.
struct TemporaryName(PathBuf);

impl TemporaryName {
    /// Calls `create` with fresh names until one is free.
    fn make<T>(target: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut names = temporary_names();
        let made = tempfile::Builder::new().prefix(".parparaw-").make_in(folder_of(target), create)?;
        let (made, path) = made.keep()?;
        names.push(path.clone());
        Ok((made, Self(path)))
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        let mut names = temporary_names();
        names.retain(|name| *name != self.0);
        // After a rename there is nothing to remove.
        let _ = fs::remove_file(&self.0);
    }
}

fn temporary_names() -> MutexGuard<'static, Vec<PathBuf>> {
    lock(&TEMPORARY_NAMES)
}

/// Removes every temporary name of this process.
pub(super) fn discard_all() {
    for name in temporary_names().drain(..) {
        let _ = fs::remove_file(name);
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// `None` where the file system has no unnamed files, or there is no `/proc` to link one through.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666)).ok()?);
        descriptor_path(&file).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, descriptor_path(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn descriptor_path(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// Gives `file` the owner and permissions of the one that it replaces, as far as the system allows.
fn inherit(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Anyone may keep a group that they belong to. Only root may keep another's ownership.
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    let _ = file.set_permissions(old.permissions());
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    fn entries(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn only_a_commit_changes_the_folder() {
        for unnamed in [unnamed::create, |_: &Path| None] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            fs::write(&path, "old").unwrap();
            fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
            let start = || {
                let mut file = AtomicFile::replacing(path.clone(), "out".into(), unnamed).unwrap();
                file.write_all(b"new").and_then(|()| file.flush()).unwrap();
                file
            };

            drop(start());
            assert_eq!((fs::read(&path).unwrap(), entries(folder.path())), (b"old".into(), 1));

            start().commit().unwrap();
            assert_eq!((fs::read(&path).unwrap(), entries(folder.path())), (b"new".into(), 1));
            assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
        }
    }

    #[test]
    fn a_temporary_name_is_listed_while_it_exists() {
        let folder = tempfile::tempdir().unwrap();
        let listed = || temporary_names().iter().filter(|name| name.starts_with(folder.path())).count();
        let file = AtomicFile::replacing(folder.path().join("out"), "out".into(), |_| None).unwrap();
        assert_eq!((listed(), entries(folder.path())), (1, 1));
        drop(file);
        assert_eq!((listed(), entries(folder.path())), (0, 0));
    }

    #[test]
    fn a_symbolic_link_stays_and_its_target_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("link");
        symlink("target", &link).unwrap();
        for text in ["made", "replaced"] {
            let mut file = AtomicFile::create(&link).unwrap();
            file.write_all(text.as_bytes()).unwrap();
            file.commit().unwrap();
            assert!(link.is_symlink());
            assert_eq!(fs::read_to_string(folder.path().join("target")).unwrap(), text);
        }
    }

    #[test]
    fn an_input_is_recognised_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::write(at("input"), "a").unwrap();
        symlink("input", at("soft")).unwrap();
        fs::hard_link(at("input"), at("hard")).unwrap();
        for name in ["input", "./input", "soft", "hard"] {
            assert!(AtomicFile::check(&at(name), &[&at("input")]).is_err(), "{name}");
        }
        assert!(AtomicFile::check(&at("new"), &[&at("./new")]).is_err());
        assert!(AtomicFile::check(&at("new"), &[&at("input")]).is_ok());
        symlink("new", at("dangling")).unwrap();
        assert!(AtomicFile::check(&at("new"), &[&at("input"), &at("dangling")]).is_err());
    }
}
