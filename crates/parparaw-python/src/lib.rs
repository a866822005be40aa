//! `parparaw._native`, the part of the Python package that is written in Rust.
//!
//! `python/parparaw/_native.pyi` declares the same names, and the package's public functions wrap them.

#![cfg(feature = "extension")]
#![forbid(unsafe_code)]

mod channel;
mod errors;
mod export;
mod html;
mod options;
mod pattern;
mod read;
mod report;
mod scan;
mod split;
mod table;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::channel::{Channel, Request, Task};
    #[pymodule_export]
    use crate::pattern::Pattern;
    #[pymodule_export]
    use crate::read::{Stream, convert, inspect, read};
    #[pymodule_export]
    use crate::scan::Scan;
    #[pymodule_export]
    use crate::split::{Splitter, compose, confirm, merge, parse_size, revises};
    #[pymodule_export]
    use crate::table::{Batch, DeviceBatch, Table};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
