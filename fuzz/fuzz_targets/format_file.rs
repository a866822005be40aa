//! Any format file is refused with its line, or gives a machine that can be run.
#![no_main]

use parparaw::{Format, OnError, Options, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Format::from_toml(text) {
        Err(error) => assert!(error.line().is_some_and(|line| line as usize <= text.split('\n').count())),
        // The file is its own input, since it has the symbols that its machine cares about.
        Ok(format) => {
            let options = Options::new().format(format).on_error(OnError::Skip).threads(1);
            drop(options.read(Source::bytes(text.to_owned())));
        }
    }
});
