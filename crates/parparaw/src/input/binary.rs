//! Tells files that are not text for what they are.

use memchr::{memchr2, memmem};

use super::encoding::is_utf8;
use crate::{Error, Result};

const WORKBOOK: &str = "an Excel workbook (a zip archive)";
const EXPORT: &str = "export the table as CSV";
const UNPACK: &str = "unpack it first";
const DECOMPRESS: &str = "only gzip, zstd, bzip2 and xz are read, so decompress it into a pipe";
const COLUMNAR: &str = "it is a typed table already";
const NO_TABLE: &str = "only delimited text and logs are read";

/// The bytes that a kind of file has at an offset, its name, and what a user can do with it.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"PK\x03\x04", "a zip archive inside another, in a pipe among others or read in ranges", UNPACK),
    (0, b"PK\x05\x06", "an empty zip archive", NO_TABLE),
    (0, b"\xd0\xcf\x11\xe0", "an Excel workbook (.xls) or another Office document", EXPORT),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", UNPACK),
    (257, b"ustar", "a tar archive", UNPACK),
    (0, b"\x1f\x8b", "compressed twice, with gzip inside", "decompress it once"),
    (0, b"\x28\xb5\x2f\xfd", "compressed twice, with zstd inside", "decompress it once"),
    (4, b"1AY&SY", "compressed twice, with bzip2 inside", "decompress it once"),
    (0, b"\xfd7zXZ\0", "compressed twice, with xz inside", "decompress it once"),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4", DECOMPRESS),
    (0, b"\xff\x06\0\0sNaPpY", "compressed with Snappy", DECOMPRESS),
    (0, b"PAR1\x15", "a Parquet file", COLUMNAR),
    (0, b"ARROW1\0\0", "an Arrow file", COLUMNAR),
    (0, b"\xff\xff\xff\xff", "an Arrow stream", COLUMNAR),
    (0, b"Obj\x01", "an Avro file", COLUMNAR),
    (0, b"\x89HDF", "an HDF5 file", EXPORT),
    (0, b"\x93NUMPY", "a NumPy array", EXPORT),
    (0, b"SQLite format 3\0", "an SQLite database", EXPORT),
    (4, b"Standard Jet DB", "an Access database", EXPORT),
    (4, b"Standard ACE DB", "an Access database", EXPORT),
    (0, b"%PDF-", "a PDF document", NO_TABLE),
    (0, b"\x89PNG", "a PNG image", NO_TABLE),
    (0, b"\xff\xd8\xff", "a JPEG image", NO_TABLE),
    (0, b"\x7fELF", "a program", NO_TABLE),
    (0, b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (0, b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// Fails if an input that starts with `head` is of a known kind that is not text.
pub(super) fn refuse_known(head: &[u8]) -> Result<()> {
    let has = |offset: usize, signature| head.get(offset..).is_some_and(|rest| rest.starts_with(signature));
    // Text may spell a signature that lies past the start, as "mustard" does. What it marks has control
    // characters, and no line before the signature.
    let looks_binary = |offset: usize| head.iter().take(512).any(is_control) && !has_lines(&head[..offset]);
    let signed = |&&(offset, signature, ..): &&(usize, &'static [u8], &str, &str)| {
        has(offset, signature) && (offset == 0 || looks_binary(offset))
    };
    match SIGNATURES.iter().find(signed) {
        None => Ok(()),
        Some(&(.., kind, advice)) => Err(workbook_in(head).unwrap_or_else(|| refusal(kind, advice))),
    }
}

fn refusal(kind: &str, advice: &str) -> Error {
    Error::data(format!("the input is {kind}; {advice}"))
}

/// The error for a workbook, if an input starts as one does.
pub(super) fn workbook_in(head: &[u8]) -> Option<Error> {
    let holds = |name: &str| memmem::find(head, name.as_bytes()).is_some();
    let is_workbook = head.starts_with(b"PK\x03\x04") && (holds("xl/workbook") || holds("xl/worksheets"));
    is_workbook.then(|| refusal(WORKBOOK, EXPORT))
}

/// The error for a zip archive that is an office document, by the members that it `has`.
pub(super) fn document_of(has: impl Fn(&str) -> bool) -> Option<Error> {
    let kinds = [
        ("xl/workbook.xml", WORKBOOK),
        ("xl/workbook.bin", WORKBOOK),
        ("[Content_Types].xml", "an Office document (a zip archive)"),
        ("META-INF/manifest.xml", "an OpenDocument workbook or text (a zip archive)"),
        ("Index/Document.iwa", "a Numbers workbook (a zip archive)"),
    ];
    kinds.into_iter().find(|(member, _)| has(member)).map(|(_, kind)| refusal(kind, EXPORT))
}

/// Fails if `head` has more control characters than text has. A NUL here and there is text.
pub(super) fn refuse_unknown(head: &[u8]) -> Result<()> {
    let head = &head[..head.len().min(1024)];
    let controls = head.iter().filter(|byte| is_control(byte)).count();
    // One in ten random bytes is a control character.
    let one_in = if is_utf8(head, false) && has_lines(head) { 2 } else { 20 };
    if controls >= 8 && controls * one_in > head.len() {
        return Err(Error::data("the input is binary data, not text; if it is text, name its --encoding"));
    }
    Ok(())
}

fn has_lines(bytes: &[u8]) -> bool {
    memchr2(b'\n', b'\r', bytes).is_some()
}

/// Whether it is a control character, other than those that lay out text or separate fields.
pub(super) fn is_control(byte: &u8) -> bool {
    matches!(byte, 0 | 0x02..=0x08 | 0x0e..=0x1a)
}
