//! Recognises the logs of web servers.

use memchr::memmem;

use super::first::{check_limits, not_text};
use super::flags;
use crate::format::{Definition, Kind, Text};
use crate::{Error, Options, Result};

/// The start of the line that names the fields of a `w3c` log.
pub(crate) const FIELDS_DIRECTIVE: &[u8] = b"#Fields:";

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_empty())
}

/// The log format of `text`, unless the options speak of delimited text.
pub(super) fn recognise(text: Text<'_>, options: &Options) -> Option<Kind> {
    let mut flags = flags::dialect_flags(options).peekable();
    let has_flags = flags.peek().is_some();
    let only_unquoted = flags.all(|flag| flag == "--quote" && options.quote == Some(None));
    if only_unquoted && options.header != Some(false) && is_w3c(text.bytes) {
        Some(Kind::W3c)
    } else if has_flags || options.header == Some(true) {
        None
    } else {
        access_log(text)
    }
}

fn is_w3c(text: &[u8]) -> bool {
    let mut directives = lines(text).take_while(|line| line.starts_with(b"#"));
    // Mail servers write the same directive above comma-separated records.
    directives
        .find_map(|line| line.strip_prefix(FIELDS_DIRECTIVE))
        .is_some_and(|names| !names.contains(&b','))
}

/// Judges by most of the first records, since a log may start or end with a line that is cut.
fn access_log(text: Text<'_>) -> Option<Kind> {
    lines(text.bytes).take(4).find(|line| memmem::find(line, b"] \"").is_some())?;
    let machine = Definition::clf().machine;
    let (mut records, mut common, mut combined) = (0, 0, 0);
    for record in machine.records(text).take(32) {
        records += 1;
        let fields: Vec<_> = machine.fields(text.bytes, &record).take(5).collect();
        if let [host, _, _, time, request] = &fields[..]
            && !host.bytes.iter().any(|symbol| b",;|\t\"".contains(symbol))
            && (time.quoted && request.quoted && record.flaw.is_none())
            && matches!(time.bytes[..], [_, _, b'/', _, _, _, b'/', ..])
        {
            *if record.width > 7 { &mut combined } else { &mut common } += 1;
        }
    }
    let kind = if combined > common { Kind::Combined } else { Kind::Clf };
    ((common + combined) * 2 >= records.max(1)).then_some(kind)
}

/// Whether a `w3c` log that starts with `text` puts strings in quotes. IIS, which says who it is, and
/// CloudFront, which uses tabs, never do.
pub(super) fn w3c_quotes(text: &[u8], options: &Options) -> bool {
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
