//! What users are promised beyond the signatures: the traits of each type, and the examples in the manual.

use std::fs;
use std::path::{Path, PathBuf};

use parparaw::*;

#[test]
fn the_types_keep_their_traits() {
    fn moves<T: Send + 'static>() {}
    fn shared<T: Send + Sync + 'static>() {}
    fn value<T: Clone + Send + Sync + 'static>() {}
    fn word<T: Clone + Eq + std::str::FromStr<Err = Error> + std::fmt::Display + Send + Sync>(text: &str) {
        assert_eq!(text.parse::<T>().unwrap().to_string(), text);
    }

    moves::<(Source, Reader, Splitter)>();
    shared::<(Error, Inspection)>();
    value::<(Options, Output, Table, Report, Progress, FormatBuilder, Numbers, Summary, Findings, ErrorKind)>(
    );
    word::<ColumnType>("decimal(6,2)");
    word::<Compression>("zstd");
    word::<Container>("arrow-stream");
    word::<DateOrder>("dmy");
    word::<Emit>("end-field");
    word::<Engine>("cuda");
    word::<Format>("rfc4180");
    word::<OnError>("null");
    word::<Ragged>("pad");
    word::<Size>("64 KiB");
    word::<Tagging>("direct");
}

fn workspace() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}

/// The blocks of code in this language, in the README and `docs/`.
fn blocks(language: &str) -> Vec<String> {
    let docs = fs::read_dir(workspace().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let is_page = |path: &PathBuf| path.extension() == Some("md".as_ref());
    let pages = docs.filter(is_page).chain([workspace().join("README.md")]);
    let text: String = pages.map(|page| fs::read_to_string(page).unwrap()).collect();
    let blocks = text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    blocks.filter(|(name, _)| *name == language).map(|(_, code)| code.to_owned()).collect()
}

/// Runs the code, and checks that it is all the Rust that the pages show.
macro_rules! shown {
    ($($code:tt)+) => {
        let ink = |code: &str| code.replace(char::is_whitespace, "");
        assert_eq!(ink(&blocks("rust").concat()), ink(stringify!($($code)+)));
        $($code)+
    };
}

#[test]
fn the_rust_shown_works() -> Result<()> {
    std::env::set_current_dir(workspace()).unwrap();
    shown! {
        let table = parparaw::Options::new().read("datasets/taxi.csv")?;
    }
    assert_eq!((table.num_rows(), table.schema().fields().len()), (137, 17));
    Ok(())
}

#[test]
fn the_format_file_shown_works() -> Result<()> {
    let [text] = blocks("toml").try_into().unwrap();
    let table = Options::new().format(Format::from_toml(&text)?).read(Source::bytes("a=1&b=2"))?;
    assert_eq!((table.num_rows(), table.schema().field(1).data_type()), (2, &arrow_schema::DataType::Int32));
    Ok(())
}
