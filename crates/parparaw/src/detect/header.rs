//! Tells names from data.

use super::rows::{Cell, Class, DEPTH, Row};

/// What a table's first row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Header,
    /// It fits the typed columns, but is not clearly data.
    Doubtful,
    Data,
}

/// The values of one column below some row, without the empty ones.
struct Column<'a> {
    cells: Vec<&'a Cell>,
    /// What most of them look like, unless that is text.
    class: Option<Class>,
}

/// The rows below a row that may be a header, by column.
pub(super) struct Below<'a> {
    rows: Vec<&'a Row>,
    columns: Vec<Column<'a>>,
}

impl<'a> Below<'a> {
    pub fn new(rows: &'a [Row]) -> Self {
        let rows = || rows.iter().take(DEPTH).filter(|row| row.flaw.is_none());
        // Beside wider rows, one with a single field is a footer or a remark.
        let least = if rows().any(|row| row.width > 1) { 2 } else { 1 };
        let rows: Vec<_> = rows().filter(|row| row.width >= least).collect();
        let column = |index: usize| {
            let cells = rows.iter().filter_map(|row| row.cells.get(index));
            Column::new(cells.filter(|cell| cell.class != Class::Empty).collect())
        };
        let columns = (0..rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)).map(column).collect();
        Self { rows, columns }
    }

    /// The cells of `row` that stand over typed columns, or else those over text.
    fn over<'r>(&self, row: &'r Row, typed: bool) -> impl Iterator<Item = (&'r Cell, &Column<'a>)> {
        let pairs = row.cells.iter().zip(&self.columns);
        pairs.filter(move |(cell, column)| {
            cell.class != Class::Empty && !column.cells.is_empty() && column.class.is_some() == typed
        })
    }

    /// The number of columns that are typed.
    pub fn typed(&self) -> usize {
        self.columns.iter().filter(|column| column.class.is_some()).count()
    }

    /// Whether `row` has values over typed columns, and nothing else there.
    pub fn is_fitted_by(&self, row: &Row) -> bool {
        let mut typed = self.over(row, true).peekable();
        typed.peek().is_some() && typed.all(|(cell, column)| column.admits(cell))
    }

    /// Whether `row` is beyond doubt a header: it has names over typed columns, and no value.
    pub fn is_named_by(&self, row: &Row) -> bool {
        let is_name = |cell: &Cell| cell.class == Class::Text && cell.text.contains(char::is_alphabetic);
        let has_values = row.cells.iter().any(|cell| cell.is_value() && !is_year(cell));
        let mut typed = self.over(row, true).peekable();
        let has_names = typed.peek().is_some()
            && typed.all(|(cell, column)| is_name(cell) || (is_year(cell) && !column.has_years()));
        row.flaw.is_none() && has_names && !has_values
    }

    /// The first row is the header unless it is clearly data.
    pub fn judge(&self, first: &Row) -> Verdict {
        if first.flaw.is_some() || self.is_named_by(first) || is_numbered_by_pandas(first) {
            return Verdict::Header;
        }
        if self.rows.is_empty() {
            let is_data = first.cells.iter().any(|cell| cell.is_value() && !is_year(cell))
                && first.cells.iter().all(|cell| cell.class != Class::Text);
            return if is_data { Verdict::Data } else { Verdict::Header };
        }
        let text: Vec<_> = self.over(first, false).collect();
        let is_like =
            |&(cell, column): &(&Cell, &Column<'_>)| column.holds(cell) || column.shares_pattern(cell);
        if self.over(first, true).next().is_none() {
            // Files that were joined end to end repeat their header.
            let is_repeated = first.width > 1 && self.rows.iter().any(|row| is_same(row, first));
            let is_data = !text.is_empty() && !is_repeated && self.is_like_all(&text, is_like);
            return if is_data { Verdict::Data } else { Verdict::Header };
        }
        if !self.is_fitted_by(first) {
            return Verdict::Header;
        }
        let resembles = text.iter().all(|(cell, column)| column.shares_case(cell));
        if text.is_empty() || text.iter().any(is_like) || (resembles && !self.has_numbers_as_names(first)) {
            Verdict::Data
        } else {
            Verdict::Doubtful
        }
    }

    /// With no type to go by, each column must look like data, or two must have a value that recurs.
    fn is_like_all(
        &self,
        text: &[(&Cell, &Column<'a>)],
        is_like: impl Fn(&(&Cell, &Column<'a>)) -> bool,
    ) -> bool {
        let recurs_often = |(cell, column): &&(&Cell, &Column<'_>)| column.count(cell) >= 2;
        let resembles = text.iter().all(|(cell, column)| column.shares_case(cell));
        let like = text.iter().filter(|pair| is_like(pair)).count();
        like == text.len()
            || (resembles && text.len() > 1 && (like >= 2 || text.iter().any(|pair| recurs_often(&pair))))
    }

    /// Whether the numbers in `row` could label columns, as in `size,10,20`: they rise from left to right, or
    /// are whole above fractions.
    fn has_numbers_as_names(&self, row: &Row) -> bool {
        let numbers: Vec<_> = self.over(row, true).map(|(cell, _)| cell.text.parse::<f64>().ok()).collect();
        let follow_a_label = row.cells.first().is_some_and(|cell| !cell.is_value());
        let rise = numbers.len() > 1 && numbers.is_sorted_by(|a, b| a.is_some() && a < b);
        let is_whole = |cell: &Cell| cell.text.parse::<i64>().is_ok();
        let stand_out = |(cell, column): (&Cell, &Column<'_>)| {
            is_whole(cell) && !column.cells.iter().any(|below| is_whole(below))
        };
        follow_a_label && (rise || self.over(row, true).all(stand_out))
    }
}

impl<'a> Column<'a> {
    fn new(cells: Vec<&'a Cell>) -> Self {
        let values = || cells.iter().filter(|cell| cell.is_value()).map(|cell| cell.class);
        // Half is enough, since a row of units or totals may be among the few.
        let class = values().next().filter(|_| values().count() * 2 >= cells.len());
        Self { cells, class }
    }

    fn admits(&self, cell: &Cell) -> bool {
        cell.is_value() && self.cells.iter().any(|below| below.class == cell.class)
    }

    fn has_years(&self) -> bool {
        // Amounts of the size of a year count too, so that `2048` over `1800` is no name.
        let is_near = |cell: &&Cell| cell.text.parse().is_ok_and(|year: u16| (1500..2500).contains(&year));
        self.cells.iter().filter(|cell| is_near(cell)).count() * 4 >= self.cells.len()
    }

    fn count(&self, cell: &Cell) -> usize {
        self.cells.iter().filter(|below| below.text == cell.text).count()
    }

    fn holds(&self, cell: &Cell) -> bool {
        self.count(cell) > 0
    }

    /// Whether it has digits or marks that no name has, laid out as in most values, like `AB-12` or `a@b.org`.
    fn shares_pattern(&self, cell: &Cell) -> bool {
        let own = pattern(&cell.text);
        let is_telling = own.contains('@') || own.contains("://") || (own.contains('9') && own != "a9");
        let same = self.cells.iter().filter(|below| pattern(&below.text) == own).count();
        is_telling && same * 2 > self.cells.len()
    }

    /// Whether some value starts in the same case, and has capitals alone if it has.
    fn shares_case(&self, cell: &Cell) -> bool {
        let case = |text: &str| (text.starts_with(char::is_uppercase), text.contains(char::is_lowercase));
        self.cells.iter().any(|below| case(&below.text) == case(&cell.text))
    }
}

/// The text with each run of small letters as `a`, of capitals as `A` and of digits as `9`.
fn pattern(text: &str) -> String {
    let mut symbols: Vec<char> = text
        .chars()
        .map(|symbol| match symbol {
            '0'..='9' => '9',
            _ if symbol.is_uppercase() => 'A',
            _ if symbol.is_alphabetic() => 'a',
            _ => symbol,
        })
        .collect();
    symbols.dedup();
    symbols.into_iter().collect()
}

fn is_year(cell: &Cell) -> bool {
    cell.text.len() == 4 && cell.text.parse().is_ok_and(|year: u16| (1800..=2100).contains(&year))
}

/// Whether it is `,0,1,2`, which pandas writes for an index and columns without names.
fn is_numbered_by_pandas(row: &Row) -> bool {
    let [index, columns @ ..] = &row.cells[..] else { return false };
    let counts = columns.iter().enumerate().all(|(position, cell)| cell.text == position.to_string());
    index.text.is_empty() && !columns.is_empty() && counts
}

fn is_same(a: &Row, b: &Row) -> bool {
    a.cells.iter().map(|cell| &cell.text).eq(b.cells.iter().map(|cell| &cell.text))
}
