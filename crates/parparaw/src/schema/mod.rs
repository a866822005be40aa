//! The columns of a table, what is known of each, and the types that follow from that.
//!
//! This is pure: a [`Schema`] is a value that follows from the options, the layouts entered and the
//! evidence learnt. Evidence merges in any order, so threads, devices and machines each gather their own,
//! and a worker can tell by itself what a late value does to its column.

mod column;
mod declared;
pub(crate) mod names;
mod repair;

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{Field, SchemaRef};
use parparaw_kernels::value::Form;

pub(crate) use self::column::{Column, State};
use self::declared::Declared;
pub(crate) use self::repair::Repair;
use crate::detect::Layout;
use crate::error::quoted;
use crate::format::Delimiter;
use crate::types::{Converter, Evidence, Poll, Spellings};
use crate::{ColumnType, Error, Options, Result, TimeUnit};

/// The names of all columns, selected or not.
#[derive(Clone, Debug, Default)]
struct Known {
    in_order: Vec<Arc<str>>,
    /// Where each selected one is in [`Schema::columns`].
    positions: HashMap<Arc<str>, Option<usize>>,
}

/// The selected columns of all inputs, matched by name.
///
/// It is shared. The methods that take it as an `Arc` copy it only if they change it, so a new pointer
/// means that something was learnt.
#[derive(Clone, Debug)]
pub(crate) struct Schema {
    pub spellings: Spellings,
    /// In the order in which they were met.
    columns: Vec<Column>,
    known: Arc<Known>,
    declared: Arc<Declared>,
    /// The columns and their types are final, though not all values may have been seen.
    is_final: bool,
}

impl Schema {
    pub fn new(options: &Options) -> Result<Arc<Self>> {
        let spellings = Spellings::new(options)?;
        let declared = Arc::new(Declared::new(options, &spellings)?);
        Ok(Arc::new(Self {
            spellings,
            columns: Vec::new(),
            known: Arc::default(),
            declared,
            is_final: false,
        }))
    }

    /// All selected columns, provisional ones too, in the order in which they were met.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// A selected column's position in [`Schema::columns`].
    pub fn position(&self, name: &str) -> Option<usize> {
        *self.known.positions.get(name)?
    }

    pub fn column(&self, name: &str) -> Option<&Column> {
        self.position(name).map(|position| &self.columns[position])
    }

    /// The table's columns, in its order.
    pub fn shown(&self) -> Vec<&Column> {
        let mut shown: Vec<_> = self.columns.iter().filter(|column| !column.is_provisional).collect();
        shown.sort_by_key(|column| column.place);
        shown
    }

    pub fn to_arrow(&self) -> SchemaRef {
        let field = |column: &Column| Field::new(&*column.name, column.converter.data_type().clone(), true);
        Arc::new(arrow_schema::Schema::new(self.shown().into_iter().map(field).collect::<Vec<_>>()))
    }

    pub fn is_final(&self) -> bool {
        self.is_final
    }

    /// Whether the user gave every column's type, so that no value needs a look.
    pub fn is_declared(&self) -> bool {
        self.columns.iter().all(|column| self.declared.has_type(&column.name))
    }

    /// Whether both have the same columns, and `agree` holds of each pair.
    pub fn agrees_with(&self, other: &Self, agree: impl Fn(&Column, &Column) -> bool) -> bool {
        let is_same = |(one, other): (&Column, &Column)| {
            (&one.name, one.place, one.is_provisional) == (&other.name, other.place, other.is_provisional)
                && agree(one, other)
        };
        std::ptr::eq(self, other)
            || (self.columns.len() == other.columns.len()
                && self.columns.iter().zip(&other.columns).all(is_same))
    }

    /// Whether rows come out the same under both, and as much is known about them.
    pub fn is_like(&self, other: &Self) -> bool {
        self.agrees_with(other, |one, other| (one.state, &one.converter) == (other.state, &other.converter))
    }

    /// Fails if an option names a column that no input has.
    pub fn check_mentions(&self) -> Result<()> {
        let is_unknown = |(_, name): &&(_, String)| !self.known.positions.contains_key(&**name);
        let Some((option, name)) = self.declared.mentions.iter().find(is_unknown) else { return Ok(()) };
        let columns = names::list(self.known.in_order.iter().map(|name| &**name));
        Err(Error::usage(format!("{option} names {}, but the columns are {columns}", quoted(name))))
    }

    /// Spells numbers as is usual where semicolons separate an input's fields.
    pub fn allow_for_semicolons(self: &mut Arc<Self>) {
        if !self.spellings.has_semicolons() {
            Arc::make_mut(self).spellings = self.spellings.clone().with_semicolons(true);
        }
    }

    /// Enters the columns of a section whose fields have these `names`. Those from `width` on are provisional.
    pub fn enter(self: &mut Arc<Self>, layout: &Layout, names: &[String], width: usize) -> Result<()> {
        let delimiter = layout.dialect.as_ref().map(|dialect| &dialect.delimiter);
        if matches!(delimiter, Some(Delimiter::Text(text)) if text == b";") {
            self.allow_for_semicolons();
        }
        let trailing = (layout.trailing_delimiter && width == layout.fields).then(|| layout.fields - 1);
        for (field, name) in names.iter().enumerate() {
            let is_provisional =
                field >= width || (Some(field) == trailing && *name == format!("column_{}", field + 1));
            self.enter_column(name, is_provisional, layout.types.get(field).copied().flatten())?;
        }
        Ok(())
    }

    fn enter_column(
        self: &mut Arc<Self>,
        name: &str,
        is_provisional: bool,
        by_format: Option<ColumnType>,
    ) -> Result<()> {
        match self.known.positions.get(name) {
            Some(&Some(position)) if self.columns[position].is_provisional && !is_provisional => {
                Arc::make_mut(self).columns[position].is_provisional = false;
            }
            Some(_) => {}
            None => Arc::make_mut(self).add(name.into(), is_provisional, by_format)?,
        }
        Ok(())
    }

    fn add(&mut self, name: Arc<str>, is_provisional: bool, by_format: Option<ColumnType>) -> Result<()> {
        let (declared, known) = (&self.declared, Arc::make_mut(&mut self.known));
        let place = declared.place(&name, known.in_order.len());
        if let Some(place) = place {
            let converter = declared.converter(&name, by_format, &self.spellings)?;
            self.columns.push(Column {
                state: if converter.is_some() { State::Declared } else { State::Blank },
                converter: converter.unwrap_or_else(Converter::text),
                form: Form::Plain,
                evidence: Evidence::default(),
                is_provisional: is_provisional && !declared.selects() && !declared.has_type(&name),
                default: declared.default_of(&name),
                notes: Vec::new(),
                place,
                name: Arc::clone(&name),
            });
        }
        known.positions.insert(Arc::clone(&name), place.map(|_| self.columns.len() - 1));
        known.in_order.push(name);
        Ok(())
    }

    /// Takes in columns that were seen elsewhere, in their order, each with its evidence and whether it is provisional.
    pub fn adopt<'a>(
        self: &mut Arc<Self>,
        columns: impl Iterator<Item = (&'a str, Evidence, bool)>,
    ) -> Result<()> {
        for (place, (name, evidence, is_provisional)) in columns.enumerate() {
            self.enter_column(name, is_provisional, None)?;
            self.learn([(name, evidence)]);
            let place = self.declared.place(name, place).unwrap_or(place);
            if let Some(column) = self.column_mut(name) {
                column.place = place;
            }
        }
        Ok(())
    }

    pub fn column_mut(self: &mut Arc<Self>, name: &str) -> Option<&mut Column> {
        self.position(name).map(|position| &mut Arc::make_mut(self).columns[position])
    }

    /// Adds what values of these columns show, and returns whether any of that is new. The types stay.
    pub fn learn<'a>(self: &mut Arc<Self>, evidence: impl IntoIterator<Item = (&'a str, Evidence)>) -> bool {
        let mut has_learnt = false;
        for (name, evidence) in evidence.into_iter().filter(|&(_, evidence)| evidence != Evidence::default())
        {
            if let Some(position) =
                self.position(name).filter(|&at| !self.columns[at].evidence.covers(evidence))
            {
                let column = &mut Arc::make_mut(self).columns[position];
                column.evidence |= evidence;
                (column.is_provisional, has_learnt) = (false, true);
            }
        }
        has_learnt
    }

    /// Takes up the form that `converter` has found in a poll of a column's values, out of so many `rows`.
    /// One that the column has gives way only to that of most rows.
    pub fn elect_form(self: &mut Arc<Self>, name: &str, converter: &Converter, poll: &Poll, rows: u64) {
        let Some((form, column)) = poll.winner().and_then(|form| Some((form, self.column(name)?))) else {
            return;
        };
        let is_vacant = column.form == Form::Plain || 2 * u64::from(poll.values) > rows;
        if is_vacant && form != column.form && converter.shares_forms(&column.converter) {
            self.column_mut(name).into_iter().for_each(|column| column.form = form);
        }
    }

    /// Gives each column the type that its evidence calls for.
    pub fn decide(self: &mut Arc<Self>) {
        self.infer(Column::decide);
    }

    /// As [`Schema::decide`], in the middle of a pass.
    pub fn widen(self: &mut Arc<Self>) {
        self.infer(Column::widen);
    }

    /// Takes up the notes that converting has given cause for, and leaves the types as they are.
    pub fn refresh_notes(self: &mut Arc<Self>) {
        self.infer(|column, inferred| {
            if column.converter == inferred.converter {
                column.notes = inferred.notes;
            }
        });
    }

    fn infer(self: &mut Arc<Self>, apply: impl Fn(&mut Column, crate::types::Inferred)) {
        let Self { columns, spellings, .. } = Arc::make_mut(self);
        let columns: Vec<_> = columns.iter_mut().filter(|column| column.state != State::Declared).collect();
        let inferred = spellings.infer(&Vec::from_iter(columns.iter().map(|column| column.evidence)));
        columns.into_iter().zip(inferred).for_each(|(column, inferred)| apply(column, inferred));
    }

    /// Under `--time-unit us`, declares microseconds for the columns whose values have called for nanoseconds.
    /// It is for when all values have been seen, and returns whether there are such columns.
    pub fn cap_time_unit(self: &mut Arc<Self>, options: &Options) -> bool {
        let mut has_changed = false;
        for position in (0..self.columns.len()).filter(|_| options.time_unit == TimeUnit::Microsecond) {
            let column = &self.columns[position];
            if let Some(capped) = column.converter.in_microseconds().filter(|_| column.state.can_change()) {
                let column = &mut Arc::make_mut(self).columns[position];
                (column.converter, column.state, column.form) = (capped, State::Declared, Form::Plain);
                has_changed = true;
            }
        }
        has_changed
    }

    /// From now on, a value that does not fit is a bad value.
    pub fn make_final(self: &mut Arc<Self>) {
        Arc::make_mut(self).is_final = true;
    }
}
