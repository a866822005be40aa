//! The columns of each dataset, and one record of it.

use crate::text::{DAY, Text};

pub type Columns = &'static [(&'static str, &'static str)];

pub const TAXI: Columns = &[
    ("VendorID", "int64"),
    ("tpep_pickup_datetime", "timestamp"),
    ("tpep_dropoff_datetime", "timestamp"),
    ("passenger_count", "int64"),
    ("trip_distance", "float64"),
    ("RatecodeID", "int64"),
    ("store_and_fwd_flag", "string"),
    ("PULocationID", "int64"),
    ("DOLocationID", "int64"),
    ("payment_type", "int64"),
    ("fare_amount", "float64"),
    ("extra", "float64"),
    ("mta_tax", "float64"),
    ("tip_amount", "float64"),
    ("tolls_amount", "float64"),
    ("improvement_surcharge", "float64"),
    ("total_amount", "float64"),
];

/// A value that does not fit the type of all the others in its column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Misfit {
    /// `1.5` passengers.
    Fraction,
    /// An `unknown` distance.
    Word,
}

impl Misfit {
    /// The name of its column, and the type that this then has.
    pub fn column(self) -> (&'static str, &'static str) {
        match self {
            Self::Fraction => ("passenger_count", "float64"),
            Self::Word => ("trip_distance", "string"),
        }
    }
}

pub fn trip(text: &mut Text, index: u64, misfit: Option<Misfit>) {
    let pickup = index / 3 + text.below(3600);
    let distance = 20 + text.skewed(2200);
    let dropoff = pickup + 60 + 2 * distance + text.below(600);
    let passengers = text.pick(&[1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6]);
    let rate = if text.chance(97) { 1 } else { 2 + text.below(4) };
    let flag = if text.chance(99) { "N" } else { "Y" };
    let card = text.chance(70);
    let fare = 250 + 50 * (distance / 20 + text.below(6));
    let extra = text.pick(&[0, 0, 50, 100]);
    let tip = if card { fare * text.pick(&[10, 15, 20, 20, 25]) / 100 } else { 0 };
    let tolls = if text.chance(5) { 576 } else { 0 };

    text.between(1, 2).put(",").timestamp(pickup).put(",").timestamp(dropoff).put(",");
    match misfit {
        None => text.show(passengers).put(",").distance(distance),
        Some(Misfit::Fraction) => text.put("1.5,").distance(distance),
        Some(Misfit::Word) => text.show(passengers).put(",unknown"),
    };
    text.put(",").show(rate).put(",").put(flag).put(",");
    text.between(1, 265).put(",").between(1, 265).put(if card { ",1" } else { ",2" });
    let charges = [fare, extra, 50, tip, tolls, 30];
    for cents in charges.into_iter().chain([charges.iter().sum()]) {
        text.put(",").shortest(cents, 2, ".");
    }
    text.put("\n");
}

pub const REVIEWS: Columns = &[
    ("review_id", "string"),
    ("user_id", "string"),
    ("business_id", "string"),
    ("stars", "int64"),
    ("useful", "int64"),
    ("funny", "int64"),
    ("cool", "int64"),
    ("text", "string"),
    ("date", "timestamp"),
];

/// The text has a random length unless one is given.
pub fn review(text: &mut Text, length: Option<u64>) {
    const BETWEEN: &str = "\",\"";
    let length = length.unwrap_or_else(|| 60 + text.skewed(4300));
    let posted = text.below(7 * 365 * DAY);
    text.put("\"")
        .id(u64::MAX)
        .put(BETWEEN)
        .id(1_600_000)
        .put(BETWEEN)
        .id(190_000)
        .put(BETWEEN)
        .between(1, 5);
    for most in [20, 8, 8] {
        let votes = text.skewed(most);
        text.put(BETWEEN).show(votes);
    }
    text.put(BETWEEN).prose(length).put(BETWEEN).timestamp(posted).put("\"\n");
}

pub fn comment(text: &mut Text) {
    text.put("# checked, \"").word().put(" ").word().one_of(&["\n", "\" kept\n", ",\",\"\n"]);
}

pub const FLOATS: usize = 40;

pub fn floats(text: &mut Text) {
    for column in 1..=FLOATS {
        let unit = text.below(1 << 53) as f64 / (1u64 << 52) as f64 - 1.0;
        let scale = text.pick(&[0.1, 1.0, 1.0, 10.0, 1e3, 1e5]);
        text.show(unit * scale).put(if column == FLOATS { "\n" } else { "," });
    }
}

pub const MIXED: Columns = &[
    ("order_id", "int64"),
    ("customer_id", "int64"),
    ("ordered", "date"),
    ("customer", "string"),
    ("country", "string"),
    ("item", "string"),
    ("quantity", "int64"),
    ("price", "float64"),
    ("paid", "bool"),
    ("shipped", "timestamp"),
];

pub fn order(text: &mut Text, index: u64) {
    let ordered = text.below(5 * 365 * DAY);
    let shipped = ordered + text.below(9 * DAY);
    let cents = 99 + text.skewed(80_000);
    let fields: [&dyn Fn(&mut Text) -> &mut Text; _] = [
        &|text| text.between(1, 900_000),
        &|text| text.date(ordered),
        &|text| text.name().put(" ").name(),
        &|text| text.one_of(&["Brazil", "Canada", "France", "Ghana", "India", "Japan", "Peru", "Türkiye"]),
        &|text| match text.below(20) {
            0 => text.put("\"").between(2, 32).put("\"\" ").name().put("\""),
            1..4 => text.put("\"").name().put(", ").word().put("\""),
            _ => text.word().put(" ").name(),
        },
        &|text| text.between(1, 24),
        &|text| text.fixed(cents, 2, "."),
        &|text| text.one_of(&["true", "true", "false"]),
        &|text| text.timestamp(shipped),
    ];
    text.show(1_000_000 + index);
    for field in fields {
        if !text.put(",").chance(10) {
            field(text);
        }
    }
    text.put("\r\n");
}

pub const LOG: Columns = &[
    ("host", "string"),
    ("ident", "string"),
    ("user", "string"),
    ("time", "timestamptz"),
    ("request", "string"),
    ("status", "int64"),
    ("bytes", "int64"),
    ("referer", "string"),
    ("user_agent", "string"),
];

pub fn request(text: &mut Text, index: u64) {
    text.one_of(&["192.0.2.", "198.51.100.", "203.0.113."]).between(1, 254).put(" - ");
    if text.chance(10) {
        text.name()
    } else {
        text.put("-")
    };
    text.put(" [").log_time(index / 20).put(" -0500] \"");
    text.one_of(&["GET", "GET", "GET", "GET", "POST"]).put(" /").name().put("/").between(1, 999_999);
    match text.below(100) {
        0 => text.put("?q=\\\"").name().put("\\\""),
        1..30 => text.put("?page=").between(1, 40),
        _ => text.one_of(&[".html", ".png", ".js", ""]),
    };
    text.put(" HTTP/1.1\" ");
    match text.below(10) {
        0 => text.put("304 -"),
        1 => text.one_of(&["301 ", "404 ", "500 "]).between(100, 900),
        _ => text.put("200 ").between(200, 90_000),
    };
    if text.chance(40) {
        text.put(" \"-")
    } else {
        text.put(" \"https://example.com/").name()
    };
    text.put("\" \"Mozilla/5.0 (");
    text.one_of(&["X11; Linux x86_64", "Windows NT 10.0; Win64; x64", "iPhone; CPU iPhone OS 17_4"]);
    text.put(") AppleWebKit/537.36 (KHTML, like Gecko) Chrome/").between(90, 130).put(".0 Safari/537.36\"\n");
}
