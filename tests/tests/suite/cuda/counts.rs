//! The simulator's counts for the default options stay where they were tuned to.

use parparaw::Options;
use parparaw_datasets::Dataset;

use super::{generate, kernels, read_as_the_cpu};

const KEYS: [&str; 3] = ["global_bytes", "request_bytes", "warp_instructions"];
/// What the direct path may cost for each byte of input.
const BUDGETS: [f64; 3] = [8.0, 16.0, 3.0];

/// The counts of all kernels for each byte of `text`.
fn per_byte(text: &[u8]) -> [f64; 3] {
    let kernels = kernels(|| drop(read_as_the_cpu(&Options::new(), text)));
    let total = |key| kernels.values().map(|counts| counts[key].as_f64().unwrap()).sum::<f64>();
    KEYS.map(|key| total(key) / text.len() as f64)
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn counts_stay_within_the_budgets_and_grow_by_at_most_a_tenth() {
    let recorded = [(Dataset::Taxi, [7.89, 10.7, 2.85]), (Dataset::Reviews, [6.81, 12.8, 2.5])];
    for (dataset, recorded) in recorded {
        let counts = per_byte(&generate(dataset, 1_000_000));
        println!("{dataset:?}: {counts:?}");
        for (at, key) in KEYS.iter().enumerate() {
            assert!(
                counts[at] <= BUDGETS[at].min(recorded[at] * 1.1),
                "{key} of {dataset:?} grew: {counts:?}"
            );
        }
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn counts_are_the_same_on_every_run() {
    let text = generate(Dataset::Reviews, 60_000);
    assert_eq!(per_byte(&text), per_byte(&text));
}
