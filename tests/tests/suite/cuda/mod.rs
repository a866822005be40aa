//! The GPU engine, on the simulator or on a real driver. A test of what only the simulator can show or
//! cause passes at once on a real one.

mod counts;
mod faults;
mod forms;
mod modes;
mod oracle;
mod streaming;

use std::ffi::{CString, c_char, c_void};

use arrow_array::RecordBatch;
use parparaw::{Engine, Options, Source, Table};
use parparaw_datasets::Dataset;
use serde_json::Value;

/// Gives this thread a new simulated device with `settings`. False if the driver is a real one.
fn simulate(settings: &str) -> bool {
    let settings = CString::new(settings).unwrap();
    // SAFETY: only the simulator has this function, which reads one string.
    let configure = unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, c"cuSimConfigure".as_ptr());
        std::mem::transmute::<*mut c_void, Option<extern "C" fn(*const c_char) -> u32>>(found)
    };
    configure.inspect(|configure| assert_eq!(configure(settings.as_ptr()), 0, "{settings:?}")).is_some()
}

/// What the simulator writes to the file of `setting` during `run`.
fn observe(setting: &str, run: impl FnOnce()) -> Option<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    simulate(&format!("{setting}={}", file.path().display())).then(|| {
        run();
        std::fs::read_to_string(file.path()).unwrap()
    })
}

/// Each kernel's counts during `run`.
fn kernels(run: impl FnOnce()) -> Option<serde_json::Map<String, Value>> {
    observe("REPORT", run)
        .map(|report| serde_json::from_str::<Value>(&report).unwrap()["kernels"].as_object().unwrap().clone())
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
    let whole = |table: &Table| -> RecordBatch {
        arrow_select::concat::concat_batches(&table.schema(), table.batches()).unwrap()
    };
    let table = read(Engine::Cuda);
    assert_eq!(table.report().stats.engine, "cuda");
    assert!(whole(&table) == whole(&read(Engine::Cpu)), "the engines differ with {options:?}");
    table
}
