//! The names of an input's columns.

use std::collections::{HashMap, HashSet};

use crate::detect::Layout;
use crate::error::quoted;
use crate::options::{COLUMN_LIMIT, MAX_COLUMNS};
use crate::{Error, Options, Ragged, Result};

/// A name for each field, for at least `widest` fields.
pub(crate) fn of(layout: &Layout, widest: usize, options: &Options) -> Result<Vec<String>> {
    let named = layout.fields - usize::from(layout.trailing_delimiter);
    let fits = |names: &Vec<String>| (named..=layout.fields).contains(&names.len());
    let from_schema = options.schema.as_ref().filter(|_| layout.names.is_none());
    let from_schema =
        from_schema.map(|schema| schema.fields().iter().map(|field| field.name().clone()).collect());
    let from_schema = from_schema.filter(fits);
    if let Some(names) = options.names.as_ref().filter(|names| !fits(names) && options.ragged == Ragged::Fail)
    {
        return Err(Error::usage(format!("--names gives {} names for {named} columns", names.len())));
    }
    let written = options.names.as_ref().or(layout.names.as_ref()).or(from_schema.as_ref());
    let written = written.map_or(&[][..], Vec::as_slice);
    let width = written.len().max(layout.fields).max(widest);
    if width > MAX_COLUMNS + usize::from(layout.trailing_delimiter) {
        return Err(Error::data(format!("there are {width} columns, and {COLUMN_LIMIT}")));
    }
    if width == 0 {
        return Err(Error::data("the format gives the first record no field"));
    }
    Ok(distinct(written, width))
}

/// Trims names, names the nameless by position, and numbers the repeated ones.
fn distinct(written: &[String], width: usize) -> Vec<String> {
    let written =
        |position: usize| written.get(position).map(|name| name.trim()).filter(|name| !name.is_empty());
    let mut names: Vec<String> = (0..width)
        .map(|position| written(position).map_or_else(|| format!("column_{}", position + 1), str::to_owned))
        .collect();
    let mut taken: HashSet<String> = names.iter().cloned().collect();
    let mut next_suffix = HashMap::<String, usize>::new();
    // A name that was written is kept before one that was made up.
    let (named, nameless): (Vec<usize>, Vec<usize>) =
        (0..width).partition(|&position| written(position).is_some());
    for position in named.into_iter().chain(nameless) {
        let name = &mut names[position];
        let Some(suffix) = next_suffix.get_mut(name) else {
            next_suffix.insert(name.clone(), 2);
            continue;
        };
        *name = loop {
            let numbered = format!("{name}_{suffix}");
            *suffix += 1;
            if taken.insert(numbered.clone()) {
                break numbered;
            }
        };
    }
    names
}

/// The first few of some names, for a message.
pub(crate) fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 20;
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(SHOWN).map(quoted).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_are_made_distinct() {
        let written = ["m", " m ", "m_2", "", "column_4", "m"].map(String::from);
        assert_eq!(
            super::distinct(&written, 7),
            ["m", "m_3", "m_2", "column_4_2", "column_4", "m_4", "column_7"]
        );
    }
}
