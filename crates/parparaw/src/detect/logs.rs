//! Recognises the logs of web servers.

use memchr::memmem;

use super::first::{check_limits, not_text};
use super::{Known, flags};
use crate::format::{Definition, Kind, Text};
use crate::types::{Family, Spellings};
use crate::{Error, Options, Ragged, Result};

/// The start of the line that names the fields of a `w3c` log.
pub(crate) const FIELDS_DIRECTIVE: &[u8] = b"#Fields:";

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty())
}

/// The machine and columns that the options name, or else those of a log that the text is recognised as, with
/// the note on that.
pub(super) fn known(text: Text<'_>, options: &Options) -> Option<(Known, Option<String>)> {
    let w3c = || Known { sectioned: true, ..Known::new(Definition::w3c(w3c_quotes(text.bytes, options))) };
    let named = match flags::kind(options) {
        Some(Kind::Clf) => Census::of(text).fit(Definition::clf(), options),
        Some(Kind::Combined) => Census::of(text).fit(Definition::combined(), options),
        Some(Kind::W3c) => w3c(),
        Some(Kind::Custom(definition)) => Known::new(Definition::clone(definition)),
        Some(Kind::Csv | Kind::Rfc4180 | Kind::Tsv | Kind::Dump) => return None,
        None => {
            let mut flags = flags::dialect_flags(options).peekable();
            let may_be_access_log = flags.peek().is_none() && options.header != Some(true);
            let only_unquoted = flags.all(|flag| flag == "--quote" && options.quote == Some(None));
            let found = if only_unquoted && options.header != Some(false) && is_w3c(text.bytes) {
                w3c()
            } else {
                let has_brackets = lines(text.bytes).take(4).any(|line| memmem::find(line, b"] ").is_some());
                let census = (may_be_access_log && has_brackets).then(|| Census::of(text))?;
                census.access_log(options).or_else(|| census.other_log())?
            };
            let kind = match found.definition.names {
                None if !found.sectioned => "of fields between blanks".to_owned(),
                _ => format!("in the {} format", found.definition.name),
            };
            return Some((found, Some(format!("read as a log {kind}; --format overrides this"))));
        }
    };
    Some((named, None))
}

fn is_w3c(text: &[u8]) -> bool {
    let mut directives = lines(text).take_while(|line| line.starts_with(b"#"));
    // Mail servers write the same directive above comma-separated records.
    directives
        .find_map(|line| line.strip_prefix(FIELDS_DIRECTIVE))
        .is_some_and(|names| !names.contains(&b','))
}

/// The first records as an access log's machine reads them. Most of them decide, since a log may start or end
/// with a line that is cut.
struct Census {
    records: usize,
    /// Those that have a time in brackets.
    timed: Vec<Timed>,
}

#[derive(Clone, Copy, PartialEq)]
struct Timed {
    width: usize,
    /// The position of the time.
    time: usize,
    /// A quoted request follows the time.
    has_request: bool,
    has_quotes: bool,
    /// The first field ends in a port.
    has_port: bool,
}

impl Census {
    fn of(text: Text<'_>) -> Self {
        let (machine, mut census) = (Definition::clf().machine, Self { records: 0, timed: Vec::new() });
        for record in machine.records(text).take(32) {
            census.records += 1;
            let fields: Vec<_> = machine.borrowed_fields(text.bytes, &record).take(64).collect();
            let time = fields.iter().position(|field| {
                field.quoted
                    && text.bytes[field.start..].trim_ascii_start().starts_with(b"[")
                    && is_time(&field.bytes)
            });
            let Some(time) = time.filter(|_| record.flaw.is_none()) else { continue };
            let first = &fields[0].bytes;
            let port = first.rsplit(|&symbol| symbol == b':').next().filter(|port| port.len() < first.len());
            census.timed.extend((!first.iter().any(|symbol| b",;|\t\"".contains(symbol))).then(|| Timed {
                width: record.width,
                time,
                has_request: fields.get(time + 1).is_some_and(|field| field.quoted),
                has_quotes: fields.iter().filter(|field| field.quoted).count() > 1,
                has_port: port.is_some_and(|port| !port.is_empty() && port.iter().all(u8::is_ascii_digit)),
            }));
        }
        census
    }

    /// The most usual width among the records that pass `test`, if they are at least half of all.
    fn width(&self, test: impl Fn(&Timed) -> bool) -> Option<usize> {
        let widths: Vec<_> = self.timed.iter().filter(|timed| test(timed)).map(|timed| timed.width).collect();
        let count = |width: usize| widths.iter().filter(|&&other| other == width).count();
        let usual = widths.iter().copied().max_by_key(|&width| (count(width), std::cmp::Reverse(width)));
        usual.filter(|_| widths.len() * 2 >= self.records)
    }

    /// The usual number of fields from the client's host on, and whether the server's stands before that.
    fn access_fields(&self) -> Option<(usize, bool)> {
        let with_vhost = || self.width(|timed| timed.has_request && timed.time == 4 && timed.has_port);
        let plain = self.width(|timed| timed.has_request && timed.time == 3).map(|width| (width, false));
        plain.or_else(|| with_vhost().map(|width| (width - 1, true)))
    }

    /// An access log's definition, with the fields that this one has before and after the usual ones.
    fn fit(&self, definition: Definition, options: &Options) -> Known {
        let Some((width, has_vhost)) = self.access_fields() else { return Known::new(definition) };
        let definition = if has_vhost { definition.with_vhost() } else { definition };
        // Padding adds the further columns by itself.
        let fields = if options.ragged == Ragged::Pad { 0 } else { width + usize::from(has_vhost) };
        Known { fields, ..Known::new(definition) }
    }

    fn access_log(&self, options: &Options) -> Option<Known> {
        let (width, _) = self.access_fields()?;
        let is_combined = width > 8 || (width == 8 && options.ragged == Ragged::Pad);
        Some(self.fit(if is_combined { Definition::combined() } else { Definition::clf() }, options))
    }

    /// Such as S3 writes. Free text after a time has no usual width, or no quotes.
    fn other_log(&self) -> Option<Known> {
        let fields = self.width(|timed| timed.has_quotes)?;
        self.width(|timed| timed.width == fields)?;
        Some(Known { fields, is_headerless: true, ..Known::new(Definition::bracketed()) })
    }
}

fn is_time(text: &[u8]) -> bool {
    let is_iso =
        || Spellings::default().classify(text).family() == Some(Family::Date) && text.contains(&b':');
    matches!(text, [_, _, b'/', _, _, _, b'/', ..])
        || (text.is_ascii() && text.first().is_some_and(u8::is_ascii_digit) && is_iso())
}

/// Whether a `w3c` log that starts with `text` puts strings in quotes. IIS, which says who it is, and
/// CloudFront, which uses tabs, never do.
fn w3c_quotes(text: &[u8], options: &Options) -> bool {
    let never_quotes = |line: &[u8]| line.starts_with(b"#Software: Microsoft") || line.contains(&b'\t');
    options.quote.map_or_else(|| !lines(text).take(16).any(never_quotes), |quote| quote.is_some())
}

/// The names in a `#Fields:` line. Until it has `ended`, only its size is checked.
pub(crate) fn w3c_names(line: &[u8], ended: bool, options: &Options) -> Result<Option<Vec<String>>> {
    let names = line[FIELDS_DIRECTIVE.len()..].split(u8::is_ascii_whitespace).filter(|name| !name.is_empty());
    let width = names.clone().count();
    check_limits(width, line.len(), options)?;
    if ended && width == 0 {
        return Err(Error::data("`#Fields:` names no field; --drop-lines leaves the line out"));
    }
    let text = |name| str::from_utf8(name).map(str::to_owned).map_err(|_| not_text(name));
    ended.then(|| names.map(text).collect()).transpose()
}
