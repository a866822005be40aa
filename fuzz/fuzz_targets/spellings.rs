//! Inference from any values: it never fails, and the order of the values makes no difference.
#![no_main]

use arrow_array::ArrayRef;
use parparaw::{DateOrder, Format, Options, Source};

/// The first byte picks the options.
fn options(choice: u8) -> Options {
    let options = Options::new().format(Format::TSV).header(true).skip_lines(0).encoding("utf-8").threads(1);
    match choice % 10 {
        0 => options.decimal(','),
        1 => options.thousands(','),
        2 => options.thousands(' '),
        3 => options.date_order(DateOrder::Mdy),
        4 => options.narrow(true),
        _ => options,
    }
}

fn column<'a>(options: &Options, values: impl Iterator<Item = &'a str>) -> ArrayRef {
    let text = values.fold("k\tv\n".to_owned(), |text, value| format!("{text}0\t{value}\n"));
    let table = options.read(Source::bytes(text)).expect("an inferred type holds every value");
    table.batches()[0].columns().last().expect("there is a column").clone()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, Ok(text))) = bytes.split_first().map(|(first, rest)| (first, str::from_utf8(rest)))
    else {
        return;
    };
    let (options, values) = (options(choice), text.split(['\t', '\r', '\n']));
    let (forward, backward) = (column(&options, values.clone()), column(&options, values.clone().rev()));
    assert_eq!(forward.len(), values.count());
    for row in 0..forward.len() {
        assert_eq!(&forward.slice(row, 1), &backward.slice(forward.len() - 1 - row, 1));
    }
});
