//! The CPU engine against the oracle. Two bytes pick a format and options, and the rest are the inputs.
#![no_main]

use std::sync::LazyLock;

use parparaw::{Engine, Options};
use parparaw_tests::{Bytes, Call, Case, Family, Medium, Rng, check};

const FAMILIES: [Family; 6] = [
    Family::WellFormed,
    Family::WithOptions,
    Family::SeveralInputs,
    Family::Dumps,
    Family::Footers,
    Family::Machines,
];

/// What marks a binary file from a later offset than its start.
const LATE_SIGNATURES: [&[u8]; 3] = [b"Standard ", b"1AY&SY", b"ustar"];

/// Of its inputs, each case keeps only the first line: the header that its options name columns of.
static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let rng = &mut Rng::with_seed(0);
    let draw = |family: &Family| {
        let mut case = family.draw(rng);
        let lines = case.inputs[0].0.split_inclusive(|byte| b"\r\n".contains(byte));
        let head = lines.take(1 + case.skip_lines as usize).flatten().take(100).copied().collect();
        case.inputs = vec![Bytes(head)];
        case
    };
    FAMILIES.iter().cycle().take(600).map(draw).collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first_chunk() else { return };
    if LATE_SIGNATURES.iter().any(|signature| text.windows(signature.len()).any(|it| it == *signature)) {
        return;
    }
    let choice = usize::from(u16::from_le_bytes(choice));
    let (case, rng) = (&CASES[choice % CASES.len()], &mut parparaw_fuzz::rng(bytes));
    // The oracle knows no byte-order mark or file signature, so an input starts with a header or a letter.
    let head = if choice / CASES.len() % 4 == 0 { b"k" } else { &case.inputs[0].0[..] };
    let inputs = parparaw_fuzz::inputs(rng, text).into_iter().map(|input| Bytes([head, &input.0].concat()));
    let case = Case { inputs: inputs.collect(), ..case.clone() };

    let call = [Call::Read, Call::Read, Call::Open, Call::Count][rng.usize(..4)];
    let partition_size = 1 + case.size() / 8 + rng.usize(..=case.size() * 3 / 2);
    let engine = Options::new().engine(Engine::Cpu).threads(rng.usize(1..=2)).partition_size(partition_size);
    if let Err(difference) = check(&case, engine, call, Medium::Bytes) {
        panic!("{call:?} in partitions of {partition_size}: {difference}\n{case:?}");
    }
});
