//! The columns of the table: which there are, what is known of each, and the type that follows from that.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{Field, Schema, SchemaRef};

use super::declared::Declared;
use super::{messages, names};
use crate::error::quoted;
use crate::format::Delimiter;
use crate::input::Layout;
use crate::plan::{Column, Facts};
use crate::types::{Converter, Evidence, Inferred, Spellings};
use crate::{ColumnType, Error, Note, Options, Result};

/// A value that does not fit the type of most of its column.
#[derive(Clone)]
pub(super) struct Oddity {
    /// Where it stands, as in "line 5".
    pub place: String,
    pub value: Vec<u8>,
    pub usual_type: String,
}

/// The values of a column that one pass has surveyed.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub surveyed: u64,
    pub misfits: u64,
    pub first_misfit: Option<Oddity>,
}

pub(super) struct Entry {
    pub name: String,
    pub converter: Converter,
    /// The type comes from the values.
    pub inferred: bool,
    /// The column is checked, but is no part of the table so far. It is the field after a trailing delimiter,
    /// while that is empty, or one that only skipped records have.
    pub spare: bool,
    /// Values that fit could still change the type.
    pub open: bool,
    /// A value has not fitted, or none has been looked at, so the column needs a survey.
    pub doubted: bool,
    /// The evidence is that of all values.
    pub complete: bool,
    pub tally: Tally,
    /// The first value that keeps a mostly typed column text.
    pub oddity: Option<Oddity>,
    /// The first of several inputs that lacks the column.
    pub missing_from: Option<String>,
    pub evidence: Evidence,
    /// No value can change the type.
    closed: bool,
    pub notes: Vec<String>,
    default: Option<Box<[u8]>>,
    place: usize,
}

impl Entry {
    /// The column of a plan. With `fixed`, what was inferred is final.
    pub fn column(&self, field: Option<usize>, fixed: bool) -> Column {
        Column {
            field,
            converter: self.converter.clone(),
            fixed: !self.inferred || fixed,
            survey: self.spare || (self.open && !self.complete && !fixed),
            default: self.default.clone(),
        }
    }

    pub fn learn(&mut self, facts: &Facts) {
        self.evidence |= facts.evidence;
        self.tally.surveyed += facts.surveyed;
        self.tally.misfits += facts.misfits;
    }
}

/// A number of fields for each input and section, by their positions.
pub(super) type Widths = HashMap<(usize, usize), usize>;

/// The selected columns of all inputs, matched by name.
pub(super) struct Catalog {
    pub spellings: Spellings,
    /// In the order in which they were met.
    pub entries: Vec<Entry>,
    /// Under `--ragged pad`, the most fields in a record that is kept.
    pub widths: Widths,
    declared: Declared,
    /// All columns' names, with the entries of those that are selected.
    known: HashMap<String, Option<usize>>,
    all_names: Vec<String>,
}

impl Catalog {
    pub fn new(options: &Options) -> Result<Self> {
        let spellings = Spellings::new(options)?;
        let declared = Declared::new(options, &spellings)?;
        let (widths, known) = Default::default();
        Ok(Self { spellings, entries: Vec::new(), widths, declared, known, all_names: Vec::new() })
    }

    /// Enters a section's columns, and returns the entry of each field that is selected. The fields from
    /// `width` on are spare.
    pub fn enter(&mut self, layout: &Layout, names: Vec<String>, width: usize) -> Result<Vec<Option<usize>>> {
        if layout.dialect.as_ref().is_some_and(|dialect| dialect.delimiter == Delimiter::Text(vec![b';'])) {
            self.spellings = self.spellings.clone().with_semicolons(true);
        }
        let trailing = (layout.trailing_delimiter && width == layout.fields).then(|| layout.fields - 1);
        let enter = |(field, name): (usize, String)| {
            let is_spare =
                field >= width || (Some(field) == trailing && name == format!("column_{}", field + 1));
            self.entry(name, is_spare, layout.types.get(field).copied().flatten())
        };
        names.into_iter().enumerate().map(enter).collect()
    }

    /// Enters the columns that a section has without padding.
    pub fn enter_unpadded(&mut self, layout: &Layout, options: &Options) -> Result<Vec<Option<usize>>> {
        let names = names::of(layout, 0, options)?;
        let width = names.len();
        self.enter(layout, names, width)
    }

    /// The entry of a column, if it is selected. A new name is added.
    fn entry(&mut self, name: String, spare: bool, by_format: Option<ColumnType>) -> Result<Option<usize>> {
        if let Some(&known) = self.known.get(&name) {
            known.into_iter().for_each(|entry| self.entries[entry].spare &= spare);
            return Ok(known);
        }
        let entry = self.add(&name, spare, by_format)?;
        self.all_names.push(name.clone());
        self.known.insert(name, entry);
        Ok(entry)
    }

    fn add(&mut self, name: &str, spare: bool, by_format: Option<ColumnType>) -> Result<Option<usize>> {
        let Some(place) = self.declared.place(name, self.all_names.len()) else { return Ok(None) };
        let declared = self.declared.converter(name, by_format, &self.spellings)?;
        let inferred = declared.is_none();
        self.entries.push(Entry {
            name: name.to_owned(),
            converter: declared.unwrap_or_else(Converter::text),
            inferred,
            spare: spare && !self.declared.selects() && !self.declared.has_type(name),
            open: inferred,
            doubted: inferred,
            complete: false,
            tally: Tally::default(),
            oddity: None,
            missing_from: None,
            evidence: Evidence::default(),
            closed: !inferred,
            notes: Vec::new(),
            default: self.declared.default_of(name),
            place,
        });
        Ok(Some(self.entries.len() - 1))
    }

    /// Fails if an option names a column that no input has.
    pub fn check_mentions(&self) -> Result<()> {
        let Some((option, name)) =
            self.declared.mentions.iter().find(|(_, name)| !self.known.contains_key(name))
        else {
            return Ok(());
        };
        let columns = names::list(self.all_names.iter().map(String::as_str));
        Err(Error::usage(format!("{option} names {}, but the columns are {columns}", quoted(name))))
    }

    /// Whether the user gave every column's type, so that no value needs a look.
    pub fn is_declared(&self) -> bool {
        self.entries.iter().all(|entry| self.declared.has_type(&entry.name))
    }

    fn inferences(&mut self) -> impl Iterator<Item = (&mut Entry, Inferred)> {
        let evidence: Vec<_> =
            self.entries.iter().filter(|entry| entry.inferred).map(|entry| entry.evidence).collect();
        self.entries.iter_mut().filter(|entry| entry.inferred).zip(self.spellings.infer(&evidence))
    }

    /// Takes up the notes that converting has given cause for, and leaves the types as they are.
    pub fn refresh_notes(&mut self) {
        for (entry, inferred) in
            self.inferences().filter(|(entry, inferred)| entry.converter == inferred.converter)
        {
            entry.notes = inferred.notes;
        }
    }

    /// Infers the types from the evidence so far. Returns whether one changed without its column's evidence
    /// being complete, so that it is still a guess.
    pub fn infer(&mut self) -> bool {
        let mut guessed = false;
        for (entry, inferred) in self.inferences() {
            guessed |=
                !entry.complete && (inferred.converter != entry.converter || (inferred.open && !entry.open));
            Inferred {
                converter: entry.converter,
                open: entry.open,
                closed: entry.closed,
                notes: entry.notes,
            } = inferred;
        }
        guessed
    }

    /// Marks for a survey each column whose type a value could change.
    pub fn doubt_all(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.doubted = !entry.closed);
    }

    /// Takes in columns that were seen elsewhere, in their order, each with its evidence and whether it is spare.
    pub fn adopt<'a>(&mut self, columns: impl Iterator<Item = (&'a str, Evidence, bool)>) -> Result<()> {
        for (position, (name, evidence, spare)) in columns.enumerate() {
            let Some(entry) = self.entry(name.to_owned(), spare, None)? else { continue };
            self.entries[entry].evidence |= evidence;
            self.entries[entry].place = self.declared.place(name, position).unwrap_or(position);
        }
        Ok(())
    }

    /// Starts a pass's counts.
    pub fn start_tallies(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.tally = Tally::default());
    }

    /// Draws what follows from a pass's counts.
    pub fn end_tallies(&mut self) {
        for entry in &mut self.entries {
            let Tally { surveyed, misfits, first_misfit } = std::mem::take(&mut entry.tally);
            entry.spare &= surveyed == 0;
            if first_misfit.is_some() {
                entry.oddity = first_misfit.filter(|_| 2 * misfits < surveyed);
            }
        }
    }

    /// The entries of the table's columns, in its order.
    pub fn visible(&self) -> Vec<usize> {
        let mut visible: Vec<usize> =
            (0..self.entries.len()).filter(|&entry| !self.entries[entry].spare).collect();
        visible.sort_by_key(|&entry| self.entries[entry].place);
        visible
    }

    /// The name and converter of each of the table's columns.
    pub fn types(&self) -> Vec<(String, Converter)> {
        let entries = self.visible().into_iter().map(|entry| &self.entries[entry]);
        entries.map(|entry| (entry.name.clone(), entry.converter.clone())).collect()
    }

    pub fn schema(&self) -> SchemaRef {
        let field =
            |(name, converter): (String, Converter)| Field::new(name, converter.data_type().clone(), true);
        Arc::new(Schema::new(self.types().into_iter().map(field).collect::<Vec<_>>()))
    }

    /// The notes on columns. Columns with the same note share it.
    pub fn notes(&self) -> Vec<Note> {
        let mut notes = Vec::new();
        for entry in self.visible().into_iter().map(|entry| &self.entries[entry]) {
            let oddity = entry.oddity.iter().filter(|_| entry.converter.is_text());
            let oddity = oddity.map(|Oddity { place, value, usual_type }| {
                let value = quoted(value);
                format!(
                    "stays text because of {value} on {place}, though most values are {usual_type}; \
                     --drop-lines, --null or --type changes that"
                )
            });
            let missing = entry
                .missing_from
                .iter()
                .map(|input| format!("is missing from {input}, whose rows have no value there"));
            notes.extend(
                entry.notes.iter().cloned().chain(oddity).chain(missing).map(|note| (note, &*entry.name)),
            );
        }
        let notes = messages::group(notes);
        const SHOWN: usize = 30;
        let more = notes
            .len()
            .checked_sub(SHOWN + 1)
            .map(|more| Note(format!("{} more notes on columns are not shown", more + 1)));
        let word = |(note, columns): (String, Vec<&str>)| {
            let subject = if columns.len() > 1 { "each of the columns" } else { "column" };
            Note(format!("{subject} {} {note}", names::list(columns)))
        };
        notes.into_iter().take(SHOWN).map(word).chain(more).collect()
    }
}
