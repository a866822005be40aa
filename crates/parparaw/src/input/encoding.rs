//! Finds out which encoding an input's text is in.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE};

use super::{Endian, binary, decode_utf16};
use crate::error::quoted;
use crate::{Error, Note, Result};

/// So many lines that are not ASCII settle an encoding.
const ENOUGH_LINES: usize = 256;
/// The most bytes that the guesser of code pages is given, since it is slow.
const GUESSER_BYTES: usize = 4096;
/// `€‘’“”–—`, the no-break space and `£§©®°±²³µ` in windows-1252.
const WESTERN_SIGNS: &[u8] = b"\x80\x91\x92\x93\x94\x96\x97\xa0\xa3\xa7\xa9\xae\xb0\xb1\xb2\xb3\xb5";

/// An input's encoding, and how that is known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Charset {
    pub encoding: &'static Encoding,
    /// The bytes of the byte-order mark.
    pub mark: usize,
    pub basis: Basis,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    Named,
    /// Named by the user, against a byte-order mark for UTF-8.
    Overruled,
    /// Named as UTF-16 by the user, though the text starts like ASCII.
    Unlikely,
    Detected,
    /// Nothing that was seen speaks against UTF-8.
    Assumed,
}

/// Takes the labels of the WHATWG Encoding Standard, and the other spellings that Python and Java use.
pub(crate) fn for_label(label: &str) -> Result<&'static Encoding> {
    let dashed = label.trim().to_ascii_lowercase().replace('_', "-");
    let bare = dashed.replace('-', "");
    let alias = match bare.as_str() {
        "utf8sig" | "utf8bom" => "utf-8",
        "utf16" | "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin9" => "iso-8859-15",
        "macroman" => "macintosh",
        "maccyrillic" => "x-mac-cyrillic",
        other => other,
    };
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    [label, &dashed, alias].into_iter().find_map(known).ok_or_else(|| {
        let examples = "utf-8, utf-16le, windows-1252 or shift_jis";
        Error::usage(format!("--encoding takes a label such as {examples}, and not {}", quoted(label)))
    })
}

fn endian(encoding: &Encoding) -> Option<Endian> {
    let orders = [(UTF_16LE, Endian::Little), (UTF_16BE, Endian::Big)];
    orders.into_iter().find_map(|(utf16, endian)| (encoding == utf16).then_some(endian))
}

impl Charset {
    /// What the first bytes and the user say. Legacy code pages are left to [`guess_legacy`].
    pub fn of(head: &[u8], named: Option<&'static Encoding>) -> Result<Self> {
        binary::refuse_known(head)?;
        let (marked, mark) = Encoding::for_bom(head).map_or((None, 0), |(marked, len)| (Some(marked), len));
        let (encoding, basis) = match (named, marked) {
            // The label `utf-16` names no order.
            (Some(named), Some(marked)) if endian(named).and(endian(marked)).is_some() => {
                (marked, Basis::Named)
            }
            (Some(named), Some(marked)) if endian(named).or(endian(marked)).is_some() => {
                let (marked, named) = (marked.name(), named.name());
                let message = format!("the byte-order mark says {marked}, but --encoding says {named}");
                return Err(Error::data(message));
            }
            (Some(named), Some(marked)) if named != marked => (named, Basis::Overruled),
            (Some(named), None) if named == UTF_16LE && is_utf16(head, Endian::Big) => {
                (UTF_16BE, Basis::Detected)
            }
            (Some(named), None) if endian(named).is_some() && head.contains(&b'\n') && !head.contains(&0) => {
                (named, Basis::Unlikely)
            }
            (Some(named), _) => (named, Basis::Named),
            (None, Some(marked)) => (marked, Basis::Detected),
            (None, None) if is_utf16(head, Endian::Little) => (UTF_16LE, Basis::Detected),
            (None, None) if is_utf16(head, Endian::Big) => (UTF_16BE, Basis::Detected),
            (None, None) => binary::refuse_unknown(head).map(|()| (UTF_8, Basis::Assumed))?,
        };
        Ok(Self { encoding, mark, basis })
    }

    pub fn utf16(&self) -> Option<Endian> {
        endian(self.encoding)
    }

    pub fn is_legacy(&self) -> bool {
        self.encoding != UTF_8 && self.utf16().is_none()
    }

    pub fn note(&self) -> Option<Note> {
        let name = self.encoding.name();
        let text = match self.basis {
            Basis::Overruled => format!("read as {name} as --encoding says, although it is marked as UTF-8"),
            Basis::Unlikely => {
                format!("read as {name} as --encoding says, although it does not look like it")
            }
            Basis::Detected if self.is_legacy() => {
                format!("the text is not UTF-8, and is read as {name}; if that garbles it, pass --encoding")
            }
            Basis::Detected if self.encoding != UTF_8 => format!("read as {name}; --encoding overrides this"),
            _ => return None,
        };
        Some(Note(text))
    }
}

/// Whether `head` is UTF-16 without a mark. Delimiters and line ends are ASCII in any language, so a table
/// has many units with a zero byte, and always on the same side.
fn is_utf16(head: &[u8], endian: Endian) -> bool {
    let head = &head[..head.len().min(4096) & !1];
    if !head.contains(&0) {
        return false;
    }
    let units = || head.as_chunks().0.iter().map(|&unit| endian.unit(unit));
    let ascii = units().filter(|unit| (1..0x80).contains(unit)).count();
    let swapped = units().filter(|unit| (1..0x80).contains(&unit.swap_bytes())).count();
    let has_lines = units().any(|unit| matches!(unit, 0x0a | 0x0d));
    let enough = if has_lines { ascii * 32 >= head.len() / 2 } else { ascii * 2 > head.len() / 2 };
    let mut text = Vec::new();
    decode_utf16(&[&[0; 2], head, &[0; 2]].concat(), endian, &mut text);
    // UTF-8 with a NUL beside a line end gives such a unit too, but its other line ends do not.
    let line_feeds = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    let loses_lines = is_utf8(head, false) && line_feeds(&text) * 10 < line_feeds(head) * 9;
    let controls = text.iter().filter(|byte| binary::is_control(byte)).count();
    enough && ascii > 2 * swapped && !loses_lines && controls * 20 < text.len()
}

/// Whether `text` is UTF-8, allowing for a last character that is cut unless it is `whole`.
pub(crate) fn is_utf8(text: &[u8], whole: bool) -> bool {
    simdutf8::compat::from_utf8(text).map_or_else(|error| !whole && error.error_len().is_none(), |_| true)
}

/// The legacy encoding that `bytes` are better read in than in UTF-8, if any. It reads until enough text
/// that is not ASCII has come, so one stray byte does not decide for all the UTF-8 after it.
pub(super) fn guess_legacy(bytes: impl Read) -> Result<Option<&'static Encoding>> {
    let mut bytes = BufReader::with_capacity(64 << 10, bytes);
    let (mut census, mut block) = (Census::default(), Vec::new());
    while census.good_lines + census.bad_lines < ENOUGH_LINES {
        block.clear();
        (&mut bytes).take(64 << 10).read_to_end(&mut block).map_err(Error::cannot_read)?;
        (&mut bytes).take(1 << 20).read_until(b'\n', &mut block).map_err(Error::cannot_read)?;
        if block.is_empty() {
            break;
        } else if !block.is_ascii() {
            block.split(|byte| b"\r\n".contains(byte)).for_each(|line| census.add(line));
        }
    }
    Ok(census.verdict())
}

/// How the text that is not ASCII fares as UTF-8.
#[derive(Default)]
struct Census {
    good_lines: usize,
    bad_lines: usize,
    good_characters: usize,
    bad_bytes: usize,
    /// The words that are not ASCII in the bad lines.
    words: Vec<u8>,
}

impl Census {
    fn add(&mut self, line: &[u8]) {
        if line.is_ascii() {
            return;
        }
        let bad_before = self.bad_bytes;
        for chunk in line.utf8_chunks() {
            self.good_characters += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
            self.bad_bytes += chunk.invalid().len();
        }
        if self.bad_bytes == bad_before {
            self.good_lines += 1;
            return;
        }
        self.bad_lines += 1;
        // These separators are no part of a character in any legacy encoding.
        for word in line.split(|byte| b" \t,;\"".contains(byte)).filter(|word| !word.is_ascii()) {
            self.words.extend(word.iter().chain(b" ").take(GUESSER_BYTES - self.words.len()));
        }
    }

    fn verdict(&self) -> Option<&'static Encoding> {
        if self.good_characters >= self.bad_bytes {
            return None;
        }
        let mut guesser = EncodingDetector::new(Iso2022JpDetection::Deny);
        guesser.feed(&self.words, false);
        // From a few letters, or from signs as in `£12` and `µg`, the guesser draws odd conclusions. A
        // French domain tells it to keep to windows-1252 unless it is sure.
        let is_letter = |byte: &u8| !byte.is_ascii() && !WESTERN_SIGNS.contains(byte);
        let letters: BTreeSet<u8> = self.words.iter().copied().filter(is_letter).collect();
        let domain = (letters.len() <= 2).then_some(&b"fr"[..]);
        let guess = guesser.guess(domain, Utf8Detection::Deny);
        let encoding = if guess.is_single_byte() && is_mac_roman(&self.words) { MACINTOSH } else { guess };
        // A short line in a multi-byte encoding is often UTF-8 by chance, and in a single-byte one rarely.
        let odds = if encoding.is_single_byte() { 20 } else { 2 };
        (self.good_lines * odds < self.bad_lines).then_some(encoding)
    }
}

/// Whether the words are in Mac OS Roman, which Excel on a Mac offers and the guesser does not know. Its
/// `ç`, `é`, `è` and `ü` are controls or rare capitals in the Windows code pages, whose own small letters
/// lie from 0xE0 on.
fn is_mac_roman(words: &[u8]) -> bool {
    let is_telling =
        |pair: &[u8]| matches!(pair, [b'a'..=b'z', 0x8d..=0x8f] | [b'A'..=b'Z', 0x8e | 0x9f, b'a'..=b'z']);
    (words.windows(2).any(is_telling) || words.windows(3).any(is_telling))
        && words.iter().all(|&byte| byte < 0xe0)
}
