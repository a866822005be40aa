//! Makes a failing case small enough to read.

use std::time::{Duration, Instant};

use crate::Case;

/// Shrinking ends after this long, with what it has by then.
const PATIENCE: Duration = Duration::from_secs(20);

/// Each takes one option away.
const SIMPLER: &[fn(&mut Case)] = &[
    |case| case.encoding = Default::default(),
    |case| case.packings.clear(),
    |case| case.forms.iter_mut().for_each(|form| form.encoding = Default::default()),
    |case| case.trim = false,
    |case| case.columns = None,
    |case| case.limit = None,
    |case| case.skip_lines = 0,
    |case| case.drop_lines.clear(),
    |case| case.drop_records.clear(),
    |case| case.skip_empty_records = false,
    |case| case.types.clear(),
    |case| case.types.truncate(1),
    |case| case.types.truncate(case.types.len().saturating_sub(1)),
    |case| case.narrow = false,
    |case| case.infer_rows = None,
    |case| case.nulls.clear(),
    |case| case.defaults.clear(),
    |case| case.ragged = Default::default(),
    |case| case.on_error = Default::default(),
    |case| case.rejects = false,
    |case| case.max_record_size = None,
];

/// Takes options and bytes away for as long as `check` fails, and returns what is left with its failure.
pub(crate) fn shrink(
    case: &Case,
    failure: String,
    check: impl Fn(&Case) -> Result<(), String>,
) -> (Case, String) {
    let (started, mut smallest) = (Instant::now(), (case.clone(), failure));
    let attempt = |smallest: &mut (Case, String), change: &dyn Fn(&mut Case)| {
        if started.elapsed() > PATIENCE {
            return false;
        }
        let mut case = smallest.0.clone();
        change(&mut case);
        let failure = if case == smallest.0 { None } else { check(&case).err() };
        failure.map(|failure| *smallest = (case, failure)).is_some()
    };
    for _ in 0..2 {
        for change in SIMPLER {
            attempt(&mut smallest, change);
        }
        for input in (0..smallest.0.inputs.len()).rev() {
            attempt(&mut smallest, &|case| case.remove_input(input));
        }
        // Without some of its bytes, an input may no longer show its form.
        for input in (0..smallest.0.inputs.len()).filter(|_| case.forms.is_empty()) {
            let mut run = smallest.0.inputs[input].0.len();
            while run > 0 {
                let mut start = 0;
                while start + run <= smallest.0.inputs[input].0.len() {
                    if !attempt(&mut smallest, &|case| drop(case.inputs[input].0.drain(start..start + run))) {
                        start += run;
                    }
                }
                run = run * 2 / 3;
            }
        }
    }
    smallest
}
