//! A file that changes between two reads of it is an error, unless it only grows.

use std::fs::{self, File};
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, SystemTime};

use parparaw::{Engine, Options, Output};

const ROWS: usize = 40_000;

fn table(rows: usize, digit: char) -> String {
    format!("n,text\n{}", format!("{digit}{digit},abc\n").repeat(rows))
}

type Change = fn(&Path);

fn replace(path: &Path, text: String) {
    let new = path.with_extension("new");
    fs::write(&new, text).and_then(|()| fs::rename(&new, path)).unwrap();
}

fn overwrite(path: &Path, text: String) {
    File::options().write(true).open(path).unwrap().write_all(text.as_bytes()).unwrap();
}

fn append(path: &Path) {
    File::options().append(true).open(path).unwrap().write_all(b"33,abc\n4").unwrap();
}

const REPLACEMENTS: [Change; 2] =
    [|path| replace(path, table(ROWS, '2')), |path| replace(path, table(2 * ROWS, '1'))];
const REWRITES: [Change; 4] = [
    |path| overwrite(path, table(ROWS, '2')),
    |path| overwrite(path, table(2 * ROWS, '2')),
    |path| fs::write(path, table(ROWS / 2, '1')).unwrap(),
    // One value, which no sample of the file holds.
    |path| overwrite(path, table(ROWS / 3, '1') + "12"),
];

/// A file that was written an hour ago.
fn old_file(folder: &Path, text: String) -> PathBuf {
    let path = folder.join("in.csv");
    let mut file = File::create(&path).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(3600)).unwrap();
    path
}

/// Options that make a change to the file once this many bytes of a pass have been parsed.
fn changing(path: &Path, after: usize, change: Change) -> Options {
    let (path, once) = (path.to_owned(), Once::new());
    Options::new().engine(Engine::Cpu).threads(2).partition_size(4000).on_progress(move |progress| {
        if progress.bytes >= after as u64 {
            once.call_once(|| change(&path));
        }
        ControlFlow::Continue(())
    })
}

/// The rows of a stream whose file is changed between its two passes.
fn stream(change: Change) -> parparaw::Result<usize> {
    let folder = tempfile::tempdir().unwrap();
    let path = old_file(folder.path(), table(ROWS, '1'));
    let mut reader = changing(&path, 7 * ROWS, change).open(&path)?;
    std::iter::from_fn(|| reader.next_batch().transpose()).map(|batch| Ok(batch?.num_rows())).sum()
}

#[track_caller]
fn assert_refused<T>(outcome: parparaw::Result<T>) {
    let error = outcome.err().expect("the change is an error");
    assert!(
        error.to_string().contains("the file changed") && error.file().unwrap().ends_with("in.csv"),
        "{error}"
    );
}

#[test]
fn a_change_between_the_passes_of_a_stream_is_an_error() {
    REPLACEMENTS.into_iter().chain(REWRITES).for_each(|change| assert_refused(stream(change)));
    assert_eq!(stream(append).unwrap(), ROWS);
}

#[test]
fn a_change_before_a_column_is_read_again_is_an_error() {
    for change in REPLACEMENTS.into_iter().chain(REWRITES) {
        let folder = tempfile::tempdir().unwrap();
        let path = old_file(folder.path(), table(ROWS - 1, '1') + "xx,abc\n");
        assert_refused(changing(&path, 7 * ROWS, change).read(&path));
    }
}

#[test]
fn a_rewrite_in_the_middle_of_a_pass_is_an_error() {
    let convert = |change| {
        let folder = tempfile::tempdir().unwrap();
        let path = old_file(folder.path(), table(ROWS, '1'));
        changing(&path, 1, change).convert(&path, &Output::path(folder.path().join("out.arrow")))
    };
    REWRITES.into_iter().for_each(|change| assert_refused(convert(change)));
    assert_eq!(convert(append).unwrap().stats.records, ROWS as u64);
}
