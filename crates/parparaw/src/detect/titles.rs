//! Finds where a table starts below its titles and export details.
//!
//! Rows are taken for titles only on evidence. A file whose first rows merely differ in width is broken,
//! and must fail at the line where it does.

use std::collections::BTreeMap;

use super::header::Below;
use super::rows::{Class, DEPTH, MAX_TITLES, Row};
use crate::{Options, Ragged};

/// The number of rows above the table.
pub(super) fn count(rows: &[Row], options: &Options) -> usize {
    let page = Page::new(rows);
    let below_titles = 1..rows.len().min(MAX_TITLES);
    let first =
        |test: &dyn Fn(usize) -> bool| (0..below_titles.end).find(|&at| test(at)).filter(|&at| at > 0);
    // Without a header to mark the table's start, rows that may be short are taken as they are.
    let may_lack_header = options.header != Some(true) && options.ragged == Ragged::Fail;
    (below_titles.clone().find(|&at| page.is_clear_start(at)))
        .or_else(|| first(&|at| page.is_full(at)).filter(|&at| page.is_likely_start(at, may_lack_header)))
        .or_else(|| first(&|at| !is_plain(&rows[at])).filter(|&at| page.is_ragged_start(at)))
        .unwrap_or(0)
}

/// Whether it is one piece of text, perhaps padded with delimiters.
fn is_plain(row: &Row) -> bool {
    row.filled() <= 1 && row.flaw.is_none()
}

/// Whether it is a key with its value, such as `Account:,12345`.
fn is_detail(row: &Row) -> bool {
    let [key, values @ ..] = &row.cells[..] else { return false };
    key.class == Class::Text && (key.text.ends_with(':') || values.iter().any(|cell| cell.is_value()))
}

/// The sampled rows, and what the table's rows are like among them.
struct Page<'a> {
    rows: &'a [Row],
    /// The width that holds the most cells.
    width: usize,
    /// The usual number of filled cells in a row of that width.
    fill: usize,
}

impl<'a> Page<'a> {
    fn new(rows: &'a [Row]) -> Self {
        let mut cells = BTreeMap::<usize, usize>::new();
        for row in rows.iter().filter(|row| row.flaw.is_none() && row.width > 1) {
            *cells.entry(row.width).or_default() += row.width;
        }
        let width = cells.into_iter().rev().max_by_key(|&(_, cells)| cells).map_or(1, |(width, _)| width);
        let mut fills: Vec<_> = rows.iter().filter(|row| row.has_width(width)).map(Row::filled).collect();
        fills.retain(|&fill| fill > 0);
        fills.sort_unstable();
        let most = fills.last().copied().unwrap_or(0);
        let fill = fills.get(fills.len() / 2).map_or(0, |&median| median.max(most.min(2)));
        Self { rows, width, fill }
    }

    /// Whether the row has the table's width, give or take a delimiter at its end, and is no padded title.
    fn is_full(&self, at: usize) -> bool {
        let row = &self.rows[at];
        let next_ends_empty =
            self.rows.get(at + 1).is_some_and(|next| next.ends_empty && next.has_width(self.width));
        let fits = row.has_width(self.width)
            || (row.has_width(self.width + 1) && row.ends_empty)
            || (row.has_width(self.width - 1) && next_ends_empty && !row.ends_empty);
        let filled = row.filled();
        let is_left_aligned = row.cells[..filled].iter().all(|cell| !cell.text.is_empty());
        let is_padded =
            filled == 0 || (filled < self.fill && (filled == 1 || (is_left_aligned && row.ends_empty)));
        fits && !is_padded
    }

    /// Whether a blank line sets the row apart, in a file that has not one after every line.
    fn follows_gap(&self, at: usize) -> bool {
        self.rows[at].after_blank && !self.rows.get(at + 1).is_some_and(|next| next.after_blank)
    }

    fn is_header(&self, at: usize) -> bool {
        self.rows[at].cells.iter().any(|cell| cell.class == Class::Text)
            && Below::new(&self.rows[at + 1..]).is_named_by(&self.rows[at])
    }

    /// Whether most rows from this one on have the table's width.
    fn holds_table(&self, at: usize) -> bool {
        let table = &self.rows[at + 1..];
        !table.is_empty() && table.iter().filter(|row| row.has_width(self.width)).count() * 2 >= table.len()
    }

    /// Whether the row is beyond doubt a header, and what stands above it is no part of a table.
    fn is_clear_start(&self, at: usize) -> bool {
        let gap = self.follows_gap(at);
        if !self.is_full(at) || (self.is_full(at - 1) && !gap) || !self.is_header(at) {
            return false;
        }
        let below = Below::new(&self.rows[at + 1..]);
        let mut above = (0..at).filter(|&row| self.is_full(row));
        let has_records = above.clone().any(|row| below.is_fitted_by(&self.rows[row]));
        let has_own_header = self.is_full(0) && (!gap || (self.width == 1 && !self.starts_with_prose()));
        let is_taken =
            has_own_header || (!gap && above.any(|row| self.is_header(row) && self.is_full(row + 1)));
        !has_records && !is_taken && !self.has_other_table(at)
    }

    /// Whether the rows above hold a table of their own, which is more than a list of details.
    fn has_other_table(&self, at: usize) -> bool {
        let is_table = |block: &[Row]| {
            let is_list = block[0].width == 2 && block.iter().all(|row| row.cells[0].class == Class::Text);
            block.len() > 3 && !is_list && Below::new(&block[1..]).is_named_by(&block[0])
        };
        let together = |a: &Row, b: &Row| a.flaw.is_none() && b.has_width(a.width) && !b.after_blank;
        self.rows[..at].chunk_by(together).filter(|block| !is_plain(&block[0])).any(is_table)
    }

    fn starts_with_prose(&self) -> bool {
        let first = self.rows.iter().flat_map(|row| &row.cells).find(|cell| !cell.text.is_empty());
        first.is_some_and(|cell| cell.class == Class::Text && cell.text.contains([' ', ':', '=']))
    }

    /// Whether the first full row starts a table that has no types or no header to show it.
    fn is_likely_start(&self, at: usize, may_lack_header: bool) -> bool {
        let (titles, first, gap) = (&self.rows[..at], &self.rows[at], self.follows_gap(at));
        let is_prose = |row: &Row| is_plain(row) || (row.is_spaced() && !first.is_spaced());
        let is_padded = |row: &Row| row.has_width(self.width);
        if titles.iter().all(|row| row.filled() == 0 && row.flaw.is_none()) {
            // Empty rows above data are records of nulls.
            return !first.cells.iter().any(|cell| cell.is_value());
        }
        let is_block = gap && titles.iter().filter(|row| row.filled() > 0).count() > 1;
        let is_block = is_block && !self.has_other_table(at) && !titles.iter().any(starts_with_value);
        if first.cells.iter().any(|cell| cell.is_value()) {
            let is_title = gap || (self.starts_with_prose() && !titles.iter().any(is_padded));
            let is_title = is_title && titles.iter().all(|row| is_prose(row) && !starts_with_value(row));
            let names_are_values = !Below::new(&self.rows[at + 1..]).is_fitted_by(first);
            return (may_lack_header || names_are_values) && (is_title || is_block) && self.holds_table(at);
        }
        if gap && titles.iter().all(is_prose) {
            return at + 1 == self.rows.len() || self.holds_table(at);
        }
        // These could as well be a header: `tags` or `a,b` above `x;y`, and `name,` or `,name` above two columns.
        let could_be_header = match &titles[0].cells[..] {
            [name] => {
                name.text.chars().all(|symbol| symbol.is_ascii_lowercase() || symbol == '_')
                    || (name.text.contains([',', ';', '|', '\t']) && !name.text.contains(' '))
            }
            [first, ..] => is_padded(&titles[0]) && (self.width == 2 || first.text.is_empty()),
            [] => true,
        };
        let are_titles = titles.iter().all(|row| is_prose(row) || (is_detail(row) && !is_padded(row)));
        self.holds_table(at) && (is_block || (are_titles && !could_be_header))
    }

    /// Whether the first row with several cells, below plain titles, is the header of ragged records.
    fn is_ragged_start(&self, at: usize) -> bool {
        let table = &self.rows[at..self.rows.len().min(at + DEPTH)];
        let is_wide = table.len() > 1 && table.iter().filter(|row| row.width > 1).count() * 2 > table.len();
        let has_values = self.rows[at].cells.iter().any(|cell| cell.is_value());
        let is_set_apart = self.follows_gap(at) && !has_values;
        let is_only_header = self.is_header(at) && !self.rows[..at].iter().any(starts_with_value);
        is_wide && (is_set_apart || is_only_header)
    }
}

fn starts_with_value(row: &Row) -> bool {
    row.cells.first().is_some_and(|cell| cell.is_number())
}
