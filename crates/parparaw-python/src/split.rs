//! Reading files in ranges, for `python/parparaw/_plan.py`. Summaries, drafts and findings cross into Python as bytes.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use parparaw::internal::{Draft, TableSplitter, found_at, seekable};
use parparaw::{Findings, Size, Source, Summary};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::channel::{Channel, SeekableFile, Task, lock};
use crate::errors::exception;
use crate::export::{self, Capsule};
use crate::table::{self, Table};

#[derive(FromPyObject)]
enum Access {
    /// The number of a file object, and its length unless it is a stream.
    Lent(usize, Option<u64>),
    Local(PathBuf, u64),
}

impl Access {
    fn source(self, name: String, channel: &Channel) -> parparaw::Result<Source> {
        match self {
            Self::Lent(number, None) => Ok(Source::reader(name, channel.file(number))),
            Self::Lent(number, Some(len)) => seekable(name, channel.file(number).seekable(len)),
            Self::Local(path, len) => {
                // It is open only while it is read, so there can be thousands.
                let read_at = move |offset, buffer: &mut [u8]| {
                    let mut file = File::open(&path)?;
                    file.seek(SeekFrom::Start(offset))?;
                    file.read(buffer)
                };
                seekable(name, SeekableFile::new(len, read_at))
            }
        }
    }
}

/// The library's splitter. It takes one call at a time.
#[pyclass(frozen, module = "parparaw._native")]
pub struct Splitter {
    inner: Arc<Mutex<TableSplitter>>,
    channel: Py<Channel>,
}

impl Splitter {
    fn start<T>(
        &self,
        work: impl FnOnce(&mut TableSplitter) -> parparaw::Result<T> + Send + 'static,
    ) -> PyResult<Task>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let inner = Arc::clone(&self.inner);
        self.channel.get().start(move || work(&mut lock(&inner)))
    }
}

#[pymethods]
impl Splitter {
    #[staticmethod]
    fn open(
        channel: &Bound<'_, Channel>,
        files: Vec<(String, String, Access)>,
        options: &Bound<'_, PyDict>,
        known: PyBackedBytes,
        is_part: bool,
    ) -> PyResult<Task> {
        let (channel, kept) = (channel.get(), channel.clone().unbind());
        let options = channel.watch(crate::options::convert(options)?);
        let source =
            |(name, below, access): (_, String, Access)| Ok(found_at(access.source(name, channel)?, &below));
        let source: parparaw::Result<Source> = files.into_iter().map(source).collect();
        channel.start(move || {
            let open = if is_part { TableSplitter::part } else { TableSplitter::overview };
            let splitter = open(&options, source?, &Findings::from_bytes(&known)?)?;
            Ok(Self { inner: Arc::new(splitter.into()), channel: kept })
        })
    }

    fn files(&self) -> PyResult<Task> {
        self.start(|splitter| splitter.files())
    }

    fn findings(&self) -> Vec<u8> {
        lock(&self.inner).findings().to_bytes()
    }

    fn needs_survey(&self) -> bool {
        lock(&self.inner).needs_survey()
    }

    fn notes(&self) -> Vec<String> {
        table::notes(&lock(&self.inner).notes())
    }

    fn survey_notes(&self) -> Vec<String> {
        table::notes(lock(&self.inner).survey_notes())
    }

    fn glance(&self, start: u64, end: u64) -> PyResult<Task> {
        self.start(move |splitter| Ok(splitter.glance(start..end)?.to_bytes()))
    }

    fn draft(&self, start: u64, end: u64) -> PyResult<Task> {
        self.start(move |splitter| Ok(splitter.draft(start..end)?.to_bytes()))
    }

    fn survey(&self, before: PyBackedBytes, end: u64) -> PyResult<Task> {
        self.start(move |splitter| Ok(splitter.survey(&Summary::from_bytes(&before)?, end)?.to_bytes()))
    }

    fn settle(&self, findings: PyBackedBytes) -> PyResult<Task> {
        self.start(move |splitter| splitter.settle(&Findings::from_bytes(&findings)?))
    }

    fn read(&self, before: PyBackedBytes, end: u64, columns: Option<Vec<String>>) -> PyResult<Task> {
        self.start(move |splitter| {
            let columns = table::borrowed(columns.as_deref());
            splitter.read_columns(&Summary::from_bytes(&before)?, end, columns.as_deref()).map(Table)
        })
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        let schema = lock(&self.inner).schema();
        export::schema(py, &schema)
    }
}

/// From the summaries of a file's first ranges, that of all before each of them and before the next.
#[pyfunction]
pub fn compose(summaries: Vec<PyBackedBytes>) -> PyResult<Vec<Vec<u8>>> {
    let mut before = Summary::default();
    let mut composed = vec![before.to_bytes()];
    for summary in summaries {
        before = Summary::from_bytes(&summary).and_then(|next| before.then(&next)).map_err(exception)?;
        composed.push(before.to_bytes());
    }
    Ok(composed)
}

/// The summary of all before a range, and its draft's findings if they hold.
type Confirmed = (Vec<u8>, Option<Vec<u8>>);

/// Takes the drafts of a file's ranges in order.
#[pyfunction]
pub fn confirm(drafts: Vec<PyBackedBytes>) -> PyResult<Vec<Confirmed>> {
    let mut before = Summary::default();
    let confirm = |draft: &PyBackedBytes| {
        let draft = Draft::from_bytes(draft)?;
        let outcome = (before.to_bytes(), draft.confirm(&before).as_ref().map(Findings::to_bytes));
        before = before.then(draft.summary())?;
        Ok(outcome)
    };
    drafts.iter().map(confirm).collect::<parparaw::Result<_>>().map_err(exception)
}

#[pyfunction]
pub fn revises(findings: PyBackedBytes, earlier: PyBackedBytes) -> PyResult<bool> {
    let decode = |bytes: &[u8]| Findings::from_bytes(bytes).map_err(exception);
    Ok(TableSplitter::revises(&decode(&findings)?, &decode(&earlier)?))
}

#[pyfunction]
pub fn merge(findings: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    let merge = |merged: Findings, next: &PyBackedBytes| Ok(merged.merge(&Findings::from_bytes(next)?));
    findings.iter().try_fold(Findings::default(), merge).map(|merged| merged.to_bytes()).map_err(exception)
}

#[pyfunction]
pub fn parse_size(text: &str) -> PyResult<usize> {
    text.parse::<Size>().map(usize::from).map_err(exception)
}
