//! Tells names from data.

use std::cell::OnceCell;

use super::guesses::Table;
use super::rows::{Cell, Class, DEPTH, Row};
use crate::Options;

/// The first row is the header, unless it is clearly data.
pub(super) fn first_row(table: &mut Table<'_>) -> Option<String> {
    let (header, note) = match table.lacks_header {
        true => (false, None),
        false => has_header(table.reading.table(), table.trial.options),
    };
    (table.header, table.header_rows) = (header, header.into());
    note
}

/// Whether the first of these rows is a header, as the user says or else as it looks, and the note on that.
pub(super) fn has_header(table: &[Row<'_>], options: &Options) -> (bool, Option<String>) {
    let verdict = match (options.header, table) {
        (Some(header), _) => return (header, None),
        (None, [first, records @ ..]) => Below::new(records).judge(first),
        (None, []) => Verdict::Header,
    };
    let note = match verdict {
        Verdict::Assumed if options.names.is_some() => {
            "the first row is taken as a header, and --names replaces it; if it is data, pass --no-header"
        }
        Verdict::Header | Verdict::Assumed => return (true, None),
        Verdict::Doubtful => {
            "the first row is taken as the header, though it is much like the rest; if it is data, pass --no-header"
        }
        Verdict::Data => {
            "the first row looks like data, so there is no header; if it holds the names, pass --header"
        }
    };
    (verdict != Verdict::Data, Some(note.to_owned()))
}

/// What a table's first row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Header,
    /// Nothing shows that it is data, as in a table of text.
    Assumed,
    /// It is taken as the header, although it might be data.
    Doubtful,
    Data,
}

/// The values of one column below some row, without the empty ones.
struct Column<'a> {
    cells: Vec<&'a Cell<'a>>,
    /// What most of them look like, unless that is text.
    class: Option<Class>,
}

/// The rows below a row that may be a header, by column.
pub(super) struct Below<'r, 'a> {
    rows: Vec<&'r Row<'a>>,
    /// Each is gathered when it is first looked at.
    columns: Vec<OnceCell<Column<'r>>>,
}

impl<'r, 'a> Below<'r, 'a> {
    pub fn new(rows: &'r [Row<'a>]) -> Self {
        let rows = || rows.iter().take(DEPTH).filter(|row| row.flaw.is_none());
        // Beside wider rows, one with a single field is a footer or a remark.
        let least = if rows().any(|row| row.width > 1) { 2 } else { 1 };
        let rows: Vec<_> = rows().filter(|row| row.width >= least).collect();
        let count = rows.iter().map(|row| row.cell_count).max().unwrap_or(0);
        Self { rows, columns: std::iter::repeat_with(OnceCell::new).take(count).collect() }
    }

    fn column(&self, index: usize) -> &Column<'r> {
        self.columns[index].get_or_init(|| {
            let mut cells = Vec::with_capacity(self.rows.len());
            cells.extend(self.rows.iter().filter_map(|row| row.cells().get(index)));
            cells.retain(|cell| cell.class() != Class::Empty);
            Column::new(cells)
        })
    }

    fn is_typed(&self, index: usize) -> bool {
        self.column(index).class.is_some()
    }

    /// The cells of `row` that are not empty and stand over a column, with its position.
    fn above<'c>(&self, row: &'c Row<'_>) -> impl Iterator<Item = (usize, &'c Cell<'c>)> {
        let cells: &[Cell<'c>] = row.cells();
        (0..self.columns.len()).zip(cells).filter(|(_, cell)| cell.class() != Class::Empty)
    }

    /// The cells of `row` that stand over typed columns, or else those over text.
    fn over<'c>(&self, row: &'c Row<'_>, typed: bool) -> impl Iterator<Item = (&'c Cell<'c>, &Column<'r>)> {
        let pairs = self.above(row).map(|(index, cell)| (cell, self.column(index)));
        pairs.filter(move |(_, column)| !column.cells.is_empty() && column.class.is_some() == typed)
    }

    /// Whether `row` has values over typed columns, and no other text there than the columns have too.
    pub fn is_fitted_by(&self, row: &Row<'_>) -> bool {
        let fits = |(cell, column): (&Cell<'_>, &Column<'_>)| {
            column.admits(cell) || (cell.class() == Class::Text && column.count_pattern(cell) > 0)
        };
        self.over(row, true).any(|(cell, column)| column.admits(cell)) && self.over(row, true).all(fits)
    }

    /// Whether `row` is beyond doubt a header: it has names over typed columns, and no value.
    pub fn is_named_by(&self, row: &Row<'_>) -> bool {
        let is_name =
            |cell: &Cell<'_>| cell.class() == Class::Text && cell.text.contains(char::is_alphabetic);
        // A name suits any column, so the values below it need no look.
        let suits = |(index, cell): (usize, &Cell<'_>)| {
            is_name(cell) || !self.is_typed(index) || (is_year(cell) && !self.column(index).has_years())
        };
        row.flaw.is_none()
            && !has_values(row)
            && self.above(row).all(suits)
            && self.over(row, true).next().is_some()
    }

    /// Whether `row` has short words such as `m/s` over most columns that have nothing but typed values.
    pub fn has_units_in(&self, row: &Row<'_>) -> bool {
        let is_pure =
            |column: &Column<'_>| column.class.is_some() && column.cells.iter().all(|cell| cell.is_value());
        let typed = (0..self.columns.len()).filter(|&index| is_pure(self.column(index))).count();
        let units: Vec<_> =
            self.over(row, true).filter(|(_, column)| is_pure(column)).map(|(cell, _)| cell).collect();
        // A record of placeholders has the same in every column, or only marks.
        let is_placeholder = |cell: &&Cell<'_>| crate::types::is_placeholder(&cell.text);
        // A record has a name or a code where the others have theirs.
        let is_named = self.over(row, false).any(|(cell, column)| {
            column.count_pattern(cell) > 0 && cell.text.starts_with(char::is_uppercase)
        });
        units.len() * 2 >= typed && !units.iter().all(is_placeholder) && !is_named
    }

    /// The first row is the header unless it is clearly data.
    fn judge(&self, first: &Row<'_>) -> Verdict {
        if first.flaw.is_some() || self.has_names(first) || counts_columns(first) {
            Verdict::Header
        } else if self.is_data(first) {
            Verdict::Data
        } else if self.might_be_data(first) {
            Verdict::Doubtful
        } else {
            Verdict::Assumed
        }
    }

    /// Whether `row` has a number, a value that suits its column or text like a line of a log, or leaves every
    /// typed column unnamed.
    fn might_be_data(&self, row: &Row<'_>) -> bool {
        let has_number = row.cells().iter().any(|cell| cell.is_number() && !is_year(cell));
        let suits = self.over(row, true).any(|(cell, column)| column.admits(cell));
        // A first column of row numbers often has no name.
        let needs_names = (1..self.columns.len().min(row.width)).any(|index| self.is_typed(index));
        let is_line = self.over(row, false).any(|(cell, column)| column.shares_many_digits(cell));
        has_number || suits || is_line || (needs_names && self.over(row, true).next().is_none())
    }

    /// Whether `row` names the typed columns. One year alone, or years out of order, might be amounts.
    fn has_names(&self, row: &Row<'_>) -> bool {
        let names = || self.over(row, true).map(|(cell, _)| cell);
        let are_in_order = || {
            let years: Vec<_> = names().map(|cell| &cell.text).collect();
            years.len() > 1 && (years.is_sorted() || years.iter().rev().is_sorted())
        };
        self.is_named_by(row) && (names().any(|cell| !is_year(cell)) || are_in_order())
    }

    fn is_data(&self, row: &Row<'_>) -> bool {
        if self.rows.is_empty() {
            return has_values(row) && row.cells().iter().all(|cell| cell.class() != Class::Text);
        }
        if row.filled() == 0 {
            return (0..self.columns.len()).all(|index| self.is_typed(index));
        }
        let text = || self.over(row, false);
        let resembles = || text().all(|(cell, column)| column.shares_case(cell));
        if self.over(row, true).next().is_some() {
            let is_like = |(cell, column): (&Cell<'_>, &Column<'_>)| {
                let has_digits = cell.text.contains(|symbol: char| symbol.is_ascii_digit());
                column.count(cell) > 0
                    || column.shares_key(cell)
                    || (has_digits && column.shares_pattern(cell))
            };
            let text_fits = text().next().is_none() || text().any(is_like);
            return self.is_fitted_by(row) && (text_fits || (resembles() && !self.has_numbers_as_names(row)));
        }
        // With no type to go by, one value that recurs once may be chance, as `name` is in a list of fields.
        let weight = |(cell, column): (&Cell<'_>, &Column<'_>)| {
            if column.shares_key(cell) { 2 } else { column.count(cell) }
        };
        let are_all_like = text().next().is_some() && text().all(|pair| weight(pair) > 0);
        // Files that were joined end to end repeat their header.
        let repeats = self.rows.iter().filter(|below| is_same(below, row)).count();
        let is_repeated =
            row.width > 1 && repeats > 0 && text().all(|(cell, column)| column.count(cell) == repeats);
        !is_repeated && (are_all_like || (resembles() && text().map(weight).sum::<usize>() >= 2))
    }

    /// Whether the numbers in `row` could label columns, as in `size,10,20`: they follow a word, and rise
    /// from left to right, are years above amounts, or are whole above fractions.
    fn has_numbers_as_names(&self, row: &Row<'_>) -> bool {
        let numbers: Vec<_> = self.over(row, true).map(|(cell, _)| cell.text.parse::<f64>().ok()).collect();
        let follow_a_word = row.cells().first().is_some_and(|cell| !cell.is_value());
        let rise = numbers.len() > 1 && numbers.is_sorted_by(|a, b| a.is_some() && a < b);
        let is_whole = |cell: &Cell<'_>| cell.text.parse::<i64>().is_ok();
        let stands_out = |(cell, column): (&Cell<'_>, &Column<'_>)| {
            (is_year(cell) && !column.has_years())
                || (is_whole(cell) && !column.cells.iter().any(|below| is_whole(below)))
        };
        follow_a_word && (rise || self.over(row, true).all(stands_out))
    }
}

impl<'a> Column<'a> {
    fn new(cells: Vec<&'a Cell<'a>>) -> Self {
        let values = || cells.iter().filter(|cell| cell.is_value()).map(|cell| cell.class());
        // Half is enough, since a row of units or totals may be among the few.
        let class = values().next().filter(|_| values().count() * 2 >= cells.len());
        Self { cells, class }
    }

    fn admits(&self, cell: &Cell<'_>) -> bool {
        cell.is_value() && self.cells.iter().any(|below| below.class() == cell.class())
    }

    fn has_years(&self) -> bool {
        // Amounts of the size of a year count too, so that `2048` over `1800` is no name.
        let is_near =
            |cell: &&Cell<'_>| cell.text.parse().is_ok_and(|year: u16| (1500..2500).contains(&year));
        self.cells.iter().filter(|cell| is_near(cell)).count() * 4 >= self.cells.len()
    }

    fn count(&self, cell: &Cell<'_>) -> usize {
        self.cells.iter().filter(|below| below.text == cell.text).count()
    }

    fn count_pattern(&self, cell: &Cell<'_>) -> usize {
        self.cells.iter().filter(|below| pattern(&below.text).eq(pattern(&cell.text))).count()
    }

    fn shares_pattern(&self, cell: &Cell<'_>) -> bool {
        self.count_pattern(cell) * 2 > self.cells.len()
    }

    /// Whether it is, like most values, an address or an identifier with more digits than a name has.
    fn shares_key(&self, cell: &Cell<'_>) -> bool {
        let marks = ["@", "://"].map(|mark| cell.text.contains(mark).then_some(mark));
        let is_identifier = has_many_digits(cell);
        let is_like = |below: &&&Cell<'_>| {
            marks.iter().flatten().any(|mark| below.text.contains(mark))
                || (is_identifier && cell.text.len() == below.text.len() && has_many_digits(below))
        };
        self.cells.iter().filter(is_like).count() * 2 > self.cells.len()
    }

    fn shares_many_digits(&self, cell: &Cell<'_>) -> bool {
        let alike = self.cells.iter().filter(|below| has_many_digits(below));
        has_many_digits(cell) && alike.count() * 2 > self.cells.len()
    }

    /// Whether some value starts in the same case, and has capitals alone if it has.
    fn shares_case(&self, cell: &Cell<'_>) -> bool {
        let case = |text: &str| (text.starts_with(char::is_uppercase), text.contains(char::is_lowercase));
        self.cells.iter().any(|below| case(&below.text) == case(&cell.text))
    }
}

/// The text with each run of small letters as `a`, of capitals as `A` and of digits as `9`.
fn pattern(text: &str) -> impl Iterator<Item = char> {
    let kinds = text.chars().map(|symbol| match symbol {
        '0'..='9' => '9',
        _ if symbol.is_uppercase() => 'A',
        _ if symbol.is_alphabetic() => 'a',
        _ => symbol,
    });
    let mut last = None;
    kinds.filter(move |&kind| last.replace(kind) != Some(kind))
}

/// Whether `row` has a value that a header would not have.
pub(super) fn has_values(row: &Row<'_>) -> bool {
    row.cells().iter().any(|cell| cell.is_value() && !is_year(cell))
}

/// Whether it has more digits than a name has, even one with a year.
fn has_many_digits(cell: &Cell<'_>) -> bool {
    cell.text.bytes().filter(u8::is_ascii_digit).count() > 4
}

fn is_year(cell: &Cell<'_>) -> bool {
    cell.text.len() == 4 && cell.text.parse().is_ok_and(|year: u16| (1800..=2100).contains(&year))
}

/// Whether it is `,0,1,2` or `,1,2,3`, as above a matrix whose first column numbers the rows.
fn counts_columns(row: &Row<'_>) -> bool {
    let [corner, columns @ ..] = row.cells() else { return false };
    let counts_from = |first: usize| {
        columns.len() > first && (first..).zip(columns).all(|(number, cell)| cell.text == number.to_string())
    };
    corner.text.is_empty() && (counts_from(0) || counts_from(1))
}

fn is_same(a: &Row<'_>, b: &Row<'_>) -> bool {
    a.cells().iter().map(|cell| &cell.text).eq(b.cells().iter().map(|cell| &cell.text))
}
