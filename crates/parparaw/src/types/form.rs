//! Finds the form of a column's values, so that the engines can read them without the general reader.
//!
//! A form never changes a result: each one that is made here takes only what its converter takes.

use parparaw_kernels::value::{Form, Parser, Part, Step, Steps};

use super::Converter;
use super::calendar::Reading;
use super::converter::Spelling;
use super::number::{Groups, Marks};
use crate::DateOrder;

/// The values of a partition that have a say in their column's form.
const VOTERS: u32 = 64;

/// Steps as they are put together.
#[derive(Default)]
pub(super) struct Sketch(Vec<Step>);

impl Sketch {
    pub fn part(&mut self, part: Part, is_fixed: bool) {
        self.0.push(Step { part, is_fixed, then: 0 });
    }

    pub fn symbols(&mut self, symbols: &[u8]) {
        for &symbol in symbols {
            if self.0.last().is_none_or(|last| last.then != 0) {
                self.part(Part::Nothing, false);
            }
            self.0.last_mut().into_iter().for_each(|last| last.then = symbol);
        }
    }

    pub fn finish(&self) -> Option<Steps> {
        Steps::new(&self.0)
    }
}

/// What is left of a value whose form is being found, and the steps so far.
struct Tracer<'a> {
    rest: &'a [u8],
    sketch: Sketch,
}

impl Tracer<'_> {
    fn run(&self, is_in_it: fn(&u8) -> bool) -> usize {
        self.rest.iter().take_while(|symbol| is_in_it(symbol)).count()
    }

    /// Passes over a run of digits or of letters, and returns how many digits that were.
    fn part(&mut self, part: Part, is_fixed: bool) -> usize {
        let digits = self.run(u8::is_ascii_digit);
        self.rest = &self.rest[digits.max(self.run(u8::is_ascii_alphabetic))..];
        self.sketch.part(part, is_fixed);
        digits
    }

    /// Passes over the first of these texts that is next.
    fn symbols(&mut self, choices: &[&'static str]) -> Option<&'static str> {
        let found = choices.iter().find(|choice| self.rest.starts_with(choice.as_bytes()))?;
        self.rest = &self.rest[found.len()..];
        self.sketch.symbols(found.as_bytes());
        Some(found)
    }

    fn date(&mut self, reading: Reading) -> Option<()> {
        use Part::{Day, Month, MonthName, Year};
        const GAPS: [&str; 6] = [", ", "-", "/", ".", " ", ""];
        let digits = self.run(u8::is_ascii_digit);
        let (mark, next) = (*self.rest.get(digits)?, *self.rest.get(digits + 1)?);
        if mark.is_ascii_alphabetic() || next.is_ascii_alphabetic() {
            let parts = match digits {
                0 => [MonthName, Day, Year],
                4 => [Year, MonthName, Day],
                _ => [Day, MonthName, Year],
            };
            self.part(parts[0], false);
            self.symbols(&GAPS)?;
            self.part(parts[1], false);
            self.symbols(&GAPS).filter(|gap| parts[1] == MonthName || !gap.is_empty())?;
            self.part(parts[2], false);
            return Some(());
        }
        let parts = match (reading, mark) {
            _ if digits == 4 => [Year, Month, Day],
            (Reading::In(DateOrder::Dmy), _) | (Reading::Evident, b'.') => [Day, Month, Year],
            (Reading::In(DateOrder::Mdy), _) => [Month, Day, Year],
            (Reading::Evident | Reading::Refuse, _) => return None,
        };
        // 2024.1.2 is a version.
        let is_fixed = digits == 4 && mark == b'.';
        self.part(parts[0], is_fixed);
        let mark = self.symbols(&["-", "/", "."])?;
        self.part(parts[1], is_fixed);
        self.symbols(&[mark])?;
        self.part(parts[2], is_fixed);
        Some(())
    }

    fn time(&mut self) -> Option<()> {
        self.part(Part::Hour, false);
        self.symbols(&[":"])?;
        self.part(Part::Minute, true);
        if self.symbols(&[":"]).is_some() {
            self.part(Part::Second, true);
            self.rest = self.rest.strip_prefix(b".").unwrap_or(self.rest);
            self.rest = &self.rest[self.run(u8::is_ascii_digit)..];
            self.sketch.part(Part::Fraction, false);
        }
        if matches!(self.rest.trim_ascii_start(), [_, b'm' | b'M', ..]) {
            self.symbols(&[" "]);
            self.part(Part::HalfOfDay, true);
            // The general reader would take `PMZ` for one word.
            return (self.rest.is_empty() || self.symbols(&[" "]).is_some()).then_some(());
        }
        self.symbols(&[" "]);
        Some(())
    }
}

/// The steps of a date or a time that the general reader knows.
fn trace(value: &[u8], reading: Reading) -> Option<Steps> {
    let mut tracer = Tracer { rest: value, sketch: Sketch::default() };
    let is_time_alone = value.get(tracer.run(u8::is_ascii_digit)) == Some(&b':');
    if !is_time_alone {
        tracer.date(reading)?;
    }
    if is_time_alone || tracer.symbols(&[", ", " ", "T", ":"]).is_some() {
        tracer.time()?;
    }
    if !tracer.rest.is_empty() {
        tracer.sketch.part(Part::Zone, true);
    }
    tracer.sketch.finish()
}

/// Whether it is ISO 8601 with seconds and no offset, which the engines read fastest without a form.
fn is_plain(parser: Parser, value: &[u8]) -> bool {
    let has_plain_length = match value {
        [_, _, b':', ..] => value.len() >= 8,
        [_, _, _, _, b'-', ..] if parser == Parser::Date => true,
        [_, _, _, _, b'-', .., last] => {
            value.len() >= 19 && (*last == b'Z' || !matches!(parser, Parser::Timestamp { zoned: true, .. }))
        }
        _ => false,
    };
    has_plain_length && parser.parse(value).is_some()
}

/// The character after the first digits, if it may separate groups.
fn mark(marks: Marks, value: &[u8]) -> Option<Form> {
    let unsigned = str::from_utf8(value).ok()?.trim_start_matches('-');
    let mark = unsigned.chars().find(|mark| !mark.is_ascii_digit()).filter(|&mark| marks.separates(mark))?;
    let mut bytes = [0; 4];
    mark.encode_utf8(&mut bytes);
    let [first, second, third, 0] = bytes else { return None };
    Some(Form::Grouped([first, second, third]))
}

impl Converter {
    /// Whether some of its values may have a form.
    pub fn has_forms(&self) -> bool {
        match &self.spelling {
            Spelling::Number(marks) => marks.groups != Groups::None,
            Spelling::Calendar { .. } => true,
            Spelling::Plain | Spelling::YesOrNo | Spelling::Words(_) | Spelling::Pattern(_) => false,
        }
    }

    /// Whether a value tells of its column's form. A number without groups has every form.
    pub fn is_telling(&self, value: &[u8]) -> bool {
        match self.spelling {
            Spelling::Number(_) => self.form_of(value).is_some(),
            _ => value.iter().any(u8::is_ascii_digit),
        }
    }

    /// The form of a value, unless it has none or is plain.
    pub fn form_of(&self, value: &[u8]) -> Option<Form> {
        let parser = self.parser?;
        let form = match self.spelling {
            Spelling::Number(marks) => mark(marks, value)?,
            Spelling::Calendar { reading, .. } if !is_plain(parser, value) => {
                Form::Calendar(trace(value, reading)?)
            }
            _ => return None,
        };
        form.parse(parser, value).map(|_| form)
    }

    /// The form that an engine is to try first, given the one that was `seen`.
    pub fn form(&self, seen: Form) -> Form {
        match &self.spelling {
            Spelling::Pattern(pattern) => pattern.steps().map_or(Form::Plain, Form::Calendar),
            _ => seen,
        }
    }

    /// The parser that goes with such a form.
    pub fn parser_for(&self, form: &Form) -> Option<Parser> {
        if *form == Form::Plain { self.parser() } else { self.parser }
    }

    /// Whether a form that suits this converter suits `other` too.
    pub fn shares_forms(&self, other: &Self) -> bool {
        self.spelling == other.spelling
    }
}

/// Finds the form that most of some values have, by the majority vote of Boyer and Moore.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Poll {
    leader: Form,
    lead: u32,
    /// All values that were shown, though only the first are looked at.
    pub values: u32,
}

impl Poll {
    pub fn show(&mut self, converter: &Converter, value: &[u8]) {
        self.values += 1;
        if self.values <= VOTERS && converter.has_forms() {
            self.vote(converter.form_of(value).unwrap_or_default());
        }
    }

    /// The earlier values vote for both.
    #[cfg(feature = "cuda")]
    pub fn followed_by(self, later: Self) -> Self {
        Self { values: self.values + later.values, ..if self.values > 0 { self } else { later } }
    }

    fn vote(&mut self, form: Form) {
        if self.lead == 0 {
            self.leader = form;
        }
        self.lead = if form == self.leader { self.lead + 1 } else { self.lead - 1 };
    }

    pub fn winner(&self) -> Option<Form> {
        Some(self.leader).filter(|&form| self.lead > 0 && form != Form::Plain)
    }
}
