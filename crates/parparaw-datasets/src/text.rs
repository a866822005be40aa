//! A buffer of text with a random generator, and the ways in which values are spelt.

use std::fmt::Display;
use std::io::{self, Write};

/// Roughly by falling frequency.
const WORDS: &str = "the and I a to was of it is for in with my that we but this you they on have had not \
    so were food at good place are be great very there as out just like our all get service one time here \
    if when back from me would really go their up about an or will some been no which your also what \
    ordered only more us can by because them other got even do nice well best love chicken has always \
    staff than after friendly little came too order menu first try never restaurant come went people \
    over definitely much amazing could delicious off pretty made make before again know better down \
    experience night day way going two sauce fresh cheese bar wait lunch pizza table minutes recommend \
    right salad still area while ever new said price small dinner everything around since meal took bit \
    next every think sure both though coffee burger favourite atmosphere breakfast server worth enough \
    flavour bread rice tasty drinks location customer friends perfect quality excellent portion soup";

const RARE_WORDS: [&str; 8] = ["café", "jalapeño", "crème", "naïve", "€12", "—", "寿司", "👍"];
const SYLLABLES: [&str; 24] = [
    "an", "ber", "ca", "den", "el", "fi", "gor", "ha", "in", "jo", "kel", "la", "mon", "ni", "or", "pe",
    "ra", "sto", "ti", "ul", "ver", "wes", "ya", "zu",
];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

pub const DAY: u64 = 86_400;

pub struct Text {
    buffer: Vec<u8>,
    state: u64,
    words: Vec<&'static str>,
    /// The text is written in Latin-1, and has only its characters.
    is_latin: bool,
}

impl Text {
    pub fn new(is_latin: bool) -> Self {
        Self { buffer: Vec::new(), state: 2020, words: WORDS.split_whitespace().collect(), is_latin }
    }

    pub fn len(&self) -> u64 {
        self.buffer.len() as u64
    }

    pub fn drain_into(&mut self, out: &mut impl Write) -> io::Result<u64> {
        let length = self.len();
        out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(length)
    }

    /// A number below `end`. The generator is SplitMix64, kept here so that no update changes the data.
    pub fn below(&mut self, end: u64) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        ((u128::from(scramble(self.state)) * u128::from(end)) >> 64) as u64
    }

    /// A number below `end`, and more often a small one. The mean is about `end / 8`.
    pub fn skewed(&mut self, end: u64) -> u64 {
        (0..3).fold(end, |end, _| self.below(end) + 1) - 1
    }

    pub fn chance(&mut self, percent: u64) -> bool {
        self.below(100) < percent
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    pub fn put(&mut self, text: &str) -> &mut Self {
        if self.is_latin {
            self.buffer
                .extend(text.chars().map(|symbol| u8::try_from(symbol).expect("a character of Latin-1")));
        } else {
            self.buffer.extend_from_slice(text.as_bytes());
        }
        self
    }

    pub fn one_of(&mut self, choices: &[&str]) -> &mut Self {
        let choice = self.pick(choices);
        self.put(choice)
    }

    /// A value whose text is ASCII.
    pub fn show(&mut self, value: impl Display) -> &mut Self {
        write!(self.buffer, "{value}").expect("a vector takes any text");
        self
    }

    /// A random number from `first` to `last`.
    pub fn between(&mut self, first: u64, last: u64) -> &mut Self {
        let number = first + self.below(last - first + 1);
        self.show(number)
    }

    /// A number from `first` on, below `first + range`, and more often a small one.
    pub fn skewed_from(&mut self, first: u64, range: u64) -> &mut Self {
        let number = first + self.skewed(range);
        self.show(number)
    }

    fn two_digits(&mut self, number: u64) -> &mut Self {
        self.buffer.extend([number / 10, number % 10].map(|digit| b'0' + digit as u8));
        self
    }

    /// A count of units of the last of so many `places`, with all of them: `0.50`, `14.00`, `5.76`
    pub fn fixed(&mut self, units: u64, places: u32, point: &str) -> &mut Self {
        let (one, width) = (10u64.pow(places), places as usize);
        self.show(units / one).put(point).show(format_args!("{:0width$}", units % one))
    }

    /// The same without zeros at the end: `0.5`, `14`, `5.76`
    pub fn shortest(&mut self, units: u64, places: u32, point: &str) -> &mut Self {
        match places {
            0 => self.show(units),
            _ if units.is_multiple_of(10) => self.shortest(units / 10, places - 1, point),
            _ => self.fixed(units, places, point),
        }
    }

    /// `.50`, `14.00`, `5.76`
    pub fn distance(&mut self, hundredths: u64) -> &mut Self {
        if hundredths < 100 { self.put(".").two_digits(hundredths) } else { self.fixed(hundredths, 2, ".") }
    }

    /// `0.5`, `14.0`, `1.25e-07`, `3e+16`
    pub fn python_float(&mut self, value: f64) -> &mut Self {
        // Rust turns to an exponent at the same magnitudes, but gives it no plus and no padding.
        let text = format!("{value:?}");
        match text.split_once('e') {
            Some((digits, power)) => {
                let power: i32 = power.parse().expect("an exponent");
                self.show(format_args!("{digits}e{power:+03}"))
            }
            None => self.put(&text),
        }
    }

    /// `2018-01-31`, from the seconds since 2018 began.
    pub fn date(&mut self, seconds: u64) -> &mut Self {
        let (year, month, day) = calendar(seconds);
        self.show(year).put("-").two_digits(month + 1).put("-").two_digits(day + 1)
    }

    /// `2018-01-31 08:30:05`
    pub fn timestamp(&mut self, seconds: u64) -> &mut Self {
        self.date(seconds).put(" ").time(seconds)
    }

    /// `31.01.2018`
    pub fn dotted_date(&mut self, seconds: u64) -> &mut Self {
        let (year, month, day) = calendar(seconds);
        self.two_digits(day + 1).put(".").two_digits(month + 1).put(".").show(year)
    }

    /// `1/31/2018`
    pub fn american_date(&mut self, seconds: u64) -> &mut Self {
        let (year, month, day) = calendar(seconds);
        self.show(month + 1).put("/").show(day + 1).put("/").show(year)
    }

    /// `01/31/2018 08:30:05 PM`
    pub fn american_timestamp(&mut self, seconds: u64) -> &mut Self {
        const HALF: u64 = DAY / 2;
        let (year, month, day) = calendar(seconds);
        self.two_digits(month + 1).put("/").two_digits(day + 1).put("/").show(year).put(" ");
        self.time((seconds + HALF - 3600) % HALF + 3600).put(if seconds % DAY < HALF { " AM" } else { " PM" })
    }

    /// `31/Jan/2018:08:30:05`
    pub fn log_time(&mut self, seconds: u64) -> &mut Self {
        let (year, month, day) = calendar(seconds);
        self.two_digits(day + 1)
            .put("/")
            .put(MONTHS[month as usize])
            .put("/")
            .show(year)
            .put(":")
            .time(seconds)
    }

    /// `08:30`
    pub fn minutes(&mut self, seconds: u64) -> &mut Self {
        self.two_digits(seconds % DAY / 3600).put(":").two_digits(seconds / 60 % 60)
    }

    fn time(&mut self, seconds: u64) -> &mut Self {
        self.minutes(seconds).put(":").two_digits(seconds % 60)
    }

    /// The 22-character id of one of `population` things.
    pub fn id(&mut self, population: u64) -> &mut Self {
        const ALPHABET: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
        let low = scramble(self.below(population) ^ population);
        let bits = u128::from(scramble(low)) << 64 | u128::from(low);
        self.buffer.extend((0..22).map(|at| ALPHABET[(bits >> (6 * at)) as usize % 64]));
        self
    }

    /// An invented word of two to four syllables.
    pub fn name(&mut self) -> &mut Self {
        for _ in 0..2 + self.below(3) {
            self.one_of(&SYLLABLES);
        }
        self
    }

    pub fn word(&mut self) -> &mut Self {
        match self.below(1000) {
            0..2 => self.one_of(&RARE_WORDS),
            2..100 => self.name(),
            _ => {
                let bound = self.below(self.words.len() as u64) + 1;
                let rank = self.below(bound) as usize;
                self.put(self.words[rank])
            }
        }
    }

    /// About `length` bytes for the inside of a quoted field.
    pub fn prose(&mut self, length: u64) -> &mut Self {
        let end = self.len() + length;
        while self.word().len() < end {
            match self.below(1000) {
                0..4 => self.put(" \"\"").word().put("\"\" "),
                4..14 => self.put(".\n\n"),
                14..60 => self.put(", "),
                60..125 => self.put(". "),
                _ => self.put(" "),
            };
        }
        self.put(".")
    }
}

fn scramble(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// The year, and the month and day from 0. No year here has a leap day, so every date exists.
fn calendar(seconds: u64) -> (u64, u64, u64) {
    const STARTS: [u64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    let (year, day) = (seconds / DAY / 365, seconds / DAY % 365);
    let month = STARTS.partition_point(|&start| start <= day) - 1;
    (2018 + year, month as u64, day - STARTS[month])
}
