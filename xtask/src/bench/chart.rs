//! The comparisons with peers on the clean workloads as a bar chart, one panel each, on one scale.

use super::comparisons::{Comparison, Row, Table};
use super::workloads::Group;
use super::{Results, report};

const PANEL_WIDTH: usize = 440;
const BARS_LEFT: usize = 140;
const LONGEST_BAR: f64 = 200.0;
const LINE: usize = 17;
const TOP: usize = 46;

fn rows(table: &Table) -> impl Iterator<Item = &Row> {
    table.rows.iter().filter(|row| row.workload.group == Group::Clean)
}

/// `None` if there is nothing to draw.
pub fn svg(tables: &[Table], results: &Results) -> Option<String> {
    let is_drawn = |table: &&Table| matches!(table.comparison, Comparison::Memory | Comparison::Arrow);
    let panels: Vec<&Table> = tables
        .iter()
        .filter(is_drawn)
        .filter(|table| table.headings.len() > 1 && rows(table).next().is_some())
        .collect();
    let speeds = panels
        .iter()
        .flat_map(|table| rows(table))
        .flat_map(|row| &row.trials)
        .map(|trial| results[trial].speed);
    let scale = LONGEST_BAR / speeds.reduce(f64::max)?;
    let lines = panels.iter().map(|table| rows(table).count() * (table.headings.len() + 1)).max()?;
    let (width, height) = (panels.len() * PANEL_WIDTH, TOP + lines * LINE);

    let mut elements = vec![
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" font-family="sans-serif" font-size="12" fill="#24292f">"##
        ),
        format!(r##"<rect width="{width}" height="{height}" rx="6" fill="#fff"/>"##),
    ];
    for (index, table) in panels.into_iter().enumerate() {
        panel(table, results, index * PANEL_WIDTH, scale, &mut elements);
    }
    Some(elements.join("\n") + "\n</svg>\n")
}

fn panel(table: &Table, results: &Results, left: usize, scale: f64, elements: &mut Vec<String>) {
    const BOLD: &str = r#" font-weight="bold""#;
    let text = |x: usize, top: usize, style: &str, text: &str| {
        format!(r#"<text x="{}" y="{}"{style}>{text}</text>"#, left + x, top + 11)
    };
    elements.push(text(12, 14, r#" font-size="15" font-weight="bold""#, &format!("{}, MB/s", table.title)));
    let mut top = TOP;
    for row in rows(table) {
        elements.push(text(12, top, BOLD, &row.label));
        for (index, (trial, name)) in row.trials.iter().zip(&table.headings).enumerate() {
            let speed = results[trial].speed;
            let length = (speed * scale).ceil() as usize;
            let (colour, style, label) = match report::ratio(row, results).filter(|_| index == 0) {
                Some(ratio) => ("#0969da", BOLD, format!("{speed:.0} ({ratio:.1}×)")),
                None => ("#afb8c1", "", format!("{speed:.0}")),
            };
            elements.extend([
                text(BARS_LEFT - 6, top, r#" text-anchor="end""#, name),
                format!(
                    r#"<rect x="{}" y="{top}" width="{length}" height="14" fill="{colour}"/>"#,
                    left + BARS_LEFT
                ),
                text(BARS_LEFT + length + 6, top, style, &label),
            ]);
            top += LINE;
        }
        top += LINE;
    }
}
