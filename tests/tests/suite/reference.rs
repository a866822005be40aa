//! The oracle is right: it equals the `csv` crate, and gives the values that are spelt out here.

use arrow_schema::{DataType, TimeUnit};
use parparaw::{ErrorKind, OnError, Ragged};
use parparaw_tests::{Bytes, Case, Dialect, Failure, Family, Rng, Syntax, Table, Value, oracle};

fn read(case: &Case) -> Table {
    oracle::read(case).unwrap().unwrap()
}

fn text(text: &str) -> Value {
    Value::Text(Bytes(text.into()))
}

/// A row's fields without the empty ones at its end, which padding may have added.
fn unpadded(mut row: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    while row.pop_if(|field| field.is_empty()).is_some() {}
    row
}

/// The records that the `csv` crate finds, where it means the same by the dialect and the text.
fn by_csv_crate(dialect: &Dialect, input: &[u8]) -> Option<Vec<Vec<Vec<u8>>>> {
    let &[delimiter] = dialect.delimiter?.as_bytes() else { return None };
    // It knows escapes only inside quotes, keeps lines of spaces and spaces after a closing quote, and
    // ends a comment only at an LF.
    let has = |pair: [u8; 2]| input.windows(2).any(|window| window == pair);
    let has_blank_line = input
        .split(|byte| b"\r\n".contains(byte))
        .any(|line| !line.is_empty() && line.trim_ascii().is_empty());
    let has_odd_comment = dialect
        .comment
        .is_some_and(|mark| mark.len() > 1 || input.contains(&b'\r') || !input.ends_with(b"\n"));
    if dialect.escape.is_some()
        || has_blank_line
        || has_odd_comment
        || dialect.quote.is_some_and(|quote| has([quote, b' ']))
    {
        return None;
    }
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .quoting(dialect.quote.is_some())
        .quote(dialect.quote.unwrap_or_default())
        .comment(dialect.comment.map(|mark| mark.as_bytes()[0]))
        .from_reader(input);
    Some(
        reader
            .into_byte_records()
            .map(|record| unpadded(record.unwrap().iter().map(Vec::from).collect()))
            .collect(),
    )
}

#[test]
fn the_oracle_equals_the_csv_crate() {
    let (mut rng, mut compared) = (Rng::with_seed(1), 0);
    for family in [Family::WellFormed, Family::Damaged, Family::Noise].repeat(1000) {
        let Case { inputs, syntax, .. } = family.draw(&mut rng);
        let case = Case { inputs, syntax, all_strings: true, ragged: Ragged::Pad, ..Case::default() };
        let Syntax::Dialect(dialect) = &case.syntax else { unreachable!() };
        let Some(expected) = by_csv_crate(dialect, &case.inputs[0].0) else { continue };
        // It refuses nothing, and skips the empty lines of a single column.
        let Some(table) = oracle::read(&case).ok().and_then(Result::ok) else { continue };
        let bytes = |value| if let Value::Text(Bytes(bytes)) = value { bytes } else { Vec::new() };
        let rows = table.rows.into_iter().filter(|row| *row != [Value::Null]);
        let rows: Vec<_> = rows.map(|row| unpadded(row.into_iter().map(bytes).collect())).collect();
        assert_eq!(rows, expected, "{case:?}");
        compared += 1;
    }
    assert!(compared > 400, "only {compared} cases were compared");
}

#[test]
fn the_oracle_infers_and_converts() {
    let table = read(&Case::csv(
        "n,x,day,at,code\n\
         -12,0.5,1970-01-02,2000-03-01T00:00:01+01:00,007\n\
         NA, 2 ,1969-12-31,1970-01-01 00:00:00.25Z,\"\"\n",
    ));
    let types: Vec<DataType> = table.columns.into_iter().map(|(_, data_type)| data_type).collect();
    let utc = DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
    assert_eq!(types, [DataType::Int64, DataType::Float64, DataType::Date32, utc, DataType::Utf8]);
    let bits = Value::Bits;
    assert_eq!(
        table.rows[0],
        [bits(-12), bits(0x3fe << 52), bits(1), bits(951_865_201_000_000), text("007")]
    );
    assert_eq!(table.rows[1], [Value::Null, bits(0x400 << 52), bits(-1), bits(250_000), text("")]);
}

#[test]
fn the_oracle_places_errors_and_recovers() {
    let case = Case { drop_lines: vec![2], ..Case::csv("a,b\r\n\"\r\n1,\"x\r\ny\"z\r\n2,k\r\n3\r\n") };
    let failure = Failure { kind: ErrorKind::Data, line: Some(4), column: Some("b".into()) };
    assert_eq!(oracle::read(&case), Ok(Err(failure)));
    let table = read(&Case { on_error: OnError::Skip, rejects: true, ..case });
    assert_eq!(table.rows, [[Value::Bits(2), text("k")]]);
    assert_eq!(table.rejects, [(3, "1,\"x\r\ny\"z".into()), (6, "3".into())]);
}
