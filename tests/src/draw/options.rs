//! Draws options that bear on a case's text.

use parparaw::{OnError, Ragged};

use super::text::Column;
use super::{one_in, pick, small};
use crate::{Case, Encoding, Rng};

/// A few numbers and runs of numbers, each of which starts between `least` and `most`.
fn numbers(rng: &mut Rng, least: u64, most: u64) -> Vec<u64> {
    let run = |_| {
        let first = rng.u64(least..=least.max(most));
        first..=first + small(rng, (most as usize / 4).min(50)) as u64
    };
    (0..3).flat_map(run).collect()
}

/// The options that need no column's name. With `forgiving`, most choices read on past bad records.
pub(super) fn for_records(rng: &mut Rng, case: &mut Case, forgiving: bool) {
    let lines = 1 + case.inputs[0].0.iter().filter(|byte| b"\r\n".contains(byte)).count() as u64 * 3 / 4;
    if one_in(rng, 4) {
        case.encoding = pick(rng, &[Encoding::MarkedUtf8, Encoding::MarkedUtf16Le, Encoding::Utf16Be]);
    }
    case.limit = one_in(rng, 5).then(|| rng.u64(..=lines));
    if one_in(rng, 5) {
        case.drop_records = numbers(rng, 1, lines);
    }
    if one_in(rng, 6) {
        case.drop_lines = numbers(rng, 1 + u64::from(case.header), lines);
    }
    if one_in(rng, 8) {
        case.skip_lines = rng.u64(1..=2);
        let title = pick(rng, &["a \"title\n", "x\r\n", "\n"]).repeat(case.skip_lines as usize);
        case.inputs.iter_mut().for_each(|input| drop(input.0.splice(..0, title.bytes())));
        case.drop_lines.iter_mut().for_each(|line| *line += case.skip_lines);
    }
    case.trim = one_in(rng, 5);
    case.skip_empty_records = one_in(rng, 4);
    case.all_strings = one_in(rng, 8);
    case.narrow = one_in(rng, 4);
    case.infer_rows = one_in(rng, 8).then(|| rng.u64(1..=lines));
    if one_in(rng, 5) {
        case.nulls =
            (0..rng.u8(1..=2)).map(|_| pick(rng, &["NA", "-", "0", "", "x", "true"]).into()).collect();
    }
    case.ragged = if one_in(rng, 3) { Ragged::Pad } else { Ragged::Fail };
    case.on_error = pick(rng, &[OnError::Fail, OnError::Skip, OnError::Null]);
    if forgiving && rng.bool() {
        case.on_error = OnError::Skip;
    }
    case.rejects = case.on_error != OnError::Fail && rng.bool();
    case.max_record_size = one_in(rng, 10).then(|| rng.usize(1..=1 + 4 * case.size() / lines as usize));
}

/// The options that name columns.
pub(super) fn for_columns(rng: &mut Rng, case: &mut Case, columns: &[Column]) {
    if one_in(rng, 4) {
        let mut names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
        rng.shuffle(&mut names);
        names.truncate(rng.usize(1..=names.len()));
        case.columns = Some(names);
    }
    let (declares, fills) = (pick(rng, &[0, 0, 2, 4]), pick(rng, &[0, 0, 0, 2]));
    for Column { name, kind, .. } in columns {
        let declared = (rng.u8(..4) < declares).then(|| kind.declared(rng));
        case.types.extend(declared.map(|declared| (name.clone(), declared)));
        if rng.u8(..4) < fills {
            case.defaults.push((name.clone(), kind.default(declared.is_some(), rng)));
        }
    }
}
