//! The GPU engine, on the simulator or on a real driver. The feature `real-gpu` skips the tests of what only the
//! simulator can show or cause.

mod counts;
mod faults;
mod forms;
mod modes;
mod on_device;
mod oracle;
mod streaming;
mod traffic;

use std::ffi::{CString, c_char};
use std::sync::LazyLock;

use arrow_array::RecordBatch;
use libloading::Library;
use parparaw::{Engine, Options, Source, Table};
use parparaw_datasets::Dataset;
use serde_json::Value;

// SAFETY: the engine loads the same library.
static DRIVER: LazyLock<Library> = LazyLock::new(|| unsafe { Library::new("libcuda.so.1") }.unwrap());

/// Gives this thread a new simulated device with `settings`. False if the driver is a real one.
fn simulate(settings: &str) -> bool {
    let settings = CString::new(settings).unwrap();
    // SAFETY: only the simulator has this function, which reads one string.
    let configure = unsafe { DRIVER.get::<extern "C" fn(*const c_char) -> u32>(b"cuSimConfigure") }.ok();
    assert_eq!(
        configure.is_none(),
        cfg!(feature = "real-gpu"),
        "the driver is not of the kind that was asked for"
    );
    configure.inspect(|configure| assert_eq!(configure(settings.as_ptr()), 0, "{settings:?}")).is_some()
}

/// What the simulator writes to the file of `setting` during `run`.
fn observe(setting: &str, run: impl FnOnce()) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert!(simulate(&format!("{setting}={}", file.path().display())));
    run();
    std::fs::read_to_string(file.path()).unwrap()
}

/// The simulator's report on `run`.
fn report(run: impl FnOnce()) -> Value {
    serde_json::from_str(&observe("REPORT", run)).unwrap()
}

/// Each kernel's counts during `run`.
fn kernels(run: impl FnOnce()) -> serde_json::Map<String, Value> {
    report(run)["kernels"].as_object().unwrap().clone()
}

fn whole(table: &Table) -> RecordBatch {
    arrow_select::concat::concat_batches(&table.schema(), table.batches()).unwrap()
}

fn generate(dataset: Dataset, bytes: u64) -> Vec<u8> {
    let mut text = Vec::new();
    dataset.write(bytes, &mut text).unwrap();
    text
}

fn stats(table: &Table) -> Value {
    serde_json::to_value(&table.report().stats).unwrap()
}

/// Reads `text` on the GPU, and checks that the CPU reads the same.
fn read_as_the_cpu(options: &Options, text: &[u8]) -> Table {
    let read = |engine| options.clone().engine(engine).read(Source::bytes(text.to_vec())).unwrap();
    let table = read(Engine::Cuda);
    assert_eq!(table.report().stats.engine, "cuda");
    assert!(whole(&table) == whole(&read(Engine::Cpu)), "the engines differ with {options:?}");
    table
}
