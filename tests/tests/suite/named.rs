//! Small cases that each make one point, with a partition boundary after every byte.

use parparaw::{ColumnType, Emit, OnError, Options, Ragged};
use parparaw_tests::{
    Bytes, Call, Case, Dialect, Machine, Medium, Outcome, State, Syntax, Value, check, oracle,
};

/// The oracle's answer, once the engine has given the same in small partitions and in one.
#[track_caller]
fn agreed(case: &Case) -> Outcome {
    for (size, call) in [(1, Call::Read), (3, Call::Open), (case.size(), Call::Read)] {
        let engine = Options::new().threads(2).partition_size(size);
        assert_eq!(check(case, engine, call, Medium::Bytes), Ok(()), "{call:?} in partitions of {size}");
    }
    oracle::read(case).unwrap()
}

#[track_caller]
fn rows(case: &Case) -> u64 {
    agreed(case).unwrap().records
}

#[track_caller]
fn error_line(case: &Case) -> u64 {
    agreed(case).unwrap_err().line.unwrap()
}

/// Table 1 of the paper. Its sixth state, for invalid input, is [`Emit::Invalid`] here.
fn the_papers_machine(text: &str) -> Case {
    use Emit::*;
    let [record_start, enclosed, field, field_start, escaped] = [0, 1, 2, 3, 4];
    let (record_end, field_end, invalid) = ((EndRecord, record_start), (EndField, field_start), (Invalid, 0));
    let states = [
        ([record_end, (Quote, enclosed), field_end, (Data, field)], Discard),
        ([(Data, enclosed), (Control, escaped), (Data, enclosed), (Data, enclosed)], Invalid),
        ([record_end, invalid, field_end, (Data, field)], EndRecord),
        ([record_end, (Quote, enclosed), field_end, (Data, field)], EndRecord),
        ([record_end, (Data, enclosed), field_end, invalid], EndRecord),
    ];
    let machine = Machine {
        groups: ["\n", "\"", ","].map(|symbol| Bytes(symbol.into())).into(),
        states: states.map(|(moves, at_end)| State { moves: moves.into(), at_end }).into(),
        columns: None,
    };
    Case { syntax: Syntax::Machine(machine), ..Case::csv(text) }
}

#[test]
fn the_papers_table_reads_as_rfc4180_does() {
    let strict = Syntax::Dialect(Dialect { strict: true, ..Dialect::default() });
    let good = "id,price,name\n7,1.5,\"Desk\"\n8,20,\"Lamp, \"\"tall\"\"\nwhite\"\n9,,\"\"";
    for (text, records) in
        [(good, Ok(3)), ("a,b\n1,x\"\n", Err(2)), ("a,b\n1,2\n\"x\"y,3", Err(3)), ("a,b\n1,\"x\n", Err(2))]
    {
        let outcome = agreed(&the_papers_machine(text));
        assert_eq!(outcome, agreed(&Case { syntax: strict.clone(), ..Case::csv(text) }));
        assert_eq!(outcome.map(|table| table.records).map_err(|failure| failure.line.unwrap()), records);
    }
}

#[test]
fn an_lf_that_is_not_allowed_is_on_the_line_of_its_cr() {
    let mut case = the_papers_machine("a,b\n1,\"x\r\n2,y\n");
    let Syntax::Machine(machine) = &mut case.syntax else { unreachable!() };
    machine.states[1].moves[0].0 = Emit::Invalid;
    assert_eq!(error_line(&case), 2);
}

#[test]
fn a_line_of_spaces_is_skipped_though_the_delimiter_starts_with_one() {
    let syntax = Syntax::Dialect(Dialect { delimiter: Some(" | "), ..Dialect::default() });
    assert_eq!(rows(&Case { syntax, ..Case::csv("a | b\n \n1 | 2\n   \n | 3\n ") }), 2);
}

#[test]
fn a_bad_last_record_can_be_dropped_unless_its_quote_is_open() {
    let dropping = |text| Case { drop_records: vec![2], ..Case::csv(text) };
    assert_eq!(rows(&dropping("a,b\n1,2\n3,\"x\"y")), 1);
    assert_eq!(
        agreed(&Case { on_error: OnError::Skip, ..dropping("a,b\n1,2\n3,\"x\"y") }).unwrap().skipped,
        0
    );
    assert_eq!(error_line(&dropping("a,b\n1,2\n3,\"x\n4,5\n")), 3);
}

#[test]
fn the_first_error_may_be_in_a_column_that_padding_adds() {
    let padding = |text: &[u8]| Case { ragged: Ragged::Pad, ..Case::csv(text) };
    let types = vec![("column_3".into(), ColumnType::Int8)];
    assert_eq!(error_line(&Case { types, ..padding(b"a,b\n1,2\n3,4,x\n\"x\"y\n") }), 3);
    assert_eq!(error_line(&padding(b"a,b\n1,2\n3,4,\xff\n\"x\"y\n")), 3);
    assert_eq!(agreed(&padding(b"a,b\n1,2\n3,4,5\n6,7,\"x\"y\n")).unwrap_err().column, None);
}

#[test]
fn the_halves_of_a_character_are_not_text_in_two_rows() {
    assert_eq!(error_line(&Case::csv(b"a,b\nx,1\nx\xc3,2\n\xa9x,3\n")), 3);
}

#[test]
fn a_record_may_be_just_as_long_as_the_limit() {
    let limited = |most| Case { max_record_size: Some(most), ..Case::csv("a,b\n1,2\n3,\"x\ny\"\n4,5\n") };
    assert_eq!(rows(&limited(7)), 3);
    assert_eq!(error_line(&limited(6)), 3);
}

#[test]
fn a_spelling_of_null_beats_the_number_that_it_is() {
    let table = agreed(&Case { nulls: vec!["-99".into()], ..Case::csv("n\n-99\n-9\n") }).unwrap();
    assert_eq!(table.rows, [[Value::Null], [Value::Bits(-9)]]);
}

#[test]
fn the_first_bad_value_is_by_the_order_of_the_input_and_not_of_the_columns() {
    let types = ["a", "b"].map(|name| (name.into(), ColumnType::Int8)).into();
    let case = Case { types, columns: Some(vec!["b".into(), "a".into()]), ..Case::csv("a,b\nx,x\n") };
    assert_eq!(agreed(&case).unwrap_err().column.as_deref(), Some("a"));
}

#[test]
fn a_first_record_without_a_field_is_refused() {
    let format = parparaw::Format::builder("start")
        .group("newline", "\n")
        .transition("start", "newline", Emit::CloseRecord, "start")
        .transition("start", "other", Emit::Data, "start")
        .at_end("start", Emit::Discard);
    let options = Options::new().format(format.build().unwrap()).header(false);
    let error = options.read(parparaw::Source::bytes("a\nb\n")).unwrap_err();
    assert!(error.to_string().contains("no field"), "{error}");
}

#[test]
fn a_header_that_starts_inside_a_crlf_is_on_the_next_line() {
    use Emit::*;
    let [title, header] = [0, 1];
    let states =
        [([(Discard, header), (Control, title)], Discard), ([(Control, header), (Data, header)], Invalid)];
    let machine = Machine {
        groups: vec![Bytes("\r".into())],
        states: states.map(|(moves, at_end)| State { moves: moves.into(), at_end }).into(),
        columns: None,
    };
    let cut_short = Case { syntax: Syntax::Machine(machine), ..Case::csv("title\r\nname") };
    assert_eq!(error_line(&cut_short), 2);
    assert_eq!(
        error_line(&Case { max_record_size: Some(4), inputs: vec![Bytes("t\r\nname".into())], ..cut_short }),
        2
    );
}
