//! Any bytes, with no options: the commands agree, and no message holds a control character.
#![no_main]

use parparaw::{Options, Source};

fn assert_printable(message: &impl ToString) {
    let message = message.to_string();
    assert!(message.chars().all(|symbol| symbol == '\n' || !symbol.is_control()), "{message:?}");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (options, source) = (Options::new().threads(1), || Source::bytes(bytes.to_vec()));
    match options.read(source()) {
        Ok(table) => {
            table.report().notes.iter().for_each(assert_printable);
            let counted = options.count(source()).expect("what can be read can be counted");
            assert_eq!(counted.stats.records, table.num_rows() as u64);
        }
        Err(error) => assert_printable(&error),
    }
});
