//! The calls that both commands are given.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use parparaw_tests::{Case, Family, Rng, Syntax};

use crate::{Call, flags};

/// How many cases are drawn of each family.
const FAMILIES: [(Family, u64); 14] = [
    (Family::WellFormed, 100),
    (Family::WithOptions, 100),
    (Family::Damaged, 60),
    (Family::Noise, 40),
    (Family::SeveralInputs, 40),
    (Family::Wide, 6),
    (Family::LongFields, 6),
    (Family::Long, 10),
    (Family::Machines, 60),
    (Family::Detected, 100),
    (Family::Widening, 10),
    (Family::UnlikeInputs, 30),
    (Family::LateChanges, 10),
    (Family::Footers, 30),
];

/// Each file with no flags, and with the format file of the same name if it has one.
pub fn files(paths: &[PathBuf]) -> Result<Vec<Call>> {
    let mut calls = Vec::new();
    for path in paths {
        if fs::metadata(path).with_context(|| format!("cannot read {}", path.display()))?.is_dir() {
            let entries = fs::read_dir(path).with_context(|| format!("cannot list {}", path.display()))?;
            let mut entries = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
            entries.sort();
            calls.extend(files(&entries)?);
        } else if path.extension() != Some("toml".as_ref()) {
            calls.push(vec![path.into()]);
            let format = path.with_extension("toml");
            if format.is_file() {
                calls.push(vec![path.into(), "--format".into(), format.into()]);
            }
        }
    }
    Ok(calls)
}

/// Writes the cases of each family into `folder`. Every run draws the same.
pub fn drawn(folder: &Path) -> Result<Vec<(String, Vec<Call>)>> {
    fs::create_dir_all(folder)?;
    let of_family = |(family, cases): (Family, u64)| {
        let (mut rng, mut calls) = (Rng::with_seed(family as u64), Vec::new());
        for number in 0..cases {
            calls.extend(store(&family.draw(&mut rng), &folder.join(format!("{family:?}-{number}")))?);
        }
        Ok((format!("{family:?}"), calls))
    };
    FAMILIES.into_iter().map(of_family).collect()
}

/// The calls for a case: with its options, and with none, which leaves all to detection.
fn store(case: &Case, stem: &Path) -> Result<Vec<Call>> {
    let mut inputs = Call::new();
    for (number, bytes) in case.stored().into_iter().enumerate() {
        let path = stem.with_extension(format!("{number}.csv"));
        fs::write(&path, bytes)?;
        inputs.push(path.into());
    }
    let mut with_options = inputs.clone();
    with_options.extend(flags::of_case(case).into_iter().map(OsString::from));
    if let Syntax::Machine(machine) = &case.syntax {
        let format = stem.with_extension("toml");
        fs::write(&format, flags::format_file(machine))?;
        with_options.extend(["--format".into(), format.into()]);
        return Ok(vec![with_options]);
    }
    Ok(vec![with_options, inputs])
}
