//! Holds an engine to the oracle.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parparaw::{Compression, Container, Engine, Options};

use crate::draw::{compress, pick, small};
use crate::oracle::{self, Unspecified};
use crate::outcome::difference;
use crate::shrink::shrink;
use crate::{Call, Case, Failure, Family, Medium, Outcome, Rng, Table, run};

/// Draws settings of the CPU engine. Short inputs get partitions so tiny that a boundary falls on every
/// byte. Long ones also get partitions of several strips.
pub fn cpu(rng: &mut Rng, case: &Case) -> Options {
    let options = Options::new().engine(Engine::Cpu).threads(rng.usize(1..=5));
    let least = 1 + case.size() / 200;
    match rng.u8(..8) {
        0 | 1 => options,
        2 | 3 => options.partition_size(least + rng.usize(..=case.size())),
        4 => options.partition_size(least),
        _ => options.partition_size(least + small(rng, 16 * least)),
    }
}

/// The oracle's answer, or for a case with detection what one thread gives for the input in one piece.
fn expected(case: &Case, call: Call) -> Result<Outcome, Unspecified> {
    let without_columns = |table| Table { columns: Vec::new(), rows: Vec::new(), ..table };
    match call {
        _ if case.detected => {
            let in_one_piece =
                Options::new().engine(Engine::Cpu).threads(1).partition_size(1 + 4 * case.size());
            let call = if matches!(call, Call::Open | Call::Convert(..)) { Call::Read } else { call };
            Ok(run(case, in_one_piece, call, Medium::Bytes).map_err(Failure::from))
        }
        Call::Read | Call::Open | Call::Convert(..) => oracle::read(case),
        Call::Validate => oracle::read(case).map(|outcome| outcome.map(without_columns)),
        Call::Count => oracle::count(case),
    }
}

fn compare(
    case: &Case,
    expected: &Outcome,
    engine: Options,
    call: Call,
    medium: Medium,
) -> Result<(), String> {
    let actual = catch_unwind(AssertUnwindSafe(|| run(case, engine, call, medium))).or(Err("it panicked"))?;
    let message = actual.as_ref().err().map(|error| format!("\n{error}")).unwrap_or_default();
    difference(expected, &actual.map_err(Failure::from))
        .map_or(Ok(()), |difference| Err(difference + &message))
}

/// Runs one case with the options of an `engine`. It passes if the oracle has no opinion.
///
/// # Errors
/// The first difference between the product and the oracle.
pub fn check(case: &Case, engine: Options, call: Call, medium: Medium) -> Result<(), String> {
    expected(case, call).map_or(Ok(()), |expected| compare(case, &expected, engine, call, medium))
}

fn seeds(cases: u64) -> Range<u64> {
    let Ok(range) = std::env::var("PARPARAW_CASES") else { return 0..cases };
    let parse = |(first, end): (&str, &str)| Some(first.parse().ok()?..end.parse().ok()?);
    range.split_once("..").and_then(parse).expect("PARPARAW_CASES is a range such as 1000..5000")
}

const FILES: [Call; 7] = [
    Call::Convert(Container::Arrow, Compression::None),
    Call::Convert(Container::Arrow, Compression::None),
    Call::Convert(Container::Arrow, Compression::Lz4),
    Call::Convert(Container::Arrow, Compression::Zstd),
    Call::Convert(Container::ArrowStream, Compression::None),
    Call::Convert(Container::Parquet, Compression::Snappy),
    Call::Convert(Container::Parquet, Compression::None),
];

/// Checks so many cases of a family, each with a call and a medium drawn for it. Some that give a table are
/// also converted to a file, and some of those from compressed inputs.
///
/// `engine` draws the engine's options, as [`cpu`] does. It is called on this thread before every run, so
/// it may also set up a device.
///
/// # Panics
/// At the first difference, with the smallest case found that still shows one.
pub fn hold(family: Family, cases: u64, engine: impl Fn(&mut Rng, &Case) -> Options) {
    let (seeds, mut tables) = (seeds(cases), 0);
    for seed in seeds.clone() {
        let mut rng = Rng::with_seed(seed ^ ((family as u64) << 56));
        let call =
            pick(&mut rng, &[Call::Read, Call::Read, Call::Read, Call::Open, Call::Validate, Call::Count]);
        let draws = std::iter::repeat_with(|| family.draw(&mut rng)).take(100);
        let mut decided = draws.filter_map(|case| Some((expected(&case, call).ok()?, case)));
        let (outcome, case) = decided.next().expect("the oracle has an opinion on most cases");
        tables += u64::from(outcome.as_ref().is_ok_and(|table| table.records > 0));

        let trickle = Medium::Reader(1 + case.size() / 100 + small(&mut rng, case.size()));
        let medium = pick(&mut rng, &[Medium::Bytes, Medium::Bytes, Medium::File, trickle]);
        let run = |case: &Case, call: Call| {
            let options = || engine(&mut rng.clone(), case);
            if let Err(difference) = compare(case, &outcome, options(), call, medium) {
                let (case, difference) =
                    shrink(case, difference, |case| check(case, options(), call, medium));
                panic!(
                    "{family:?} case {seed}, {call:?} from {medium:?}: {difference}\n{case:?}\n{:?}",
                    options()
                );
            }
        };
        run(&case, call);

        let mut rng = rng.clone().fork();
        let widens = matches!(family, Family::Widening | Family::UnlikeInputs | Family::LateChanges);
        if matches!(call, Call::Read | Call::Open) && (widens || rng.u8(..3) == 0) {
            let mut case = case.clone();
            if rng.bool() {
                compress(&mut rng, &mut case);
            }
            run(&case, pick(&mut rng, &FILES));
        }
    }
    let cases = seeds.end - seeds.start;
    assert!(
        cases < 20 || 4 * tables >= cases,
        "only {tables} of {cases} cases give rows, so little is compared"
    );
}
