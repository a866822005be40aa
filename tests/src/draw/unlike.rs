//! Draws one table in several inputs, each with its own delimiter and encoding.
//!
//! Options hold for all inputs alike, so the product has to detect these. Each input leaves no doubt: it has
//! names over a column of numbers, no delimiter but its own, and in a code page whole sentences.

use parparaw::{ColumnType, OnError, Ragged};

use super::ladder::Ladder;
use super::text::{self, Column};
use super::values::Kind;
use super::{SAMPLE, one_in, options, packing, pick, small};
use crate::{Bytes, Case, Dialect, Encoding, Form, Rng};

const WESTERN: &str = "le garçon a déjà réglé la fenêtre près de la forêt à Nîmes";
const RUSSIAN: &str = "это самый обычный русский текст о погоде и природе";

/// What one input holds.
struct Part {
    /// The numbers of its records among all.
    records: std::ops::Range<usize>,
    /// Each record's note has at least so many bytes.
    padding: usize,
    /// Its text is ASCII up to this record.
    ascii_until: usize,
}

/// The columns of all inputs.
struct Table {
    ladders: Vec<Ladder>,
    /// Inputs have only some of the columns, in any order.
    differs: bool,
    /// From this record on, one in so many is shorter than the header, or has values of these beyond it.
    ragged: Option<(usize, usize, [Ladder; 2])>,
}

#[derive(Clone, Copy)]
enum Field {
    Id,
    Note,
    Ladder(usize),
}

impl Field {
    fn name(self) -> String {
        match self {
            Self::Id => "id".into(),
            Self::Note => "note".into(),
            Self::Ladder(number) => format!("k{number}"),
        }
    }
}

fn form(rng: &mut Rng) -> Form {
    use Encoding::*;
    Form {
        dialect: Dialect { delimiter: Some(pick(rng, &[",", ",", ";", "\t", "|"])), ..Dialect::default() },
        encoding: pick(rng, &[Utf8, Utf8, MarkedUtf8, MarkedUtf16Le, Utf16Be, Windows1252, Windows1251]),
    }
}

fn note(rng: &mut Rng, form: &Form, part: &Part, record: usize) -> String {
    let foreign = match form.encoding {
        Encoding::Windows1252 => WESTERN,
        Encoding::Windows1251 => RUSSIAN,
        _ => pick(rng, &["é", "quince €", "ox 🦀", "kiwi 日本"]),
    };
    let is_foreign = record == part.ascii_until || (record > part.ascii_until && one_in(rng, 3));
    let mark = pick(rng, &["", "", "", "\n", "\"", form.dialect.delimiter.unwrap_or("")]);
    format!(
        "x{mark}{}{}",
        "k".repeat(part.padding),
        if is_foreign { format!(" {foreign}") } else { "x".into() }
    )
}

impl Table {
    fn input(&self, rng: &mut Rng, form: &Form, part: &Part) -> Bytes {
        let mut fields: Vec<Field> = (0..self.ladders.len()).map(Field::Ladder).collect();
        if self.differs {
            fields.retain(|_| !one_in(rng, 3));
        }
        fields.splice(..0, [Field::Id, Field::Note]);
        if self.differs {
            rng.shuffle(&mut fields);
        }
        let (line_end, quoted) = (pick(rng, &["\n", "\n", "\r\n", "\r"]), one_in(rng, 4));
        let line = |rng: &mut Rng, values: Vec<String>| {
            let fields: Vec<_> =
                values.iter().map(|value| text::field(rng, &form.dialect, value, quoted)).collect();
            text::record(rng, &form.dialect, &fields)
        };
        let mut lines = vec![line(rng, fields.iter().map(|field| field.name()).collect())];
        for record in part.records.clone() {
            let value = |&field: &Field| match field {
                Field::Id => record.to_string(),
                Field::Note => note(rng, form, part, record),
                Field::Ladder(number) => self.ladders[number].value(rng, record),
            };
            let mut values: Vec<String> = fields.iter().map(value).collect();
            if let Some((start, rarity, further)) = &self.ragged
                && record >= *start
                && one_in(rng, *rarity)
            {
                values.extend(further.iter().map(|ladder| ladder.value(rng, record)));
                values.truncate(rng.usize((fields.len() - 1).max(2)..=values.len()));
            }
            lines.push(line(rng, values));
        }
        Bytes((lines.join(line_end) + pick(rng, &[line_end, line_end, ""])).into())
    }
}

/// With `long`, one of a few inputs is longer than a sample, and all that is new comes after that sample.
/// Otherwise there are up to some dozens of tiny inputs.
pub(super) fn case(rng: &mut Rng, long: bool) -> Case {
    let count = if long { rng.usize(1..=3) } else { 2 + small(rng, 40) };
    let (longest, mut parts, mut records, mut first_late) = (rng.usize(..count), Vec::new(), 0, 1);
    for position in 0..count {
        let (start, mut padding, mut ascii_until) = (records, 0, records);
        if long && position == longest {
            padding = rng.usize(300..1500);
            first_late = start + SAMPLE / padding + 2;
            records = first_late + 1 + rng.usize(4..=SAMPLE / padding);
            ascii_until = if one_in(rng, 4) { start } else { rng.usize(first_late..records) };
        } else {
            records += small(rng, 8) + usize::from(position == 0) * 2;
        }
        parts.push(Part { records: start..records, padding, ascii_until });
    }

    let (late, differs) = (first_late..records, one_in(rng, 3));
    let ladders = (0..rng.usize(1..=5)).map(|_| Ladder::draw(rng, late.clone())).collect();
    let further = [(); 2].map(|()| Ladder::draw(rng, late.clone()));
    let ragged =
        (!differs && one_in(rng, 3)).then(|| (rng.usize(late.clone()), pick(rng, &[2, 10]), further));
    let table = Table { ladders, differs, ragged };
    let forms: Vec<Form> = parts.iter().map(|_| form(rng)).collect();
    let inputs = forms.iter().zip(&parts).map(|(form, part)| table.input(rng, form, part)).collect();

    let mut case = Case { inputs, forms, header: true, narrow: rng.bool(), ..Case::default() };
    case.limit = one_in(rng, 4).then(|| rng.usize(late) as u64);
    case.on_error = pick(rng, &[OnError::Fail, OnError::Skip, OnError::Null]);
    if table.ragged.is_some() && !one_in(rng, 4) {
        case.ragged = Ragged::Pad;
    }
    case.rejects = case.on_error != OnError::Fail && rng.bool();
    if one_in(rng, 6) {
        case.drop_records = (0..3).map(|_| rng.u64(1..=parts[longest].records.len().max(1) as u64)).collect();
    }
    if rng.bool() {
        // An option for some columns leaves the others to widen.
        let some = table.ladders.iter().enumerate().filter(|(number, _)| number % 2 == 0);
        let some = some.map(|(number, ladder)| Column::plain(Field::Ladder(number).name(), ladder.kind()));
        let columns: Vec<_> = some.chain([Column::plain(Field::Note.name(), Kind::Word)]).collect();
        options::for_columns(rng, &mut case, &columns);
        // The bytes of a binary column prompt no guess at the encoding.
        case.types.retain(|(_, declared)| *declared != ColumnType::Binary);
    }
    packing::compress(rng, &mut case);
    case
}
