//! What the options settle, so that it is not guessed.

use crate::format::{Delimiter, Dialect, Kind};
use crate::{Error, Options, Result};

pub(super) fn kind(options: &Options) -> Option<&Kind> {
    options.format.as_ref().map(|format| &format.0)
}

/// Whether the format leaves its symbols open, as `rfc4180`, `tsv` and `dump` do not.
pub(super) fn allows_guesses(options: &Options) -> bool {
    matches!(kind(options), None | Some(Kind::Csv))
}

pub(super) fn is_strict(options: &Options) -> bool {
    kind(options) == Some(&Kind::Rfc4180)
}

/// The flags of a dialect that were given.
pub(super) fn dialect_flags(options: &Options) -> impl Iterator<Item = &'static str> {
    let flags = [
        ("--delimiter", options.delimiter.is_some()),
        ("--quote", options.quote.is_some()),
        ("--escape", options.escape.is_some()),
        ("--comment", options.comment.is_some()),
    ];
    flags.into_iter().filter_map(|(flag, given)| given.then_some(flag))
}

/// Fails if the options that describe the format make no sense, alone or together.
pub(crate) fn check(options: &Options) -> Result<()> {
    let Some(format) = options.format.as_ref().filter(|format| !is_dialect(&format.0)) else {
        let given = dialect_flags(options).next().is_some();
        return if given { dialect(options)?.machine().map(drop) } else { Ok(()) };
    };
    let is_log = !matches!(format.0, Kind::Custom(_));
    let header = match (&format.0, options.header) {
        (Kind::W3c, Some(false)) => Some("--no-header"),
        (Kind::Clf | Kind::Combined, Some(true)) => Some("--header"),
        _ => None,
    };
    let w3c_quote = format.0 == Kind::W3c && matches!(options.quote, Some(None | Some('"')));
    let mut flags = dialect_flags(options).filter(|&flag| !(w3c_quote && flag == "--quote")).chain(header);
    let reason = if is_log { "a log's layout is fixed" } else { "the format has its own rules" };
    flags.next().map_or(Ok(()), |flag| {
        Err(Error::usage(format!("{flag} does not go with --format {format}: {reason}")))
    })
}

fn is_dialect(kind: &Kind) -> bool {
    matches!(kind, Kind::Csv | Kind::Rfc4180 | Kind::Tsv | Kind::Dump)
}

/// The dialect that the options describe, with the defaults where they are silent.
pub(super) fn dialect(options: &Options) -> Result<Dialect> {
    let ascii = |flag: &str, symbol: char| {
        let refusal = || Error::usage(format!("{flag} takes one ASCII character"));
        u8::try_from(symbol).ok().filter(u8::is_ascii).ok_or_else(refusal)
    };
    let dump = kind(options) == Some(&Kind::Dump);
    let is_tsv = dump || kind(options) == Some(&Kind::Tsv);
    let escape = options.escape.map(|escape| ascii("--escape", escape)).transpose()?;
    let escape = escape.or(dump.then_some(b'\\'));
    let default = Delimiter::Text(vec![if is_tsv { b'\t' } else { b',' }]);
    let delimiter = options.delimiter.clone().unwrap_or(default);
    let quote = match options.quote {
        Some(quote) => quote.map(|quote| ascii("--quote", quote)).transpose()?,
        None if is_tsv || matches!(&delimiter, Delimiter::Text(text) if text.contains(&b'"')) => None,
        None => Some(b'"'),
    };
    Ok(Dialect {
        delimiter,
        quote,
        escape,
        comment: options.comment.clone().map(String::into_bytes),
        strict: is_strict(options),
        dump,
        ..Dialect::default()
    })
}
