//! Finds the text columns of a sample that are mostly of another type, as under a row of units.

use super::Job;
use super::pass::{Extent, Goal, Pass, Purpose};
use crate::Result;
use crate::plan::trim_blanks;
use crate::types::Converter;

/// The records whose values suggest a column's usual type.
const PROBES: usize = 5;

/// The type of most of these values, if that is not text.
fn usual_type(job: &Job, values: &[&[u8]]) -> Option<Converter> {
    let spellings = &job.catalog.spellings;
    let infer = |evidence| {
        Some(spellings.infer(&[evidence]).remove(0).converter).filter(|converter| !converter.is_text())
    };
    let values =
        values.iter().map(|value| trim_blanks(value)).filter(|value| !value.is_empty() && value.is_ascii());
    let mut typed =
        values.map(|value| spellings.classify(value)).filter(|&evidence| infer(evidence).is_some());
    let mut evidence = typed.next_back()?;
    for other in typed {
        let mut both = evidence;
        both |= other;
        evidence = if infer(both).is_some() { both } else { evidence };
    }
    infer(evidence)
}

/// Surveys the samples again, with each text column taken to be of the type that some of its values have.
pub(super) fn find(job: &mut Job, limit: Option<u64>) -> Result<()> {
    let is_text = |job: &Job, entry: usize| {
        job.catalog.entries[entry].inferred && job.catalog.entries[entry].converter.is_text()
    };
    if !(0..job.catalog.entries.len()).any(|entry| is_text(job, entry)) {
        return Ok(());
    }
    let Some(section) = job.inputs[0].first_section()? else { return Ok(()) };
    let (layout, machine) = (&section.layout, &section.layout.machine);
    let entry_of_field = job.catalog.enter_unpadded(layout, &job.options)?;
    let records: Vec<_> =
        section.sampled_records().take(limit.map_or(100, |limit| limit.min(100) as usize)).collect();
    let probes = records.iter().rev().step_by(records.len().div_ceil(PROBES).max(1));
    let probes: Vec<Vec<_>> =
        probes.map(|record| machine.fields(&section.sample, record).collect()).collect();

    let mut suspects = Vec::new();
    for (field, entry) in entry_of_field.into_iter().enumerate() {
        let Some(entry) = entry.filter(|&entry| is_text(job, entry)) else { continue };
        let values: Vec<_> = probes.iter().filter_map(|fields| Some(&fields.get(field)?.bytes[..])).collect();
        if let Some(converter) = usual_type(job, &values) {
            (job.catalog.entries[entry].converter, job.catalog.entries[entry].doubted) = (converter, true);
            suspects.push(entry);
        }
    }
    drop(section);
    if !suspects.is_empty() {
        let goal = Goal { purpose: Purpose::Survey, extent: Extent::Sample, limit, lists_rejects: false };
        Pass::new(job, goal)?.finish(job)?;
        job.catalog.end_tallies();
    }
    for entry in suspects {
        (job.catalog.entries[entry].converter, job.catalog.entries[entry].doubted) =
            (Converter::text(), false);
    }
    Ok(())
}
