//! The library's rules for folders and patterns, for `python/parparaw/_listing.py`.

use parparaw::internal;
use pyo3::prelude::*;

use crate::errors::exception;

#[pyclass(frozen, module = "parparaw._native")]
pub struct Pattern(internal::Pattern);

#[pymethods]
impl Pattern {
    #[new]
    fn new(pattern: &str) -> Self {
        Self(internal::Pattern::new(pattern))
    }

    #[staticmethod]
    fn is_in(name: &str) -> bool {
        internal::Pattern::is_in(name)
    }

    fn enters(&self, folder: &str) -> bool {
        self.0.enters(folder)
    }

    fn pick(&self, files: Vec<String>) -> PyResult<Vec<String>> {
        self.0.pick(files).map_err(exception)
    }
}
