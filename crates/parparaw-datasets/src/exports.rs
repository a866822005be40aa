//! What spreadsheets, statistics packages and scripts write: the columns of each, and one record of it.

use crate::records::Columns;
use crate::text::{DAY, Text};

type Field<'a> = &'a dyn Fn(&mut Text) -> &mut Text;

/// Writes fields that are each empty in so many of a hundred records.
fn sparse(text: &mut Text, delimiter: &str, fields: &[(u64, Field<'_>)]) {
    for (nulls, field) in fields {
        if !text.put(delimiter).chance(*nulls) {
            field(text);
        }
    }
}

pub const EUROPEAN: Columns = &[
    ("Beleg", "int64"),
    ("Datum", "date"),
    ("Gebucht", "timestamp"),
    ("Kunde", "string"),
    ("Ort", "string"),
    ("Artikel", "string"),
    ("Menge", "int64"),
    ("Preis", "float64"),
    ("Gewicht", "float64"),
    ("Saldo", "float64"),
    ("Fällig", "date"),
];

pub fn booking(text: &mut Text, index: u64) {
    const TOWNS: [&str; 10] = [
        "Köln",
        "Berlin",
        "München",
        "Wien",
        "Zürich",
        "Gießen",
        "Liège",
        "Bremen",
        "Frankfurt am Main",
        "Ulm",
    ];
    const GOODS: [&str; 8] =
        ["Dübel", "Schraube", "Säge", "Maßband", "Winkel 90°", "Kabel", "Leim", "Werkbank"];
    let booked = text.below(5 * 365 * DAY);
    let due = booked + text.below(60 * DAY);
    let (price, grams, balance) = (5 + text.skewed(90_000), text.skewed(200_000), text.skewed(9_000_000));
    let fields: [(u64, Field<'_>); _] = [
        (0, &|text| text.dotted_date(booked)),
        (2, &|text| text.dotted_date(booked).put(" ").minutes(booked)),
        (1, &|text| text.name().one_of(&["", "", "ström", "é", " GmbH", " & Söhne"])),
        (5, &|text| text.one_of(&TOWNS)),
        (0, &|text| match text.below(25) {
            0 => text.put("\"").one_of(&GOODS).put("; ").between(2, 48).put(" Stück\""),
            1..8 => text.one_of(&GOODS).put(" ").between(3, 120).put(" mm"),
            _ => text.one_of(&GOODS),
        }),
        (0, &|text| text.one_of(&["", "", "", "", "", "", "", "-"]).skewed_from(1, 400)),
        (0, &|text| text.fixed(price, 2, ",")),
        (20, &|text| text.shortest(grams, 3, ",")),
        (3, &|text| text.one_of(&["", "", "-"]).fixed(1 + balance, 2, ",")),
        (30, &|text| text.dotted_date(due)),
    ];
    sparse(text.show(40_000 + index), ";", &fields);
    text.put("\r\n");
}

pub const AMERICAN: Columns = &[
    ("CaseNumber", "int64"),
    ("Opened", "timestamp"),
    ("Closed", "timestamp"),
    ("DueDate", "date"),
    ("Agency", "string"),
    ("Address", "string"),
    ("City", "string"),
    ("Fee", "float64"),
    ("Latitude", "float64"),
    ("Longitude", "float64"),
    ("Inspected", "date"),
];

pub fn service_request(text: &mut Text, index: u64) {
    const CITIES: [&str; 8] =
        ["Austin", "Boise", "San José", "New York", "Cañon City", "Omaha", "Salt Lake City", "Erie"];
    let opened = text.below(5 * 365 * DAY);
    let [closed, due, inspected] = [30, 90, 200].map(|days| opened + text.skewed(days * DAY));
    let fee = text.skewed(250_000);
    let [north, west] = [25, 70].map(|degrees| degrees * 1_000_000 + text.below(24_000_000));
    let fields: [(u64, Field<'_>); _] = [
        (0, &|text| text.american_timestamp(opened)),
        (15, &|text| text.american_timestamp(closed)),
        (0, &|text| text.american_date(due)),
        (0, &|text| text.one_of(&["DOT", "Parks", "Sanitation", "Water", "Housing and Buildings"])),
        (4, &|text| match text.below(8) {
            0 => text
                .put("\"")
                .skewed_from(1, 20_000)
                .put(" ")
                .name()
                .put(" Ave, Apt ")
                .between(1, 40)
                .put("\""),
            _ => text.skewed_from(1, 20_000).put(" ").name().one_of(&[" St", " Rd", " Blvd"]),
        }),
        (2, &|text| text.one_of(&CITIES)),
        (10, &|text| text.shortest(fee, 2, ".")),
        (6, &|text| text.shortest(north, 6, ".")),
        (6, &|text| text.put("-").shortest(west, 6, ".")),
        (40, &|text| text.american_date(inspected)),
    ];
    sparse(text.show(2_300_000 + index), ",", &fields);
    text.put("\r\n");
}

const SURVEY: usize = 60;

/// What a column of the survey holds, by its position.
#[derive(Clone, Copy)]
enum Answer {
    Respondent,
    Scale,
    Label,
    Count,
    Code,
    Measure,
}

impl Answer {
    fn of(column: usize) -> Self {
        use Answer::*;
        const BLOCK: [Answer; 11] =
            [Scale, Scale, Label, Scale, Count, Scale, Label, Code, Scale, Measure, Scale];
        if column == 0 { Respondent } else { BLOCK[column % BLOCK.len()] }
    }
}

pub fn survey_columns() -> Vec<(String, &'static str)> {
    let column = |column: usize| match Answer::of(column) {
        Answer::Respondent => ("id".to_owned(), "int64"),
        Answer::Label => (format!("q{column}"), "string"),
        Answer::Measure => (format!("q{column}"), "float64"),
        Answer::Scale | Answer::Count | Answer::Code => (format!("q{column}"), "int64"),
    };
    (0..SURVEY).map(column).collect()
}

/// As R writes it: labels in quotes, and a bare `NA` for 5% to 63% of a question's answers.
pub fn response(text: &mut Text, index: u64) {
    const LABELS: [&[&str]; 3] =
        [&["yes", "no"], &["agree", "neutral", "disagree", "don't know"], &["N", "S", "E", "W", "Île"]];
    for column in 0..SURVEY {
        match Answer::of(column) {
            Answer::Respondent => text.show(1 + index),
            _ if text.put(",").chance(5 + column as u64 * 37 % 59) => text.put("NA"),
            Answer::Scale => text.between(1, [5, 7, 10][column % 3]),
            Answer::Label => text.put("\"").one_of(LABELS[column % 3]).put("\""),
            Answer::Count => text.skewed_from(0, 400),
            Answer::Code => text.one_of(&["0", "1", "1", "2", "-1", "-9", "99"]),
            Answer::Measure => {
                let hundredths = text.skewed(4000);
                text.shortest(hundredths, 2, ".")
            }
        };
    }
    text.put("\n");
}

const WIDE: u64 = 5000;

pub fn count_columns() -> Vec<(String, &'static str)> {
    let counts = (1..WIDE).map(|number| (format!("g{number}"), "int64"));
    [("cell".to_owned(), "string")].into_iter().chain(counts).collect()
}

/// Counts of which 45% to 95% are zero, by column, and the others have up to one to four digits.
pub fn counts(text: &mut Text) {
    text.id(u64::MAX);
    for column in 1..WIDE {
        if text.put(",").chance(45 + column * 29 % 51) {
            text.put("0");
        } else {
            text.skewed_from(1, [9, 9, 40, 40, 200, 200, 5000][column as usize % 7]);
        }
    }
    text.put("\n");
}

/// The least and the greatest power of ten in each column.
const MAGNITUDES: [(i32, i32); 12] = [
    (0, 0),
    (0, 3),
    (-12, -3),
    (1, 1),
    (-2, 2),
    (-5, 0),
    (4, 7),
    (0, 0),
    (-3, -1),
    (12, 24),
    (2, 2),
    (-9, 2),
];

pub fn double_columns() -> Vec<(String, &'static str)> {
    (1..=MAGNITUDES.len()).map(|number| (format!("v{number}"), "float64")).collect()
}

/// Most are results of arithmetic, with all their digits. Every other column has both signs.
pub fn doubles(text: &mut Text) {
    for (column, (least, most)) in MAGNITUDES.into_iter().enumerate() {
        let power = least + text.below((most - least + 1) as u64) as i32;
        let digits = if text.chance(8) { 1 + text.below(4) as u32 } else { 18 };
        let fraction = 1 + text.below(10u64.pow(digits) - 1);
        // Reading a decimal gives the same double on every machine, which a power does not.
        let value: f64 = format!("{fraction}e{}", power - digits as i32).parse().expect("a number");
        let sign = if column % 2 == 1 && text.chance(50) { -1.0 } else { 1.0 };
        text.put(if column == 0 { "" } else { "," });
        if column < 8 || !text.chance(2) {
            text.python_float(sign * value);
        }
    }
    text.put("\n");
}
