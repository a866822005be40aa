//! One section in one pass: where its parts lie in the input, and what their faults lead to.

use std::sync::Arc;

use super::catalog::{Catalog, Misfit, Shape};
use super::irregulars::{Irregulars, Reject};
use super::messages::{self, Context};
use crate::engine::{Heading, Part, Problem};
use crate::error::flag;
use crate::schema::names;
use crate::sections::Document;
use crate::{Error, OnError, Result};

/// The error for text that gives other rows than it did a moment ago.
pub(super) fn changed() -> Error {
    Error::data("the input changed while it was read")
}

pub(super) struct OpenSection {
    pub heading: Heading,
    /// The most fields in one of its rows so far.
    width: usize,
    /// The most that were checked, which a record that was then skipped can add to.
    checked_width: usize,
    /// The lines and records of the parts so far.
    lines: u64,
    records: u64,
}

impl OpenSection {
    pub fn new(heading: Heading) -> Self {
        let width = heading.width.max(heading.layout.fields);
        Self { heading, width, checked_width: width, lines: 0, records: 0 }
    }

    /// The line in the original input of one that is counted from the start of the current part.
    fn line(&self, line: u64) -> u64 {
        self.heading.numbering.line(self.lines + line)
    }

    fn place(&self, documents: &[Document], line: u64) -> String {
        messages::place(documents, self.heading.input, line)
    }

    /// Enters the columns that padding has added.
    pub fn learn_width(&mut self, catalog: &mut Catalog, part: &Part) -> Result<()> {
        let (Heading { input, section, layout, .. }, options) = (&self.heading, &part.plan.recipe.options);
        if part.plan.fields.is_some() || (part.widest <= self.width && part.plan.width <= self.checked_width)
        {
            return Ok(());
        }
        if part.widest > self.width {
            let shape = Shape { layout: Arc::clone(layout), width: part.widest };
            Arc::make_mut(&mut catalog.shapes).insert((*input, *section), shape);
        }
        self.width = names::of(layout, self.width.max(part.widest), options)?.len();
        self.checked_width = self.checked_width.max(self.width).max(part.plan.width);
        catalog.schema.enter(layout, &names::of(layout, self.checked_width, options)?, self.width)
    }

    /// Notes the first value that makes each column text.
    pub fn learn_misfits(&self, catalog: &mut Catalog, part: &Part) {
        for misfit in &part.misfits {
            let (input, line) = (self.heading.input, self.line(misfit.line));
            let first = || Misfit { input, line, value: misfit.value.clone() };
            catalog.misfits.entry(Arc::clone(&misfit.column)).or_insert_with(first);
        }
    }

    /// The error for a provisional column that gets a value when the schema is final.
    pub fn value_after_last_delimiter(&self, part: &Part, column: &str) -> Error {
        let (first, last) = (self.line(0), self.line(part.lines));
        Error::data(format!(
            "between lines {first} and {last}, a value follows the delimiter that ends the records \
             before\n  help: {} makes it a column",
            flag("--type", &format!("{column}=string"))
        ))
    }

    /// Records a part's faults, fails at a fatal one, and moves past the part.
    pub fn account(
        &mut self,
        documents: &[Document],
        part: &Part,
        irregulars: &mut Irregulars,
    ) -> Result<()> {
        let (plan, document) = (&*part.plan, &documents[self.heading.input]);
        for fault in &part.faults {
            let outline = document.outline();
            let context = Context {
                plan,
                encoding: document.encoding(),
                line: self.line(fault.line),
                first_line: self.line(fault.first_line),
                ending: outline.as_ref().and_then(|outline| outline.ending()),
                is_first: self.records == 0 && fault.record == 0,
            };
            if fault.is_fatal(plan.on_error) {
                return Err(context.error(fault));
            }
            let (line, lost) = match &fault.problem {
                Problem::Value { value, .. } if plan.on_error == OnError::Null => (context.line, value),
                _ => (context.first_line, &fault.text),
            };
            let column =
                if let Problem::Value { column, .. } = &fault.problem { Some(&*column.name) } else { None };
            let (reason, text) = (&context.explain(fault).0, &String::from_utf8_lossy(lost));
            let reject = Reject { line, reason, text, file: document.name(), column };
            irregulars.add(&reject, || self.place(documents, line))?;
        }
        irregulars.count(part, !plan.skip_empty && self.width > 1);
        for irregular in &part.review.irregular {
            irregulars.add_irregular(irregular.kind, irregular.count, || {
                self.place(documents, self.line(irregular.line))
            });
        }
        self.lines += part.lines;
        self.records += part.counts.records;
        Ok(())
    }

    /// Places a last row of totals, as if the parts so far were all. So the call after the last part is right.
    pub fn account_totals(&self, documents: &[Document], irregulars: &mut Irregulars) {
        let outline = documents[self.heading.input].outline();
        if let Some((label, lines)) = outline.as_ref().and_then(|outline| outline.ending()?.totals.as_ref()) {
            let line = self.heading.numbering.line(self.lines.saturating_sub(*lines));
            let told = format!("{label} on {}", self.place(documents, line));
            irregulars.totals.insert(self.heading.input, (line, told));
        }
    }
}
