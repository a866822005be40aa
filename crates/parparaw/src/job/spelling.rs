//! Finds how the columns whose type the user declared are spelt, as with a decimal comma.

use super::Job;
use crate::Result;
use crate::plan::{Nulls, trim_blanks};
use crate::types::Evidence;

/// Gives those columns the spelling that the first input's sample settles.
pub(super) fn settle(job: &mut Job) -> Result<()> {
    if job.options.types.is_empty() && job.options.schema.is_none() {
        return Ok(());
    }
    let Some(section) = job.inputs[0].first_section()? else { return Ok(()) };
    let (layout, machine) = (&section.layout, &section.layout.machine);
    let entry_of_field = job.catalog.enter_unpadded(layout, &job.options)?;
    let (catalog, nulls) = (&mut job.catalog, Nulls::new(&job.options, layout.nulls.as_deref()));

    let mut evidence = vec![Evidence::default(); entry_of_field.len()];
    for record in
        section.sampled_records().filter(|record| record.flaw.is_none() && record.width <= layout.fields)
    {
        for (evidence, field) in evidence.iter_mut().zip(machine.fields(&section.sample, &record)) {
            let value = trim_blanks(&field.bytes);
            if !value.is_empty() && !nulls.spell(value) && str::from_utf8(value).is_ok() {
                *evidence |= catalog.spellings.classify(value);
            }
        }
    }

    let declared = |entry: &Option<usize>| {
        entry
            .map(|entry| &catalog.entries[entry])
            .filter(|entry| !entry.inferred)
            .map(|entry| &entry.converter)
    };
    let columns: Vec<_> = evidence.into_iter().zip(entry_of_field.iter().map(declared)).collect();
    let respelt = catalog.spellings.respell(&columns);
    for (entry, respelt) in
        entry_of_field.into_iter().zip(respelt).filter_map(|(entry, respelt)| entry.zip(respelt))
    {
        (catalog.entries[entry].converter, catalog.entries[entry].notes) = (respelt.converter, respelt.notes);
    }
    Ok(())
}
