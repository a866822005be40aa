//! The formats that are no dialect of CSV: logs, and users' own machines.

use super::{Definition, Emit, Format, Kind, Text};
use crate::{OnError, Options, Source};

/// Each record's fields joined by `|`, or `bad`.
fn records(definition: &Definition, text: &str) -> Vec<String> {
    let machine = &definition.machine;
    let show = |record| {
        let fields = machine.fields(text.as_bytes(), &record).map(|field| field.bytes);
        let fields = String::from_utf8(fields.collect::<Vec<_>>().join(&b'|')).unwrap();
        if record.flaw.is_some() { "bad".to_owned() } else { fields }
    };
    machine.records(Text::new(text.as_bytes(), true)).map(show).collect()
}

fn custom(format: Format) -> Definition {
    let Kind::Custom(definition) = format.0 else { panic!("{format} is built in") };
    Definition::clone(&definition)
}

#[test]
fn access_logs() {
    let text = "[::1] - \"\" [a b] \"GET /\\\"x\\\\\" 200 \r\n\nh [cut\nh \"cut\\\nh \"a\"b\nh a\"b";
    let expected = ["[::1]|-||a b|GET /\\\"x\\\\|200", "bad", "bad", "bad", "h|a\"b"];
    assert_eq!(records(&Definition::combined(), text), expected);
}

#[test]
fn extended_logs() {
    let text = "#Remark: \"\r\n1\t\"a \"\"b\"\"\" #2 \r\n\"cut\n#end";
    assert_eq!(records(&Definition::w3c(true), text), ["1|a \"b\"|#2", "bad"]);
    assert_eq!(records(&Definition::w3c(false), text), ["1|\"a|\"\"b\"\"\"|#2", "\"cut"]);
}

#[test]
fn logs_have_at_most_the_eight_states_that_engines_run_fastest() {
    assert!(Definition::clf().machine.states <= 8 && Definition::w3c(true).machine.states <= 8);
}

const PAIRS: &str = r#"version = 1
start = "gap"
columns = [{ name = "key" }, { name = "value", type = "int8" }]
[groups]
equals = "="
amp = [38]
[states.gap]
amp = "discard"
equals = "invalid"
other = "data -> pair"
end = "discard"
[states.pair]
equals = "end-field"
amp = "end-record->gap"
other = "data"
end = "end-record"
"#;

#[test]
fn a_format_file_is_a_machine() {
    let definition = custom(Format::from_toml(&format!("\u{feff}{PAIRS}")).unwrap());
    assert_eq!(records(&definition, "a=1&&=x&y\nb=2"), ["a|1", "bad", "b|2"]);
    assert_eq!(definition.names.unwrap(), ["key", "value"]);
    assert_eq!(definition.types, [None, Some(crate::ColumnType::Int8)]);
}

#[test]
fn an_empty_list_of_nulls_turns_the_usual_ones_off() {
    let nulls = |line: &str| custom(Format::from_toml(&format!("{line}\n{PAIRS}")).unwrap()).nulls;
    assert_eq!(["", "nulls = []", "nulls = ['-']"].map(nulls), [None, Some(vec![]), Some(vec!["-".into()])]);
}

#[test]
fn mistakes_have_their_line() {
    for (right, wrong, line, says) in [
        ("version = 1", "version = 2\nnew = 0", 1, "version 2"),
        ("version = 1", "", 1, "`version = 1`"),
        ("\"gap\"", "\"Gap\"", 2, "unknown state `Gap`"),
        ("columns", "column", 3, "unknown field `column`"),
        ("int8", "int9", 3, "`int9`"),
        ("\"=\"", "\"¦\"", 5, "ASCII"),
        ("\"=\"", "\"0123456789abcdefghijklmnopqrstuv\"", 6, "32 distinct symbols"),
        ("[38]", "[61]", 6, "in `equals` already"),
        ("[38]", "[38", 7, ""),
        ("amp = [", "other = [", 6, "reserved"),
        ("end = \"discard\"", "", 7, "no transition on `end`"),
        ("amp = \"discard", "and = \"discard", 8, "unknown group `and`"),
        ("-> pair", "-> pear", 10, "unknown state `pear`"),
        ("other = \"data\"", "", 12, "no transition on `other`"),
        ("end-field", "field", 13, "`field` is not one of"),
        ("end = \"end-record\"", "end = \"data\"", 16, "the end of the input"),
    ] {
        let error = Format::from_toml(&PAIRS.replace(right, wrong)).unwrap_err();
        assert!(error.line() == Some(line) && error.to_string().contains(says), "{wrong}: {error}");
    }
    assert!(Format::from_toml(&"#".repeat(2 << 20)).unwrap_err().to_string().contains("1 MiB"));
}

#[test]
fn a_bad_first_record_is_passed_over_in_the_state_that_it_starts_in() {
    // Above the first `#`, a comma separates nothing and a `!` is allowed.
    let format = Format::builder("above")
        .group("mark", "#")
        .group("comma", ",")
        .group("bang", "!")
        .group("line", "\n")
        .transition("above", "mark", Emit::Discard, "below")
        .transition("above", "line", Emit::EndRecord, "above")
        .transition("above", "other", Emit::Data, "above")
        .at_end("above", Emit::Discard)
        .transition("below", "bang", Emit::Invalid, "below")
        .transition("below", "comma", Emit::EndField, "below")
        .transition("below", "line", Emit::EndRecord, "below")
        .transition("below", "other", Emit::Data, "below")
        .at_end("below", Emit::Discard);
    let options = Options::new().format(format.build().unwrap()).header(false).on_error(OnError::Skip);
    let table = options.read(Source::bytes("#!\n#1,2\n3,4\n")).unwrap();
    assert_eq!((table.num_rows(), table.schema().fields().len()), (2, 2));
}

#[test]
fn the_limits_leave_room_for_recovery() {
    let counter = |states: usize| {
        let symbols = (b'A'..).take(32).fold(Format::builder("0"), |builder, symbol| {
            builder.group(&symbol.to_string(), [symbol]).transition(
                "0",
                &symbol.to_string(),
                Emit::Invalid,
                "0",
            )
        });
        let count = |builder: super::FormatBuilder, state: usize| {
            let emit = if state + 1 == states { Emit::EndRecord } else { Emit::Data };
            let (name, next) = (state.to_string(), ((state + 1) % states).to_string());
            builder.transition(&name, "other", emit, &next).at_end(&name, Emit::Discard)
        };
        (0..states).fold(symbols, count).build()
    };
    assert_eq!(custom(counter(32).unwrap()).machine.states, 34);
    assert!(counter(33).unwrap_err().to_string().contains("limit of 32 states"));
}
