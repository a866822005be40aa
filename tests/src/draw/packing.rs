//! Draws how a case's inputs are compressed.

use super::{one_in, pick, small};
use crate::{Case, Codec, Packing, Rng};

fn packing(rng: &mut Rng, len: usize) -> Option<Packing> {
    let codec = pick(rng, &[None, Some(Codec::Gzip), Some(Codec::Zstd)])?;
    let sized = pick(rng, &[&[false][..], &[false], &[true], &[true], &[true, true, false], &[false, true]]);
    let piece = if one_in(rng, 3) { usize::MAX } else { 1 + len / 12 + small(rng, len) };
    let most = if codec == Codec::Gzip && sized.contains(&true) { Packing::BGZIP_BLOCK } else { usize::MAX };
    Some(Packing { codec, piece: piece.min(most), sized, ends_empty: one_in(rng, 3) })
}

/// Compresses most inputs, all in one way or each in its own.
pub(crate) fn compress(rng: &mut Rng, case: &mut Case) {
    case.packings = case.inputs.iter().map(|input| packing(rng, input.0.len())).collect();
    let longest = (0..case.inputs.len()).max_by_key(|&at| case.inputs[at].0.len());
    if let Some(longest) = longest.filter(|_| one_in(rng, 3)) {
        let packing = case.packings[longest];
        case.packings.fill(packing);
    }
}
