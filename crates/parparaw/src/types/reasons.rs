//! What some of a column's values show that its type does not: why it is text, or what a float loses.

use parparaw_kernels::value::Numeral;

use super::{Evidence, Spellings, class, is_placeholder};

/// Why a column stays text, though it is much like one of another type.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reason {
    /// With the type that reads the values.
    LeadingZero(&'static str),
    /// No 64-bit type holds the integers, and a decimal does.
    TooLarge,
    /// With the name of the other values' type.
    Placeholder(String),
    /// With the patterns that read the values, which differ in the order of day and month.
    ZoneName(Vec<String>),
    ShortYear(Vec<String>),
    /// `--tidy` would read numbers.
    Untidy,
}

/// What may be wrong with a column of floats.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Doubt {
    /// Digits are dropped. The values have at most so many before and after the point.
    Digits { whole: usize, scale: usize },
    /// One value among integers has the form of an exponent.
    Code,
    /// `1.234` stands beside `987`.
    Thousands,
}

/// The digits that tell all floats apart.
const FLOAT_DIGITS: usize = 17;

impl Spellings {
    fn evidence<'a>(&self, values: impl IntoIterator<Item = &'a &'a str>) -> Option<Evidence> {
        values.into_iter().try_fold(Evidence::default(), |all, value| {
            Some(Evidence(all.0 | self.classify(value.as_bytes()).0)).filter(|all| !all.has(class::TEXT))
        })
    }

    /// Why a column that starts with these values is text, and the position of one that shows it.
    pub fn reason(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let reasons = [
            Self::leading_zero,
            Self::too_large,
            Self::untidy,
            Self::placeholder,
            Self::zone_name,
            Self::short_year,
        ];
        reasons
            .iter()
            .filter(|_| !values.is_empty() && !self.all_strings)
            .find_map(|reason| reason(self, values))
    }

    fn leading_zero(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let numerals: Vec<_> =
            values.iter().map(|value| Numeral::scan(value.as_bytes(), b'.')).collect::<Option<_>>()?;
        let padded = numerals
            .iter()
            .position(Numeral::is_padded)
            .filter(|_| numerals.iter().all(|numeral| !numeral.scientific))?;
        let wanted = match values.iter().all(|value| value.parse::<i64>().is_ok()) {
            true => "int64",
            false if numerals.iter().all(Numeral::is_integer) => "decimal(38,0)",
            false => "float64",
        };
        values.iter().all(|value| value.len() <= 38).then_some((Reason::LeadingZero(wanted), padded))
    }

    fn too_large(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let is_decimal =
            |value: &&str| value.parse::<i128>().is_ok_and(|number| number.unsigned_abs() < 10_u128.pow(38));
        let first = values
            .iter()
            .all(is_decimal)
            .then(|| values.iter().position(|value| value.parse::<i64>().is_err()))??;
        Some((Reason::TooLarge, first))
    }

    fn untidy(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let tidied = (!self.tidy).then(|| self.tidied())?;
        let is_number =
            |value: &&&str| value.contains(|symbol: char| symbol.is_ascii_digit()) || !value.contains('-');
        let evidence = tidied.evidence(values.iter().filter(is_number))?;
        let shown = class::ADORNMENTS | class::PLUS | class::COMMA_OR_GROUP;
        let first = values.iter().position(|value| tidied.classify(value.as_bytes()).has(shown))?;
        tidied.infer_alone(evidence).data_type().is_numeric().then_some((Reason::Untidy, first))
    }

    fn placeholder(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let first = values.iter().position(|value| is_placeholder(value))?;
        let others = self.infer_alone(self.evidence(values.iter().filter(|&&value| value != values[first]))?);
        (!others.is_text()).then(|| (Reason::Placeholder(others.name()), first))
    }

    fn zone_name(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let has_name = |value: &&str| {
            value.rsplit_once(' ').is_some_and(|(local, zone)| {
                (2..=5).contains(&zone.len())
                    && zone.bytes().all(|symbol| symbol.is_ascii_uppercase())
                    && self.classify(local.as_bytes()).has(class::LOCAL)
            })
        };
        // A pattern can pass over one name, as it does over any other text.
        let name =
            values[0].rfind(' ').filter(|_| values.iter().all(has_name)).map(|blank| &values[0][blank..])?;
        Some((Reason::ZoneName(self.patterns(values, "%Y", name)), 0))
    }

    fn short_year(&self, values: &[&str]) -> Option<(Reason, usize)> {
        let are_short = values.iter().all(|value| self.classify(value.as_bytes()).has(class::SHORT_YEAR));
        are_short.then(|| (Reason::ShortYear(self.patterns(values, "%y", "")), 0))
    }

    /// The usual patterns that read all these values, with this `year` and `end`.
    fn patterns(&self, values: &[&str], year: &str, end: &str) -> Vec<String> {
        const TIMES: [&str; 7] =
            ["", " %H:%M", " %H:%M:%S", " %H:%M:%S%.f", "T%H:%M:%S%.f", " %I:%M %p", " %I:%M:%S %p"];
        let numeric = ["/", "-", "."].into_iter().flat_map(|mark| {
            let year_first = (year == "%Y").then(|| [year, "%m", "%d"].join(mark));
            year_first.into_iter().chain([["%m", "%d", year].join(mark), ["%d", "%m", year].join(mark)])
        });
        let named = ["%d-%b-", "%d %b ", "%d/%b/", "%d%b", "%b %d, ", "%b %d ", "%d %B ", "%B %d, "];
        let reads_all = |pattern: &String| {
            let reads = |converter: super::Converter| {
                values
                    .iter()
                    .all(|value| converter.parse(value.as_bytes(), &mut Evidence::default()).is_some())
            };
            self.for_pattern(pattern).is_ok_and(reads)
        };
        let with_time = |date: String| TIMES.iter().map(|time| format!("{date}{time}{end}")).find(reads_all);
        let mut patterns: Vec<_> = numeric.filter_map(with_time).collect();
        if patterns.is_empty() {
            patterns.extend(named.iter().map(|start| format!("{start}{year}")).find_map(with_time));
        }
        patterns
    }

    /// What may be wrong with reading these values as floats, and the position of one that shows it.
    /// `may_group` says that a point could as well separate thousands.
    pub fn doubt(&self, values: &[&str], has_comma: bool, may_group: bool) -> Option<(Doubt, usize)> {
        let marks = self.marks(if has_comma { b',' } else { b'.' }, super::number::Groups::Any);
        // The digits before and after the point, and those that count, unless there is an exponent.
        let digits = |value: &&str| {
            marks.respell(value.as_bytes(), |plain, _| {
                let numeral = Numeral::scan(plain, b'.').filter(|numeral| !numeral.scientific)?;
                let written: String = numeral
                    .digits
                    .iter()
                    .filter(|symbol| symbol.is_ascii_digit())
                    .map(|&digit| char::from(digit))
                    .collect();
                Some((numeral.whole, written.len() - numeral.whole, written.trim_matches('0').len()))
            })
        };
        let is_long = |value: &&str| {
            value.len() > FLOAT_DIGITS
                && digits(value).is_some_and(|(_, scale, counted)| scale > 0 && counted > FLOAT_DIGITS)
        };
        if let Some(first) = values.iter().position(is_long) {
            let most =
                |(whole, scale): (usize, usize), (before, after, _)| (whole.max(before), scale.max(after));
            let (whole, scale) = values.iter().filter_map(digits).fold((0, 0), most);
            return Some((Doubt::Digits { whole, scale }, first));
        }
        let is_integer =
            |value: &str| value.trim_start_matches('-').bytes().all(|symbol| symbol.is_ascii_digit());
        let first = values
            .iter()
            .position(|value| !is_integer(value))
            .filter(|_| values.iter().any(|value| is_integer(value)))?;
        let mut others = values.iter().filter(|value| !is_integer(value));
        // A writer of numbers puts one digit before an exponent.
        let is_code = |value: &&str| {
            value.split_once(['e', 'E']).is_some_and(|(front, back)| {
                front.len() > 1 && !value.contains('-') && is_integer(front) && is_integer(back)
            })
        };
        if others.clone().all(is_code) {
            return Some((Doubt::Code, first));
        }
        let is_open =
            may_group && !has_comma && !self.semicolons && self.decimal.is_none() && self.thousands.is_none();
        let is_short = |value: &&str| !is_integer(value) || value.trim_start_matches('-').len() <= 3;
        let are_groups = others.all(|value| self.classify(value.as_bytes()).has(class::POINT_OR_GROUP));
        (is_open && are_groups && values.iter().all(is_short)).then_some((Doubt::Thousands, first))
    }
}
