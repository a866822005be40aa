//! The options as they bear on some of the columns.

use std::sync::Arc;

use arrow_schema::Schema;

use crate::{Engine, Options, Result};

impl Options {
    /// The same options, but silent on the columns that are not to be kept.
    pub(crate) fn about(mut self, keep: impl Fn(&String) -> bool) -> Self {
        self.columns.iter_mut().for_each(|names| names.retain(&keep));
        self.types.retain(|(name, _)| keep(name));
        self.defaults.retain(|(name, _)| keep(name));
        self.date_formats.retain(|(name, _)| keep(name));
        self.schema = self.schema.map(|schema| {
            let fields = schema.fields().iter().filter(|field| keep(field.name()));
            Arc::new(Schema::new(Vec::from_iter(fields.cloned())))
        });
        self
    }

    /// Options that read the second field of strict CSV as these would type a column of that name.
    pub(crate) fn for_values_of(&self, column: &str) -> Result<Self> {
        let Self { types, schema, defaults, date_formats, nulls, .. } =
            self.clone().about(|name| name == column);
        let Self { all_strings, narrow, date_order, time_unit, .. } = *self;
        let declared = Self { types, schema, defaults, date_formats, nulls, ..Self::new() };
        let typing = Self { all_strings, narrow, date_order, time_unit, ..declared };
        let layout = typing.format("rfc4180".parse()?).encoding("utf-8").skip_lines(0).header(false);
        Ok(layout.names([&format!("{column}_"), column]).columns([column]).engine(Engine::Cpu).threads(1))
    }
}
