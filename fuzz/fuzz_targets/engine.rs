//! The CPU engine against the oracle. Two bytes draw the format, the options and the partitions, and the
//! rest is the input.
#![no_main]

use parparaw_tests::{Bytes, Call, Case, Family, Medium, Rng, check, cpu};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&seed, text)) = bytes.split_first_chunk() else { return };
    let mut rng = Rng::with_seed(u16::from_le_bytes(seed).into());
    let family = [Family::WellFormed, Family::WithOptions, Family::Machines][rng.usize(..3)];
    let call = [Call::Read, Call::Read, Call::Open, Call::Count][rng.usize(..4)];
    // The oracle knows no byte-order mark or file signature, so the input starts with a letter.
    let case = Case { inputs: vec![Bytes([b"k", text].concat())], ..family.draw(&mut rng) };
    if let Err(difference) = check(&case, cpu(&mut rng, &case), call, Medium::Bytes) {
        panic!("{call:?}: {difference}\n{case:?}");
    }
});
