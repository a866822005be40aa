//! Any bytes, with nothing told of their format: the ways to read them agree, and every message is printable.
#![no_main]

use parparaw::{OnError, Options, Ragged, Source};

fn assert_printable(message: &impl ToString) {
    let message = message.to_string();
    assert!(message.chars().all(|symbol| symbol == '\n' || !symbol.is_control()), "{message:?}");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let rng = &mut parparaw_fuzz::rng(bytes);
    let inputs = parparaw_fuzz::inputs(rng, bytes);
    let source = || inputs.iter().map(|input| Source::bytes(input.0.clone())).collect::<Source>();
    let options = match rng.u8(..8) {
        0 => Options::new().on_error(OnError::Skip),
        1 => Options::new().ragged(Ragged::Pad),
        _ => Options::new(),
    };
    let options = options.threads(1);
    let table = match options.read(source()) {
        Ok(table) => table,
        Err(error) => return assert_printable(&error),
    };
    table.report().notes.iter().for_each(assert_printable);

    let size: usize = inputs.iter().map(|input| input.0.len()).sum();
    let options = options.partition_size(1 + size / 4 + rng.usize(..=size));
    let other_way = rng.u8(..4);
    if other_way == 0 {
        let counted = options.count(source()).expect("what can be read can be counted").stats;
        let read = &table.report().stats;
        // Counting looks at no value, so it keeps a record that is skipped for one.
        assert!((read.records..=read.records + read.skipped).contains(&counted.records));
    } else if other_way == 1 {
        let whole = |schema, batches| arrow_select::concat::concat_batches(&schema, batches).unwrap();
        let reader = options.open(source()).expect("what can be read can be opened");
        let batches = reader.collect::<Result<Vec<_>, _>>().expect("what can be read can be streamed");
        assert_eq!(whole(table.schema(), &batches[..]), whole(table.schema(), table.batches()));
    }
});
