//! What an engine is asked to do, as plain data that follows from a schema and a layout.

mod cell;
mod planner;
mod retouch;

use std::collections::HashSet;
use std::sync::Arc;

use parparaw_kernels::value::Form;

pub(crate) use self::cell::{Cell, Facts};
pub(crate) use self::planner::{Latest, Planner};
pub(crate) use self::retouch::{Retouch, formula_text, has_value};
use crate::detect::Layout;
use crate::format::Machine;
use crate::options::{MAX_COLUMNS, MAX_RECORD_SIZE};
use crate::schema::{self, Schema, State, names};
use crate::types::{Converter, Evidence, Nulls};
use crate::{OnError, Options, Ragged, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To check the records' structure.
    Count,
    /// To classify every value whose column's type could change, and leave the types as they are.
    Survey,
    /// To find the types. Columns whose type nothing can change are left out.
    Classify,
    /// To check every value, and keep none.
    Check,
    /// To convert every value into arrays, which may stay in memory.
    Build { kept: bool },
}

/// What all plans of a pass have in common.
#[derive(Clone, Debug)]
pub(crate) struct Recipe {
    pub options: Arc<Options>,
    pub purpose: Purpose,
    /// Only these columns are wanted, in the types that they have.
    pub only: Option<HashSet<Arc<str>>>,
    pub on_error: OnError,
    /// Every fault is described, and not only each partition's first.
    pub all_faults: bool,
}

impl Recipe {
    /// Whether types widen to hold the values that a pass meets.
    pub fn widens(&self, schema: &Schema) -> bool {
        !schema.is_final() && self.only.is_none() && !matches!(self.purpose, Purpose::Count | Purpose::Survey)
    }

    fn needs(&self, column: &schema::Column) -> bool {
        // A bad value in any column can take its record out of the table.
        let skips = self.on_error == OnError::Skip;
        match (self.purpose, &self.only) {
            (Purpose::Count, _) => false,
            (_, Some(only)) => skips || only.contains(&column.name),
            (Purpose::Classify, None) => {
                column.state.can_change() || column.is_provisional || (skips && !column.converter.is_text())
            }
            (_, None) => true,
        }
    }
}

/// How the partitions of one layout are parsed.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub machine: Machine,
    /// The number of fields that each record must have. With `None` any will do, and missing fields are
    /// empty and unquoted.
    pub fields: Option<usize>,
    /// A record with more fields than this is bad even so. Engines need not look at this.
    pub max_fields: usize,
    /// The number of fields that have a name, and so may be a column.
    pub width: usize,
    /// Blanks around unquoted text are dropped.
    pub trim: bool,
    pub nulls: Nulls,
    /// The columns wanted, no two of one field: the table's in its order, and then the provisional ones. Other
    /// fields are not looked at.
    pub columns: Vec<Column>,
    /// Whether the arrays are wanted, or only what was learnt on the way.
    pub build: bool,
    /// The arrays stay in memory, so their buffers will not come back for reuse.
    pub kept: bool,
    /// Records without a data symbol are left out, whatever their number of fields.
    pub skip_empty: bool,
    pub on_error: OnError,
    pub all_faults: bool,
    pub max_record_size: usize,

    /// What the plan was made from.
    pub schema: Arc<Schema>,
    pub layout: Arc<Layout>,
    pub recipe: Arc<Recipe>,
}

/// One column of the result.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: Arc<str>,
    /// The field's position in its record. With `None` the input lacks it, and it is empty and unquoted.
    pub field: Option<usize>,
    pub converter: Converter,
    /// The form that most values have. It takes only what the converter does.
    pub form: Form,
    /// What the converter was inferred from.
    pub evidence: Evidence,
    /// The type is final, so a value that does not fit is a bad value. Otherwise it is a misfit, which
    /// shows that the guess was wrong.
    pub fixed: bool,
    /// Every value is classified as well, for [`Facts::evidence`].
    pub survey: bool,
    pub is_provisional: bool,
    /// What an empty field stands for.
    pub default: Option<Box<[u8]>>,
}

impl Plan {
    /// The plan for records of up to `width` fields, or of as many as the layout has.
    pub fn new(
        recipe: Arc<Recipe>,
        mut schema: Arc<Schema>,
        layout: Arc<Layout>,
        width: usize,
    ) -> Result<Self> {
        let (options, is_final) = (&*recipe.options, schema.is_final());
        let names = names::of(&layout, width, options)?;
        schema.enter(&layout, &names, names.len())?;
        let mut fields = vec![None; schema.columns().len()];
        for (field, name) in names.iter().enumerate() {
            schema.position(name).into_iter().for_each(|position| fields[position] = Some(field));
        }
        let pads = options.ragged == Ragged::Pad;
        let field =
            |column: &schema::Column| schema.position(&column.name).and_then(|position| fields[position]);
        // An engine cannot tell a field that padding fills in from an empty one.
        let keeps_empty = |column: &schema::Column| {
            layout.keeps_empty && !pads && column.converter.is_text() && field(column).is_some()
        };
        let column = |column: &schema::Column| Column {
            name: Arc::clone(&column.name),
            field: field(column),
            converter: column.converter.clone(),
            form: column.converter.form(column.form),
            evidence: column.evidence,
            fixed: is_final || column.state == State::Declared,
            survey: column.is_provisional
                || match recipe.purpose {
                    Purpose::Survey => column.state.can_change(),
                    _ => column.state.needs_survey() && !is_final,
                },
            is_provisional: column.is_provisional,
            default: column.default.clone().or_else(|| keeps_empty(column).then(Box::default)),
        };
        let provisional = schema.columns().iter().filter(|column| column.is_provisional);
        let columns = schema.shown().into_iter().chain(provisional).filter(|column| recipe.needs(column));
        Ok(Self {
            machine: layout.machine.clone(),
            fields: (!pads).then_some(layout.fields),
            max_fields: if pads && !is_final { MAX_COLUMNS } else { names.len() },
            width: names.len(),
            trim: layout.trim,
            nulls: Nulls::new(options, layout.nulls.as_deref()),
            columns: columns.map(column).collect(),
            build: matches!(recipe.purpose, Purpose::Build { .. }),
            kept: recipe.purpose == Purpose::Build { kept: true },
            skip_empty: options.skip_empty_records,
            on_error: recipe.on_error,
            all_faults: recipe.all_faults,
            max_record_size: options.record_limit(),
            schema,
            layout,
            recipe,
        })
    }

    fn with(&self, recipe: Arc<Recipe>, schema: Arc<Schema>, width: usize) -> Result<Self> {
        Self::new(recipe, schema, Arc::clone(&self.layout), width)
    }

    /// The plan with a column for each field of a padded record, if this one lacks some.
    pub fn padded(&self, widest: usize) -> Result<Option<Self>> {
        if widest <= self.width || self.recipe.purpose == Purpose::Count {
            return Ok(None);
        }
        self.with(Arc::clone(&self.recipe), Arc::clone(&self.schema), widest).map(Some)
    }

    /// Whether it leaves out columns of text, and so would miss a value that shows another encoding.
    pub fn skips_text(&self) -> bool {
        self.recipe.purpose == Purpose::Classify
    }

    /// The plan that checks all columns.
    pub fn with_all_columns(&self) -> Result<Self> {
        let recipe = Recipe { purpose: Purpose::Check, ..Recipe::clone(&self.recipe) };
        self.with(Arc::new(recipe), Arc::clone(&self.schema), self.width)
    }

    /// The plan whose types hold rows with these `facts`, if they call for another.
    pub fn widened(&self, facts: &[Facts]) -> Result<Option<Self>> {
        let mut schema = Arc::clone(&self.schema);
        if !self.recipe.widens(&schema) || !schema.learn(self.evidence(facts)) {
            return Ok(None);
        }
        schema.widen();
        // Rows of a blank column count as having no value, so they need a new plan with their first.
        let holds = |old: &schema::Column, new: &schema::Column| {
            old.converter == new.converter && (old.state != State::Blank || new.state == State::Blank)
        };
        if self.schema.agrees_with(&schema, holds) {
            return Ok(None);
        }
        self.with(Arc::clone(&self.recipe), schema, self.width).map(Some)
    }

    /// The evidence in `facts`, by the names of the columns.
    pub fn evidence<'a>(&'a self, facts: &'a [Facts]) -> impl Iterator<Item = (&'a str, Evidence)> {
        self.columns.iter().zip(facts).map(|(column, facts)| (&*column.name, facts.evidence))
    }

    /// The most bytes that an engine may take at a time, beside the carry-over.
    ///
    /// Together they stay below the 2 GiB that text offsets can reach. Fields that are not in the text,
    /// and are filled with nulls or defaults, take a bounded amount of memory too.
    pub fn max_partition_size(&self) -> usize {
        const FILLED: usize = (i32::MAX as usize - MAX_RECORD_SIZE) / 2;
        let filled_a_record = self.columns.iter().map(|column| {
            let can_be_missing = self.fields.is_none() || column.field.is_none();
            column.default.as_ref().map_or(0, |default| default.len()) + if can_be_missing { 8 } else { 0 }
        });
        (FILLED / filled_a_record.sum::<usize>().max(1)).max(1)
    }

    /// The same with room for columns that are yet to turn up.
    pub fn safe_partition_size(&self) -> usize {
        self.max_partition_size().div_ceil(if self.schema.is_final() { 1 } else { 2 })
    }
}
