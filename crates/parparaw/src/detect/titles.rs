//! Finds where a table starts below its titles and export details.
//!
//! Rows are taken for titles only on evidence. A file whose first rows merely differ in width is broken,
//! and must fail at the line where it does.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use super::header::{Below, has_values};
use super::rows::{Cell, Class, DEPTH, MAX_CELLS, MAX_TITLES, Row};
use crate::{Options, Ragged};

/// A header with its rows of units and the like has no more rows than this.
const MAX_HEADER_ROWS: usize = 4;
/// More titles than this need a clear header below them, or a table that is longer.
const FEW_TITLES: usize = 8;

/// The number of rows above the table. The strongest evidence is tried first: a header that names typed
/// columns, then the first row of the table's width, then the first row with several cells, and last
/// an instrument's settings.
pub(super) fn count(rows: &[Row<'_>], options: &Options) -> usize {
    let page = Page::new(rows);
    let below_titles = 1..rows.len().min(MAX_TITLES);
    let first =
        |test: &dyn Fn(usize) -> bool| (0..below_titles.end).find(|&at| test(at)).filter(|&at| at > 0);
    // Without a header to mark the table's start, rows that may be short are taken as they are.
    let may_lack_header = options.header != Some(true) && options.ragged == Ragged::Fail;
    // Below a full first row, only a gap or a list of settings lets a table start.
    let starts_full = !rows.is_empty() && page.is_full(0);
    let may_start = |at: usize| !starts_full || page.follows_gap(at) || page.follows_settings(at);
    (below_titles.clone().find(|&at| may_start(at) && page.is_clear_start(at)))
        .or_else(|| first(&|at| page.is_full(at)).filter(|&at| page.is_likely_start(at, may_lack_header)))
        .or_else(|| first(&|at| !is_plain(&rows[at])).filter(|&at| page.is_ragged_start(at)))
        .or_else(|| {
            let uneven =
                first(&|at| rows[at].width != rows[0].width).filter(|_| options.ragged == Ragged::Fail)?;
            (uneven + 1..below_titles.end).find(|&at| page.follows_named_settings(at))
        })
        .unwrap_or(0)
}

/// Whether it is one piece of text, perhaps padded with delimiters.
fn is_plain(row: &Row<'_>) -> bool {
    row.filled() <= 1 && row.flaw.is_none()
}

/// Whether it is a word with one value at most.
fn is_key(row: &Row<'_>) -> bool {
    row.filled() <= 2 && row.cells().first().is_some_and(|cell| cell.class() == Class::Text)
}

/// Whether it tells something about the export, such as `Account:,Savings` or `Made,2024-03-14`.
fn is_detail(row: &Row<'_>) -> bool {
    let [key, values @ ..] = row.cells() else { return false };
    (key.text.ends_with(':') || values.iter().any(Cell::is_value)) && key.class() == Class::Text
}

/// The sampled rows, and what the table's rows are like among them.
struct Page<'r, 'a> {
    rows: &'r [Row<'a>],
    /// The width that holds the most cells.
    width: usize,
    /// The usual number of filled cells in a row of that width.
    fill: OnceCell<usize>,
    /// The position of the second detail among the first rows, as long as they have two values at most.
    second_detail: OnceCell<Option<usize>>,
}

impl<'r, 'a> Page<'r, 'a> {
    fn new(rows: &'r [Row<'a>]) -> Self {
        let mut cells = BTreeMap::<usize, usize>::new();
        for alike in rows.chunk_by(|a, b| a.flaw.is_none() && b.has_width(a.width)) {
            if alike[0].flaw.is_none() && alike[0].width > 1 {
                *cells.entry(alike[0].width).or_default() += alike[0].width * alike.len();
            }
        }
        let width = cells.into_iter().rev().max_by_key(|&(_, cells)| cells).map_or(1, |(width, _)| width);
        Self { rows, width, fill: OnceCell::new(), second_detail: OnceCell::new() }
    }

    /// Whether so many filled cells are fewer than is usual in a row of the table's width.
    fn is_sparse(&self, filled: usize) -> bool {
        let usual = || {
            let rows = self.rows.iter().filter(|row| row.has_width(self.width));
            let mut fills: Vec<_> = rows.map(Row::filled).filter(|&fill| fill > 0).collect();
            fills.sort_unstable();
            let most = fills.last().copied().unwrap_or(0);
            fills.get(fills.len() / 2).map_or(0, |&median| median.max(most.min(2)))
        };
        filled < self.width.min(MAX_CELLS) && filled < *self.fill.get_or_init(usual)
    }

    /// Whether the row has the table's width, give or take a delimiter at its end, and is no padded title.
    fn is_full(&self, at: usize) -> bool {
        let row = &self.rows[at];
        let next_ends_empty =
            self.rows.get(at + 1).is_some_and(|next| next.ends_empty && next.has_width(self.width));
        let fits = row.has_width(self.width)
            || (row.has_width(self.width + 1) && row.ends_empty)
            || (row.has_width(self.width - 1) && next_ends_empty && !row.ends_empty);
        let is_padded = || {
            let filled = row.filled();
            let is_left_aligned = row.cells()[..filled].iter().all(|cell| !cell.text.is_empty());
            filled == 0 || ((filled == 1 || is_left_aligned) && self.is_sparse(filled))
        };
        fits && !is_padded() && !self.is_in_details(at) && !self.names_groups(at)
    }

    /// Whether the row is among keys with their values, which a blank line and a row without values follow.
    fn is_in_details(&self, at: usize) -> bool {
        let details = self.rows[at..].iter().take(MAX_TITLES).take_while(|row| is_key(row) && is_detail(row));
        let end = at + details.count();
        let next = || self.rows[end..].iter().position(Row::has_text).map(|blank| end + blank);
        let is_header = |next: usize| self.follows_gap(next) && !has_values(&self.rows[next]);
        end > at && next().is_some_and(is_header)
    }

    /// Whether the row has a few names for groups of columns, above a row with a name for each.
    fn names_groups(&self, at: usize) -> bool {
        let [row, next, ..] = &self.rows[at..] else { return false };
        if row.filled() * 2 > row.cells().len() || row.cells().iter().any(Cell::is_value) {
            return false;
        }
        let words = next.cells().iter().filter(|cell| cell.class() == Class::Text);
        words.map(|cell| &cell.text).collect::<BTreeSet<_>>().len() == row.cells().len()
    }

    /// Whether a blank line sets the row apart, in a file that has not one after every line.
    fn follows_gap(&self, at: usize) -> bool {
        self.rows[at].after_blank && !self.rows.get(at + 1).is_some_and(|next| next.after_blank)
    }

    fn is_header(&self, at: usize) -> bool {
        let row = &self.rows[at];
        !has_values(row)
            && Below::new(&self.rows[at + 1..]).is_named_by(row)
            && row.cells().iter().any(|cell| cell.class() == Class::Text)
    }

    /// Whether most rows from this one on have the table's width.
    fn holds_table(&self, at: usize) -> bool {
        let table = &self.rows[at + 1..];
        !table.is_empty() && table.iter().filter(|row| row.has_width(self.width)).count() * 2 >= table.len()
    }

    /// Whether the row is beyond doubt a header, and what stands above it is no part of a table.
    fn is_clear_start(&self, at: usize) -> bool {
        if !self.is_full(at) || !self.is_header(at) {
            return false;
        }
        let (below, gap) = (Below::new(&self.rows[at + 1..]), self.follows_gap(at));
        let is_record = |row: &Row<'_>| row.has_width(self.width) && below.is_fitted_by(row);
        let mut above = (0..at).filter(|&row| self.is_full(row));
        let has_records_soon = self.rows[at + 1..].iter().take(MAX_HEADER_ROWS).any(is_record);
        if !has_records_soon || self.has_records_above(at, &below) || self.has_other_table(at) {
            return false;
        }
        if gap {
            // In a single column, an empty line is a null.
            return self.width > 1 || self.starts_with_prose();
        }
        let has_header = self.is_full(0)
            || self.is_full(at - 1)
            || above.any(|row| self.is_header(row) && self.is_full(row + 1));
        !has_header || self.follows_settings(at)
    }

    /// Whether the row is the last with a word at its start, below a list of settings. An instrument may
    /// measure in as many columns as that list has.
    fn follows_settings(&self, at: usize) -> bool {
        let (above, below) = (&self.rows[..at], &self.rows[at + 1..]);
        let second_detail = self.second_detail.get_or_init(|| {
            let pairs = self.rows.iter().take(MAX_TITLES).take_while(|row| row.filled() <= 2);
            pairs.enumerate().filter(|(_, row)| is_detail(row)).nth(1).map(|(position, _)| position)
        });
        second_detail.is_some_and(|second| second < at)
            && above.iter().all(is_key)
            && below.iter().take(MAX_HEADER_ROWS).all(|row| row.cells().first().is_some_and(Cell::is_value))
    }

    /// Whether the row is a header over measurements, and all above it are named settings.
    fn follows_named_settings(&self, at: usize) -> bool {
        let (above, below) = (&self.rows[..at], &self.rows[at + 1..]);
        let is_named = |row: &Row<'_>| !row.has_text() || !row.starts_with(Cell::is_value);
        let is_measured = |row: &Row<'_>| row.has_width(self.width) && row.starts_with(Cell::is_value);
        below.len() > 1
            && below.iter().take(MAX_HEADER_ROWS).all(is_measured)
            && above.iter().all(is_named)
            && above.iter().filter(|row| is_detail(row)).count() > 1
            && self.is_full(at)
            && self.is_header(at)
    }

    /// Whether a row above fits the table. A first key with its value may do so by chance.
    fn has_records_above(&self, at: usize, below: &Below<'_, '_>) -> bool {
        let is_filled = |row: &&Row<'_>| row.has_width(self.width) && !self.is_sparse(row.filled());
        let mut above = self.rows[..at].iter().filter(is_filled).peekable();
        above.next_if(|row| is_key(row));
        above.any(|row| below.is_fitted_by(row))
    }

    /// Whether the rows above hold a table of their own, which is more than a list of details.
    fn has_other_table(&self, at: usize) -> bool {
        let is_table = |block: &[Row<'_>]| {
            let is_uniform = block.len() > FEW_TITLES && block[1..].iter().all(has_values);
            let is_list = block.iter().all(is_key) && !is_uniform;
            block.len() > 2 && !is_list && Below::new(&block[1..]).is_named_by(&block[0])
        };
        let together = |a: &Row<'_>, b: &Row<'_>| a.flaw.is_none() && b.has_width(a.width) && !b.after_blank;
        self.rows[..at].chunk_by(together).filter(|block| !is_plain(&block[0])).any(is_table)
    }

    fn starts_with_prose(&self) -> bool {
        let first = self.rows.iter().flat_map(|row| row.cells()).find(|cell| !cell.text.is_empty());
        first.is_some_and(|cell| cell.class() == Class::Text && cell.text.contains([' ', ':', '=']))
    }

    /// Whether the first full row starts a table that has no types or no header to show it.
    fn is_likely_start(&self, at: usize, may_lack_header: bool) -> bool {
        let (titles, first, gap) = (&self.rows[..at], &self.rows[at], self.follows_gap(at));
        let has_values = has_values(first);
        let written = titles.iter().filter(|row| row.filled() > 0 || row.flaw.is_some()).count();
        let is_prose = |row: &Row<'_>| is_plain(row) || (row.is_spaced() && !first.is_spaced());
        let is_padded = |row: &Row<'_>| row.has_width(self.width);
        let are_prose = titles.iter().all(is_prose);
        if written == 0 {
            // Empty rows above data are records of nulls.
            return !has_values;
        } else if written > FEW_TITLES.max(self.rows.len() - at) || titles.iter().any(starts_with_number) {
            return false;
        } else if at + 1 == self.rows.len() {
            return gap && are_prose && !has_values && self.starts_with_prose();
        }
        let below = Below::new(&self.rows[at + 1..]);
        let has_records = self.has_records_above(at, &below);
        let is_set_apart = gap && (are_prose || (written > 1 && !has_records && !self.has_other_table(at)));
        let is_likely = if has_values {
            let is_title = are_prose && self.starts_with_prose() && !titles.iter().any(is_padded);
            (is_set_apart || is_title) && (may_lack_header || !below.is_fitted_by(first))
        } else {
            let are_titles = titles.iter().all(|row| is_prose(row) || (is_detail(row) && !is_padded(row)));
            is_set_apart || (are_titles && !self.could_be_header(&titles[0]))
        };
        is_likely && self.holds_table(at)
    }

    /// Whether a title could as well be a header: `tags` or `a,b` above `x;y`, and `name,` or `,name`
    /// above two columns.
    fn could_be_header(&self, title: &Row<'_>) -> bool {
        match title.cells() {
            [only] => {
                let is_name = only.text.chars().all(|symbol| symbol.is_ascii_lowercase() || symbol == '_');
                is_name || (only.text.contains([',', ';', '|', '\t']) && !only.text.contains(' '))
            }
            [first, ..] => {
                let is_name = self.width == 2 && !self.starts_with_prose();
                title.has_width(self.width) && (is_name || first.text.is_empty())
            }
            [] => true,
        }
    }

    /// Whether the first row with several cells, below plain titles, is the header of ragged records.
    fn is_ragged_start(&self, at: usize) -> bool {
        let table = &self.rows[at..self.rows.len().min(at + DEPTH)];
        let is_wide = table.len() > 1 && table.iter().filter(|row| row.width > 1).count() * 2 > table.len();
        let is_set_apart = self.follows_gap(at) && !has_values(&self.rows[at]);
        let has_data_above = self.rows[..at].iter().any(starts_with_number);
        is_wide && table[1].width > 1 && !has_data_above && (is_set_apart || self.is_header(at))
    }
}

fn starts_with_number(row: &Row<'_>) -> bool {
    row.cells().iter().find(|cell| !cell.text.is_empty()).is_some_and(Cell::is_number)
}
