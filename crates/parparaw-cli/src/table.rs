//! Text in aligned columns.

use std::io::{self, Write};

use console::{Alignment, measure_text_width, pad_str, truncate_str};

const GAP: &str = "  ";

/// A title, a rule and the cells below them, safe to print.
pub struct Column {
    lines: Vec<String>,
    width: usize,
    alignment: Alignment,
}

impl Column {
    /// Text wider than `max_width` is cut.
    pub fn new(title: &str, cells: impl IntoIterator<Item: AsRef<str>>, max_width: usize) -> Self {
        let fit = |text: &str| {
            let start: String = text.chars().take(max_width.saturating_mul(4)).collect();
            match printable(&start) {
                text if measure_text_width(&text) <= max_width => text,
                text => truncate_str(&text, max_width, "…").into_owned(),
            }
        };
        let mut lines = vec![fit(title)];
        lines.extend(cells.into_iter().map(|cell| fit(cell.as_ref())));
        let width = lines.iter().map(|line| measure_text_width(line)).max().unwrap_or(0);
        lines.insert(1, "-".repeat(width));
        Self { lines, width, alignment: Alignment::Left }
    }

    pub fn aligned_right(self) -> Self {
        Self { alignment: Alignment::Right, ..self }
    }
}

/// How many of the first columns fit in `width`. The first always does.
pub fn fitting(columns: &[Column], width: usize) -> usize {
    let starts = columns.iter().scan(0, |next, column| {
        let start = *next;
        *next += column.width + GAP.len();
        Some((start, column))
    });
    starts.take_while(|(start, column)| *start == 0 || start + column.width <= width).count()
}

/// The columns are of one length.
pub fn write(columns: &[Column], out: &mut dyn Write) -> io::Result<()> {
    for line in 0..columns.first().map_or(0, |column| column.lines.len()) {
        let cells =
            columns.iter().map(|column| pad_str(&column.lines[line], column.width, column.alignment, None));
        writeln!(out, "{}", cells.collect::<Vec<_>>().join(GAP).trim_end())?;
    }
    Ok(())
}

/// Escapes the characters that would command a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_escaped_cut_and_aligned() {
        let columns = [
            Column::new("text", ["東京", "a\nb", "exactly", "far too long"], 7),
            Column::new("n", ["1", "20", "300", "4"], 7).aligned_right(),
        ];
        let mut out = Vec::new();
        write(&columns, &mut out).unwrap();
        let expected =
            "text       n\n-------  ---\n東京       1\na\\nb      20\nexactly  300\nfar to…    4\n";
        assert_eq!(String::from_utf8(out).unwrap(), expected);
        assert_eq!([1, 11, 12].map(|width| fitting(&columns, width)), [1, 1, 2]);
    }
}
