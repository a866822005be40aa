//! Zip archives, bzip2, xz and padded gzip.

use std::io::Read;

use flate2::read::{DeflateEncoder, GzEncoder};

use crate::sandbox::Sandbox;

const KV: [&str; 2] = ["k: Int64 = 1|3", "v: Int64 = 2|4"];

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    all(GzEncoder::new(text, Default::default()))
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    all(bzip2::read::BzEncoder::new(text, Default::default()))
}

fn xz(text: &[u8]) -> Vec<u8> {
    all(liblzma::read::XzEncoder::new(text, 1))
}

#[derive(Clone)]
pub struct Member {
    name: String,
    flags: u16,
    method: u16,
    checksum: u32,
    len: u32,
    packed: Vec<u8>,
}

impl Member {
    fn new(name: &str, text: &[u8], method: u16, packed: Vec<u8>) -> Self {
        let mut sum = flate2::Crc::new();
        sum.update(text);
        Self { name: name.to_owned(), flags: 0, method, checksum: sum.sum(), len: text.len() as u32, packed }
    }

    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }
}

pub fn stored(name: &str, text: &[u8]) -> Member {
    Member::new(name, text, 0, text.to_vec())
}

pub fn deflated(name: &str, text: &[u8]) -> Member {
    Member::new(name, text, 8, all(DeflateEncoder::new(text, Default::default())))
}

/// Written by hand, so that a member can claim anything.
pub fn zip(members: impl IntoIterator<Item = Member>) -> Vec<u8> {
    let (mut archive, mut directory, mut count) = (Vec::new(), Vec::new(), 0u16);
    for Member { name, flags, method, checksum, len, packed } in members {
        let shorts = [20, flags, method, 0, 33].map(u16::to_le_bytes).concat();
        let longs = [checksum, packed.len() as u32, len, name.len() as u32].map(u32::to_le_bytes).concat();
        let (header, offset) = ([shorts, longs].concat(), (archive.len() as u32).to_le_bytes());
        directory.extend([b"PK\x01\x02\x14\0", &header[..], &[0; 10], &offset, name.as_bytes()].concat());
        archive.extend([b"PK\x03\x04", &header[..], name.as_bytes(), &packed].concat());
        count += 1;
    }
    let place = [directory.len() as u32, archive.len() as u32].map(u32::to_le_bytes).concat();
    let counts = count.to_le_bytes().repeat(2);
    [&archive[..], &directory, b"PK\x05\x06\0\0\0\0", &counts, &place, &[0; 2]].concat()
}

fn numbers() -> Vec<u8> {
    String::from_iter((0..30_000).map(|n| format!("{n},{}\n", n * 7))).into_bytes()
}

#[test]
fn all_streams_of_bzip2_and_xz_are_read_and_a_bad_one_is_named() {
    for (name, pack) in [("bzip2", bzip2 as fn(&[u8]) -> Vec<u8>), ("xz", xz)] {
        let sandbox = Sandbox::with_input([pack(b""), pack(b"k,v\n1,2\n3"), pack(b",4\n")].concat());
        assert_eq!(sandbox.columns("in.csv"), KV);
        assert_eq!(sandbox.run("parparaw count - < in.csv").says(&format!("as {name}")).printed(), "2\n");

        let mut packed = pack(&numbers());
        for len in [12, packed.len() / 2, packed.len() - 1] {
            let cut = Sandbox::with_input(&packed[..len]);
            cut.refuses("in.csv", 1).says(&format!("the {name} stream is cut short"));
        }
        Sandbox::with_input([&packed[..], b"and then some text"].concat()).refuses("in.csv", 1).says(name);
        *packed.iter_mut().nth_back(2).unwrap() ^= 0xff;
        Sandbox::with_input(packed).refuses("in.csv", 1).says(&format!("the {name} stream is damaged"));
    }
}

#[test]
fn zeros_may_follow_gzip_but_not_interrupt_it() {
    let (first, second, zeros) = (gzip(b"k,v\n1,2\n"), gzip(b"3,4\n"), vec![0; 200_000]);
    assert_eq!(Sandbox::with_input([&first[..], &second, &zeros].concat()).columns("in.csv"), KV);
    Sandbox::with_input([first, zeros, second].concat()).refuses("in.csv", 1).says("gzip stream is damaged");
}

#[test]
fn members_are_read_as_a_folders_files() {
    let text = b"k,v\n1,2\n3,4\n";
    let deflate64 = Member { method: 9, ..deflated("a.csv", text) };
    let methods = [(12, bzip2(text)), (93, zstd::encode_all(&text[..], 1).unwrap()), (95, xz(text))];
    let others = methods.map(|(method, packed)| Member::new("a.csv", text, method, packed));
    for member in [stored("a.csv", text), stored("a.gz", &gzip(text)), deflate64].into_iter().chain(others) {
        let fork = Member { flags: 1, ..stored("__MACOSX/._a.csv", b"\0\x05\x16\x07") };
        assert_eq!(Sandbox::with_input(zip([member, fork])).columns("in.csv"), KV);
    }

    let members = [("n=2/b.csv", "v,k\n4,3\n"), ("n=2/", ""), ("n=1/é.csv", "k,v\n1,2\n"), ("n=1/0.csv", "")];
    let sandbox =
        Sandbox::new().with("d/in.zip", zip(members.map(|(name, it)| deflated(name, it.as_bytes()))));
    let files = "f: Utf8 = d/in.zip/n=1/é.csv|d/in.zip/n=2/b.csv";
    assert_eq!(sandbox.columns("d --filename f"), [KV[0], KV[1], "n: Int64 = 1|2", files]);
    assert_eq!(
        sandbox.run("cat d/in.zip | parparaw count -").succeeds().says("0.csv: skipped").printed(),
        "2\n"
    );
}

#[test]
fn a_members_name_is_only_text() {
    let names = ["../../up.csv", "/root.csv", "x\x1b[31m.csv"];
    let sandbox = Sandbox::with_input(zip(names.map(|name| stored(name, b"k,v\n1,2\n"))));
    assert_eq!(sandbox.run("parparaw count in.csv").succeeds().printed(), "3\n");
    assert_eq!(sandbox.files(), ["in.csv"]);
    let sandbox = Sandbox::with_input(zip([stored(names[2], b"k,v\n1,2\n3\n5,6\n")]));
    assert!(!sandbox.refuses("in.csv", 1).says("in.csv/x\\u{1b}[31m.csv: line 3").stderr.contains('\x1b'));
}

#[test]
fn a_bad_archive_gives_one_error() {
    let member = deflated("a.csv", &numbers());
    let (whole, with) = (zip([member.clone()]), |member| zip([member]));
    let (mut miscounted, mut renamed) = (zip([member.clone(), member.clone().named("b.csv")]), whole.clone());
    let (counts, name) = (miscounted.len() - 14, renamed.len() - 27);
    miscounted[counts..][..4].copy_from_slice(&[1, 0, 1, 0]);
    renamed[name] = b'_';
    let nested = zip([stored("_old.zip", &whole), stored("b.csv", &numbers())]);
    for (archive, words) in [
        (miscounted, "more members than it counts"),
        (renamed, "the member listed as `_.csv` has another name"),
        (nested[..whole.len() + 100].to_vec(), "that of another archive"),
        (whole.repeat(2), "that of another archive"),
        (whole[..whole.len() / 2].to_vec(), "in.csv: the zip archive is damaged or cut short"),
        (with(Member { flags: 1, ..member.clone() }), "in.csv/a.csv: the zip member is encrypted"),
        (with(Member { method: 98, ..member.clone() }), "a method that is not read"),
        (with(Member { checksum: 1, ..member.clone() }), "its checksum is wrong"),
        (with(Member { checksum: 1, ..stored("a.csv", &numbers()) }), "its checksum is wrong"),
        (with(Member { len: 100, ..member.clone() }), "longer than the directory says"),
        (with(Member { len: 0, ..member.clone() }), "longer than the directory says"),
        (with(Member { len: u32::MAX - 1, ..member.clone() }), "the zip member is cut short"),
        (with(Member { packed: member.packed[..999].to_vec(), ..member.clone() }), "member is cut short"),
        (zip([member.clone(), member.clone()]), "have one name"),
        (zip([]), "has no files"),
        (with(stored("inner.zip", &whole)), "a zip archive inside another"),
        (zip([member.clone(), stored("xl/workbook.xml", b"<workbook/>")]), "an Excel workbook"),
    ] {
        Sandbox::with_input(archive).refuses("in.csv", 1).says(words);
    }
}
