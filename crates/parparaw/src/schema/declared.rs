//! What the options say about columns, by name.

use std::collections::HashMap;

use crate::error::quoted;
use crate::types::{Converter, Spellings, trim_blanks};
use crate::{ColumnType, Error, Options, Result};

#[derive(Debug, Default)]
pub(super) struct Declared {
    converters: HashMap<String, Converter>,
    defaults: HashMap<String, Box<[u8]>>,
    /// Each selected column's place in the result, if not all are selected.
    places: Option<HashMap<String, usize>>,
    /// Each name that an option mentions, with that option.
    pub mentions: Vec<(&'static str, String)>,
    all_strings: bool,
}

impl Declared {
    pub fn new(options: &Options, spellings: &Spellings) -> Result<Self> {
        let mut declared = Self { all_strings: options.all_strings, ..Self::default() };
        let patterns: HashMap<_, _> =
            options.date_formats.iter().map(|(name, pattern)| (name, &**pattern)).collect();
        let mut declare = |option, name: &String, converter: Result<Converter>| {
            declared.mentions.push((option, name.clone()));
            declared.converters.insert(name.clone(), converter.map_err(|error| error.in_column(name))?);
            Ok::<_, Error>(())
        };
        for (name, pattern) in &options.date_formats {
            declare("--date-format", name, spellings.for_pattern(pattern))?;
        }
        for field in options.schema.iter().flat_map(|schema| schema.fields()) {
            let pattern = patterns.get(field.name()).copied();
            declare("the schema", field.name(), spellings.for_arrow(field.data_type(), pattern))?;
        }
        for (name, column_type) in &options.types {
            declare("--type", name, spellings.declared(*column_type, patterns.get(name).copied()))?;
        }
        for (name, value) in &options.defaults {
            let misfits = |converter: &&Converter| {
                let value = trim_blanks(value.as_bytes());
                !converter.is_text()
                    && !value.is_empty()
                    && converter.parse(value, &mut Default::default()).is_none()
            };
            if let Some(converter) = declared.converters.get(name).filter(misfits) {
                let message = format!("the --default {} is not a valid {}", quoted(value), converter.name());
                return Err(Error::usage(message).in_column(name));
            }
            declared.mentions.push(("--default", name.clone()));
            declared.defaults.insert(name.clone(), value.as_bytes().into());
        }
        declared.places = options.columns.as_ref().map(|_| HashMap::new());
        for (place, name) in options.columns.iter().flatten().enumerate() {
            declared.mentions.push(("--columns", name.clone()));
            if declared.places.get_or_insert_default().insert(name.clone(), place).is_some() {
                return Err(Error::usage(format!("--columns has {} twice", quoted(name))));
            }
        }
        Ok(declared)
    }

    /// The converter of a column whose type is not to be inferred, given the type that its format has for it.
    pub fn converter(
        &self,
        name: &str,
        by_format: Option<ColumnType>,
        spellings: &Spellings,
    ) -> Result<Option<Converter>> {
        match self.converters.get(name) {
            Some(converter) => Ok(Some(converter.clone())),
            None if self.all_strings => Ok(Some(Converter::text())),
            None => by_format.map(|column_type| spellings.declared(column_type, None)).transpose(),
        }
    }

    /// Whether an option names the column's type.
    pub fn has_type(&self, name: &str) -> bool {
        self.converters.contains_key(name)
    }

    pub fn default_of(&self, name: &str) -> Option<Box<[u8]>> {
        self.defaults.get(name).cloned()
    }

    /// Whether the options pick the columns.
    pub fn selects(&self) -> bool {
        self.places.is_some()
    }

    /// A column's place in the result, if it has one. `position` is its place among all columns.
    pub fn place(&self, name: &str, position: usize) -> Option<usize> {
        self.places.as_ref().map_or(Some(position), |places| places.get(name).copied())
    }
}
