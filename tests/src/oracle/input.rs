//! One input as names and records.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use parparaw::Ragged;

use super::{Stop, Unspecified, bad_data, dialect, edges, machine};
use crate::{Case, Dialect, Machine, Syntax};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Field {
    /// Its value, without quotes and escape characters.
    pub text: Vec<u8>,
    pub quoted: bool,
    /// In a dump, its value with the escapes as they are written.
    pub escaped: Option<Vec<u8>>,
    /// It is bare, in a dialect where `\N` is null.
    pub may_be_null: bool,
    /// The offset at which it starts.
    pub start: usize,
}

impl Field {
    /// What nulls and types are told by.
    pub fn spelling(&self) -> &[u8] {
        self.escaped.as_ref().unwrap_or(&self.text)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Record {
    /// Its bytes, without those that end it.
    pub span: Range<usize>,
    /// Its fields, or those before its flaw.
    pub fields: Vec<Field>,
    /// The offset of a symbol that is not allowed, or of the field that is cut short.
    pub flaw: Option<usize>,
    /// Nothing is wrong with it but that the input ends.
    pub cut_short: bool,
    /// It is a comment or a blank line.
    pub discarded: bool,
}

/// The offset of the first line end from `at` on, or else of the end.
pub(super) fn line_end(text: &[u8], at: usize) -> usize {
    (at..text.len()).find(|&at| matches!(text[at], b'\n' | b'\r')).unwrap_or(text.len())
}

/// The offset of the next line, given that of a line end.
pub(super) fn next_line(text: &[u8], line_end: usize) -> usize {
    line_end + if text[line_end..].starts_with(b"\r\n") { 2 } else { 1 }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Input {
    /// The text without the lines that the options remove.
    pub text: Vec<u8>,
    /// The offset just past the first byte of each line end, and the original number of the line after it.
    lines: Vec<(usize, u64)>,
    pub names: Vec<String>,
    /// The number of names before any padding.
    pub width: usize,
    /// All that follows the header.
    pub records: Vec<Record>,
}

impl Input {
    pub fn all(case: &Case) -> Result<Vec<Self>, Stop> {
        if case.detected {
            return Err(Unspecified("what detection finds").into());
        }
        let syntax = |at: usize| {
            case.forms.get(at).map_or(case.syntax.clone(), |form| Syntax::Dialect(form.dialect.clone()))
        };
        let inputs = case.inputs.iter().enumerate().map(|(at, input)| Self::new(case, &syntax(at), &input.0));
        let inputs: Vec<_> = inputs.filter(|it| !matches!(it, Err(Stop::Empty))).collect::<Result<_, _>>()?;
        if inputs.is_empty() { Err(Stop::Empty) } else { Ok(inputs) }
    }

    fn new(case: &Case, syntax: &Syntax, original: &[u8]) -> Result<Self, Stop> {
        let mut input = Self::without_lines(case, original);
        input.records = match syntax {
            Syntax::Dialect(dialect) => input.dialect_records(case, dialect)?,
            Syntax::Machine(machine) => machine::records(machine, &input.text),
        };
        let width = match syntax {
            _ if input.text.is_empty() => return Err(Stop::Empty),
            Syntax::Machine(Machine { columns: Some(columns), .. }) => *columns,
            _ => input.read_first_record(case, syntax)?,
        };
        if let Syntax::Dialect(dialect) = syntax {
            edges::settle(case, dialect, &input.text, width, &mut input.records)?;
        }
        input.widen(width);
        Ok(Self { width, ..input })
    }

    fn without_lines(case: &Case, original: &[u8]) -> Self {
        let (mut input, mut start, mut number, mut boundary) = (Self::default(), 0, 1, 0);
        let is_kept = |number: &u64| *number > case.skip_lines && !case.drop_lines.contains(number);
        while start <= original.len() {
            let end = line_end(original, start);
            let next = next_line(original, end);
            if is_kept(&number) {
                // An LF that comes to follow a CR is part of that line end, and no line of its own.
                if !(input.text.ends_with(b"\r") && original[start..].starts_with(b"\n")) {
                    input.lines.push((boundary, number));
                    boundary = input.text.len() + end - start + 1;
                }
                input.text.extend(&original[start..next.min(original.len())]);
            }
            (start, number) = (next, number + 1);
        }
        // The input ends after the lines that are removed.
        input.lines.extend((number..).find(is_kept).map(|number| (boundary, number)));
        input
    }

    /// The line in the original text of an offset. The LF of a CRLF counts towards the next.
    pub fn line(&self, offset: usize) -> u64 {
        self.lines[self.lines.partition_point(|&(start, _)| start <= offset) - 1].1
    }

    pub fn check_size(&self, case: &Case, record: &Record) -> Result<(), Stop> {
        match case.max_record_size {
            Some(most) if record.span.len() > most => Err(bad_data(Some(self.line(record.span.start)), None)),
            _ => Ok(()),
        }
    }

    /// In a table of one column, blank lines are records too.
    fn dialect_records(&self, case: &Case, dialect: &Dialect) -> Result<Vec<Record>, Stop> {
        let records = dialect::records(dialect, &self.text, false);
        let table: Vec<&Record> = records.iter().filter(|record| !record.discarded).collect();
        refuse_guesses(case, dialect, &self.text, &table)?;
        table.first().map_or(Ok(()), |first| self.check_size(case, first))?;
        let wider = table.iter().position(|record| case.ragged == Ragged::Pad && record.fields.len() > 1);
        match wider {
            _ if width(&records) != Some(1) => return Ok(records),
            Some(wider) if wider < 1000 && table[wider].span.end < 60_000 => return Ok(records),
            Some(_) => return Err(Unspecified("whether the sample shows more than one column").into()),
            None => {}
        }
        let mut all = dialect::records(dialect, &self.text, true);
        for record in all.iter_mut().filter(|_| case.header) {
            record.discarded |= record.span.start < table[0].span.start;
        }
        Ok(all)
    }

    /// Returns the table's width, and takes the header if there is one.
    fn read_first_record(&mut self, case: &Case, syntax: &Syntax) -> Result<usize, Stop> {
        let position = self.records.iter().position(|record| !record.discarded).ok_or(Stop::Empty)?;
        let (first, width) = (self.records[position].clone(), width(&self.records).unwrap_or(0));
        self.check_size(case, &first)?;
        if width == 0 {
            return Err(Unspecified("a table without a column").into());
        }
        if !case.header {
            return Ok(width);
        }
        if let Some(offset) = first.flaw {
            return Err(bad_data(Some(self.line(offset)), None));
        }
        if matches!(syntax, Syntax::Machine(_)) && first.span.end == self.text.len() {
            return Err(Unspecified("the end of the input ends the header, and maybe one more record").into());
        }
        let mut written = Vec::new();
        for (number, field) in (1..).zip(&first.fields) {
            let name =
                str::from_utf8(&field.text).map_err(|_| bad_data(Some(self.line(field.start)), None))?;
            written.push(if name.trim().is_empty() {
                format!("column_{number}")
            } else {
                name.trim().into()
            });
        }
        let (mut taken, mut suffixes) = (HashSet::<String>::from_iter(written.clone()), HashMap::new());
        for name in written {
            let is_repeated = suffixes.contains_key(&name);
            let mut numbered =
                suffixes.entry(name.clone()).or_insert(2..).map(|suffix| format!("{name}_{suffix}"));
            let free = is_repeated.then(|| numbered.find(|other| taken.insert(other.clone()))).flatten();
            self.names.push(free.unwrap_or(name));
        }
        self.records.drain(..=position);
        Ok(width)
    }

    /// Adds names until there are at least `width`.
    pub fn widen(&mut self, width: usize) {
        self.names.extend((self.names.len() + 1..=width).map(|number| format!("column_{number}")));
    }
}

/// The width of the first good record, or else that of the first bad one up to its flaw.
fn width(records: &[Record]) -> Option<usize> {
    let mut records = records.iter().filter(|record| !record.discarded);
    let good = records.clone().find(|record| record.flaw.is_none());
    good.map(|good| good.fields.len()).or(records.next().map(|bad| bad.fields.len() + 1))
}

/// Whether the rows that follow the first agree on a width that could prevail.
fn is_outvoted(case: &Case, table: &[&Record]) -> bool {
    let sample = || {
        table.iter().take(1000).take_while(|row| row.span.start < 64 << 10).filter(|row| row.flaw.is_none())
    };
    let count = |width: usize| sample().filter(|row| row.fields.len() == width).count();
    let Some(first) = sample().next().map(|row| row.fields.len()) else { return false };
    match case.header {
        true => first > 1 && count(first) == 1 && count(first + 1) > 1,
        false => {
            case.ragged == Ragged::Fail && sample().take(20).any(|row| count(row.fields.len()) > count(first))
        }
    }
}

/// Fails where the product detects something that no option turns off.
fn refuse_guesses(case: &Case, dialect: &Dialect, text: &[u8], table: &[&Record]) -> Result<(), Unspecified> {
    let Some((first, records)) = table.split_first() else { return Ok(()) };
    let ends_empty = |record: &&Record| {
        record.fields.len() > 1 && record.fields.last().is_some_and(|last| super::trim(&last.text).is_empty())
    };
    let is_alike = |record: &&Record| record.flaw.is_none() && record.fields.len() == first.fields.len();
    let is_wider = |record: &&&Record| record.fields.len() == first.fields.len() + 1;
    let all_end_empty = records.iter().take(20).copied().filter(is_alike).all(|record| ends_empty(&record));
    let has_edge =
        records.first().filter(is_wider).is_some_and(|second| ends_empty(second) || second.fields[0].quoted);
    if (ends_empty(first) && all_end_empty) || (case.header && has_edge) {
        Err(Unspecified("the records may end in a delimiter, or start with a row name"))
    } else if dialect.quote.or(dialect.escape).is_none() && text.contains(&b'\\') {
        Err(Unspecified("a backslash may be an escape character"))
    } else if !dialect.strict && is_outvoted(case, table) {
        Err(Unspecified("whether most records set another width, or start with a row name"))
    } else if case.header
        && records.first().is_some_and(|row| {
            row.fields.first().is_some_and(|field| {
                field.text.trim_ascii().starts_with(b"-") && field.text.trim_ascii().ends_with(b"-")
            })
        })
    {
        Err(Unspecified("whether dashes underline the header"))
    } else if matches!(text.last(), Some(0 | 0x1a))
        || (text.contains(&b'\n')
            && text
                .split_inclusive(|&symbol| symbol == b'\n')
                .all(|line| !line.ends_with(b"\n") || line.ends_with(b"\r\r\n")))
    {
        Err(Unspecified("the text may be padded, or its lines end in CR CR LF"))
    } else if text.windows(4).take(2).any(|start| start.eq_ignore_ascii_case(b"sep=")) {
        Err(Unspecified("the first line may name the delimiter"))
    } else {
        Ok(())
    }
}
