//! The memory of the process follows what is kept. These tests measure all of it, so they have a process to
//! themselves and take turns.
#![cfg(target_os = "linux")]

use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, RecordBatch};
use parparaw::{Engine, Options, Source};

const MB: usize = 1_000_000;

/// The turn of one test, and the resident memory and address space at its start.
struct Gauge {
    start: [usize; 2],
    _turn: MutexGuard<'static, ()>,
}

impl Gauge {
    /// `warm_up` makes what a process keeps for good, such as the heaps and stacks of threads.
    fn new(warm_up: impl FnOnce()) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        warm_up();
        Self { start: Self::now(), _turn }
    }

    fn now() -> [usize; 2] {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        ["VmRSS:", "VmSize:"].map(|name| {
            let kibibytes = status.lines().find_map(|line| line.strip_prefix(name)?.strip_suffix("kB"));
            kibibytes.unwrap().trim().parse::<usize>().unwrap() << 10
        })
    }

    fn growth(&self) -> [usize; 2] {
        let now = Self::now();
        [0, 1].map(|measure| now[measure].saturating_sub(self.start[measure]))
    }
}

/// Sixteen columns of integers, each of which holds its own last digit.
fn digits(rows: usize) -> Source {
    let line = Vec::from_iter((0..16).map(|n| (n % 10).to_string())).join(",") + "\n";
    let names = Vec::from_iter((0..16).map(|n| format!("c{n}"))).join(",");
    Source::bytes(format!("{names}\n{}", line.repeat(rows)))
}

fn options() -> Options {
    Options::new().engine(Engine::Cpu).threads(2)
}

fn assert_one_column_holds_only_itself<B: IntoIterator<Item = RecordBatch>>(read: impl Fn(Source) -> B) {
    const ROWS: usize = 320_000;
    let keep = |_| Vec::from_iter(read(digits(ROWS)).into_iter().map(|batch| batch.column(7).clone()));
    let gauge = Gauge::new(|| drop(keep(0)));
    let kept: Vec<ArrayRef> = (0..6).flat_map(keep).collect();
    let (size, [resident, addresses]) = (6 * ROWS * 8, gauge.growth());
    assert!(resident <= 2 * size + 128 * MB, "{size} bytes keep {resident} resident");
    assert!(addresses <= 2 * size + 256 * MB, "{size} bytes keep {addresses} of address space");
    let values = kept.iter().flat_map(|array| array.as_primitive::<Int64Type>().values());
    assert_eq!(values.filter(|&&value| value == 7).count(), 6 * ROWS);
}

#[test]
fn a_column_from_each_of_six_tables_holds_only_itself() {
    assert_one_column_holds_only_itself(|source| options().read(source).unwrap().into_batches());
}

#[test]
fn a_column_from_each_of_six_streams_holds_only_itself() {
    assert_one_column_holds_only_itself(|source| options().open(source).unwrap().map(Result::unwrap));
}

#[test]
fn small_tables_cost_about_their_size() {
    const ROWS: usize = 1600;
    // Long values make the text of a table as large as its columns.
    let text = format!("a,b\n{}", format!("{0},{0}\n", "x".repeat(60)).repeat(ROWS));
    let read = |_| options().read(Source::bytes(text.clone())).unwrap();
    let gauge = Gauge::new(|| drop(read(0)));
    let tables: Vec<_> = (0..300).map(read).collect();
    let (size, [resident, _]) = (tables.len() * ROWS * 2 * 64, gauge.growth());
    assert!(resident <= size * 13 / 10, "{size} bytes keep {resident} resident");
}
