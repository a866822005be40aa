//! A guess at the schema, from the layouts of all inputs and the samples of a few.

use std::collections::HashSet;
use std::sync::Arc;

use super::catalog::Catalog;
use super::goal::{Extent, Goal};
use super::pass::Pass;
use super::{Job, Scope};
use crate::detect::Layout;
use crate::plan::Purpose;
use crate::schema::{Schema, State, names};
use crate::sections::Head;
use crate::types::{Evidence, Nulls, Poll, Spellings, trim_blanks};
use crate::{Options, Ragged, Result};

/// The files whose samples make the guess.
const SAMPLED_FILES: usize = 4;
/// The records whose values settle the forms.
const FORM_RECORDS: usize = 200;
/// The records whose values suggest the usual type of a column that is text.
const PROBES: usize = 5;

/// Enters a layout's columns, and returns the name of each field.
fn enter(schema: &mut Arc<Schema>, layout: &Layout, options: &Options) -> Result<Vec<String>> {
    let names = names::of(layout, 0, options)?;
    schema.enter(layout, &names, names.len()).map(|()| names)
}

impl Job {
    /// Starts the catalog anew.
    pub(super) fn guess(&self, catalog: &mut Catalog) -> Result<()> {
        *catalog = self.catalog();
        self.detect()?;
        let head = self.documents[0].head()?;
        if let Some(head) =
            head.as_ref().filter(|_| !self.options.types.is_empty() || self.options.schema.is_some())
        {
            catalog.spelling = spelling(&mut catalog.schema, head, &self.options)?;
            respell_declared(catalog);
        }
        let goal = self.samples();
        // Padding adds an input's columns before those of the next, so there the samples enter them.
        if self.options.ragged != Ragged::Pad || goal.limit == Some(0) {
            self.enter_layouts(&mut catalog.schema)?;
        }
        Pass::new(self, catalog, goal.clone())?.finish(self, catalog)?;
        catalog.schema.decide();
        if let Some(head) = head.as_ref().filter(|_| !self.options.all_strings) {
            let input = (self.documents.len() > 1).then(|| self.documents[0].name());
            catalog.advise(head, input, &self.options)?;
        }
        if self.scope == Scope::Table && !self.is_open_ended() {
            catalog.schema.check_mentions()?;
        }
        for column in catalog
            .schema
            .columns()
            .iter()
            .filter(|column| column.state.can_change() && !column.converter.is_text())
        {
            let usual = format!("its first values are {}", column.converter.name());
            catalog.usual_types.insert(Arc::clone(&column.name), usual);
        }
        let Some(head) = head else { return Ok(()) };
        settle_forms(&mut catalog.schema, &head, &self.options)?;
        self.find_misfits(catalog, &head, goal)
    }

    /// In place of a guess, starts from that of a job with more inputs, which `teach` tells.
    pub(super) fn take_over(
        &self,
        catalog: &mut Catalog,
        teach: impl FnOnce(&mut Catalog) -> Result<()>,
    ) -> Result<()> {
        self.enter_layouts(&mut catalog.schema)?;
        teach(catalog)?;
        respell_declared(catalog);
        catalog.schema.decide();
        if self.options.infer_rows.is_some() {
            catalog.schema.make_final();
        }
        self.documents[0]
            .head()?
            .map_or(Ok(()), |head| settle_forms(&mut catalog.schema, &head, &self.options))
    }

    /// The pass over the samples. A pipe's is always among them, since a stream's types may have no more to go by.
    fn samples(&self) -> Goal {
        let goal = Goal::deciding(self, Purpose::Survey, Extent::Sample);
        let count = self.documents.len();
        let step = if self.options.ragged == Ragged::Pad { 1 } else { count.div_ceil(SAMPLED_FILES) };
        let inputs = (0..count).filter(|&input| input % step == 0 || self.documents[input].input.is_pipe());
        // Under a limit, it is not known yet which inputs' samples are among the records kept.
        let limit = goal.limit.map(|limit| if count > 1 { 0 } else { limit });
        Goal { inputs: Some(inputs.map(|input| (input, None)).collect()), limit, ..goal }
    }

    fn enter_layouts(&self, schema: &mut Arc<Schema>) -> Result<()> {
        let mut entered = HashSet::new();
        for document in self.documents.iter() {
            let outline = document.detect()?;
            if outline.has_sections && entered.insert(Arc::as_ptr(&outline.layout)) {
                enter(schema, &outline.layout, &self.options)
                    .map_err(|error| error.in_file(document.name()))?;
            }
        }
        Ok(())
    }

    /// Finds the text columns that are mostly of another type, as under a row of units. For that, the
    /// samples are surveyed again with each taken to be of the type that some of its values have.
    fn find_misfits(&self, catalog: &mut Catalog, head: &Head, samples: Goal) -> Result<()> {
        let is_text = |column: &&crate::schema::Column| {
            !matches!(column.state, State::Declared | State::Blank) && column.converter.is_text()
        };
        if !catalog.schema.columns().iter().any(|column| is_text(&column)) {
            return Ok(());
        }
        let records: Vec<_> =
            head.records().take(samples.limit.map_or(100, |limit| limit.min(100) as usize)).collect();
        let probes = records.iter().rev().step_by(records.len().div_ceil(PROBES).max(1));
        let probes: Vec<Vec<_>> =
            probes.map(|record| head.layout.machine.fields(&head.sample.bytes, record).collect()).collect();

        let (spellings, mut supposed, mut suspects) =
            (&catalog.schema.spellings, catalog.clone(), HashSet::new());
        for (field, name) in names::of(&head.layout, 0, &self.options)?.iter().enumerate() {
            let values = probes.iter().filter_map(|fields| Some(&fields.get(field)?.bytes[..]));
            if catalog.schema.column(name).filter(is_text).is_some()
                && let Some(evidence) = usual_evidence(spellings, values)
                && let Some(column) = supposed.schema.column_mut(name)
            {
                (column.state, column.evidence) = (State::Guessed, evidence);
                column.converter = spellings.infer_alone(evidence);
                suspects.insert(Arc::clone(&column.name));
            }
        }
        if suspects.is_empty() {
            return Ok(());
        }
        let goal = Goal { only: Some(suspects.clone()), ..samples };
        let tallies = Pass::new(self, &supposed, goal)?.finish(self, &mut supposed)?.tallies;
        for name in suspects {
            if tallies.get(&name).is_some_and(|&(values, misfits)| 2 * misfits < values)
                && let Some((misfit, column)) =
                    supposed.misfits.remove(&name).zip(supposed.schema.column(&name))
            {
                catalog.misfits.insert(Arc::clone(&name), misfit);
                catalog.usual_types.insert(name, format!("most values are {}", column.converter.name()));
            }
        }
        Ok(())
    }
}

/// The evidence of most of these values, if that is not of text.
fn usual_evidence<'a>(
    spellings: &Spellings,
    values: impl DoubleEndedIterator<Item = &'a [u8]>,
) -> Option<Evidence> {
    let is_typed = |evidence: &Evidence| !spellings.infer_alone(*evidence).is_text();
    let values = values.map(trim_blanks).filter(|value| !value.is_empty() && value.is_ascii());
    let mut typed = values.map(|value| spellings.classify(value)).filter(is_typed);
    let first = typed.next_back()?;
    Some(typed.fold(first, |most, other| Some(Evidence(most.0 | other.0)).filter(is_typed).unwrap_or(most)))
}

/// Gives each column the form of most of its first values that have one.
fn settle_forms(schema: &mut Arc<Schema>, head: &Head, options: &Options) -> Result<()> {
    let (known, names) = (Arc::clone(schema), names::of(&head.layout, 0, options)?);
    let poll = |name: &String| {
        Some((known.column(name).filter(|column| column.converter.has_forms())?, Poll::default()))
    };
    let mut polls: Vec<_> = names.iter().map(poll).collect();
    let width = polls.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    for record in head.records().take(if width == 0 { 0 } else { FORM_RECORDS }) {
        for (poll, field) in
            polls[..width].iter_mut().zip(head.layout.machine.fields(&head.sample.bytes, &record))
        {
            let value = trim_blanks(&field.bytes);
            if let Some((column, poll)) =
                poll.as_mut().filter(|(column, _)| column.converter.is_telling(value))
            {
                poll.show(&column.converter, value);
            }
        }
    }
    for (column, poll) in polls.iter().flatten() {
        schema.elect_form(&column.name, &column.converter, poll, 0);
    }
    Ok(())
}

/// Enters a sample's columns, and returns what the values of each field show.
fn spelling(schema: &mut Arc<Schema>, head: &Head, options: &Options) -> Result<Vec<(String, Evidence)>> {
    let layout = &*head.layout;
    let (names, nulls) = (enter(schema, layout, options)?, Nulls::new(options, layout.nulls.as_deref()));
    // A declared number may have a currency sign or the like, which does not hide its separators.
    let (mut evidence, tidied) = (vec![Evidence::default(); names.len()], schema.spellings.tidied());
    let is_declared =
        |name: &String| schema.column(name).is_some_and(|column| column.state == State::Declared);
    let spellings: Vec<_> =
        names.iter().map(|name| if is_declared(name) { &tidied } else { &schema.spellings }).collect();
    for record in head.records().filter(|record| record.flaw.is_none() && record.width <= layout.fields) {
        for ((evidence, spellings), field) in
            evidence.iter_mut().zip(&spellings).zip(layout.machine.fields(&head.sample.bytes, &record))
        {
            let value = trim_blanks(&field.bytes);
            if !value.is_empty() && !nulls.spell(value) && str::from_utf8(value).is_ok() {
                *evidence |= spellings.classify(value);
            }
        }
    }
    Ok(names.into_iter().zip(evidence).collect())
}

/// Gives the columns whose type is declared the spelling that the sample settles, as with a decimal comma.
fn respell_declared(Catalog { schema, spelling, .. }: &mut Catalog) {
    let declared = |name: &String| {
        schema.column(name).filter(|column| column.state == State::Declared).map(|column| &column.converter)
    };
    let respelt = schema
        .spellings
        .respell(&Vec::from_iter(spelling.iter().map(|(name, evidence)| (*evidence, declared(name)))));
    for ((name, _), respelt) in spelling.iter().zip(respelt) {
        if let Some((respelt, column)) = respelt.and_then(|respelt| Some((respelt, schema.column_mut(name)?)))
        {
            (column.converter, column.notes) = (respelt.converter, respelt.notes);
        }
    }
}
