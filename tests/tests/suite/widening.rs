//! What a late value costs, and what is told of it.

use arrow_schema::{DataType, TimeUnit};
use parparaw::{Engine, Options, Ragged, Source, Table};

/// A column of `usual` values, with the `late` ones past the sample.
fn text(usual: &str, late: &[&str]) -> String {
    let usual = format!("{usual},{}\n", "x".repeat(100)).repeat(1000);
    let late: String = late.iter().map(|late| format!("{late},x\n{usual}")).collect();
    format!("value,text\n{usual}{late}")
}

fn read(source: Source, partition_size: usize) -> Table {
    Options::new().engine(Engine::Cpu).threads(3).partition_size(partition_size).read(source).unwrap()
}

#[test]
fn only_what_a_cast_cannot_prove_is_read_again() {
    let timestamp = |unit| DataType::Timestamp(unit, None);
    for (usual, late, data_type, passes) in [
        ("7", &["1.5"][..], DataType::Float64, 1),
        ("7", &["18446744073709551615"], DataType::UInt64, 1),
        ("", &["true"], DataType::Boolean, 1),
        ("2024-03-14", &["2024-03-14 08:30:00"], timestamp(TimeUnit::Microsecond), 1),
        ("2024-03-14 08:30:00", &["2024-03-14 08:30:00.123456789"], timestamp(TimeUnit::Nanosecond), 1),
        ("7", &["-0", "1.5"], DataType::Float64, 2),
        ("7", &["9007199254740993", "1.5"], DataType::Float64, 2),
        ("7", &["seven"], DataType::Utf8, 2),
        ("7", &["1.5", "seven"], DataType::Utf8, 2),
    ] {
        let table = read(Source::bytes(text(usual, late)), 10_000);
        let found = (table.schema().field(0).data_type().clone(), table.report().stats.passes);
        assert_eq!(found, (data_type, passes), "{late:?} after {usual}");
    }
}

#[test]
fn the_value_that_makes_a_column_text_is_named_wherever_partitions_end() {
    for size in [3000, 70_000, 1 << 20] {
        let table = read(Source::bytes(text("7", &["1.5", "seven", "eight"])), size);
        let [note] = &table.report().notes[..] else { panic!("{:?}", table.report().notes) };
        assert!(note.to_string().contains("`seven` on line 2003"), "{note}");
    }
}

#[test]
fn many_inputs_in_a_late_code_page_cost_one_more_pass() {
    let latin = |_| Source::bytes([text("7", &[]).as_bytes(), b"8,Besan\xe7on\n"].concat());
    let table = read((0..6).map(latin).collect(), 50_000);
    assert_eq!((table.num_rows(), table.report().stats.passes), (6 * 1001, 2));
}

#[test]
fn tiny_inputs_share_a_batch() {
    let tiny = |number| Source::bytes(format!("number,text\n{number},x\n"));
    let table =
        Options::new().engine(Engine::Cpu).threads(3).read((0..600).map(tiny).collect::<Source>()).unwrap();
    assert_eq!((table.num_rows(), table.batches().len()), (600, 1));
}

#[test]
fn a_late_record_of_very_many_fields_makes_the_partitions_smaller() {
    let wide = format!("a,b\n{}{}\n", "1,2\n".repeat(20_000), ["3"; 1000].join(","));
    let options = Options::new().engine(Engine::Cpu).ragged(Ragged::Pad);
    let table = options.read(Source::bytes(wide)).unwrap();
    assert_eq!((table.num_rows(), table.schema().fields().len()), (20_001, 1000));
    assert!(table.batches().iter().all(|batch| batch.num_rows() < 10_000));
}
