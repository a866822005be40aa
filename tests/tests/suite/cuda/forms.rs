//! The device reads settled forms by itself.

use parparaw::{Engine, Options};
use parparaw_datasets::Dataset;

use super::{generate, read_as_the_cpu, stats};

#[test]
fn forms_equal_the_general_reader() {
    crate::forms::hold(Engine::Cuda, 250);
}

#[test]
fn exports_and_logs_leave_no_value_to_the_host() {
    for dataset in [Dataset::European, Dataset::American, Dataset::Log] {
        let table = read_as_the_cpu(&Options::new(), &generate(dataset, 150_000));
        assert!(table.schema().fields().iter().any(|field| field.data_type().is_temporal()));
        assert_eq!(stats(&table)["host_values"], 0, "{dataset:?}");
    }
}

#[test]
fn a_form_that_starts_past_the_sample_is_taken_up() {
    let (text, late) = ("x".repeat(100), "14.03.2024,\"1.234,5\",x\n".repeat(4000));
    let table = format!("day,sum,text\n{}{late}", format!(",,{text}\n").repeat(700));
    let table = read_as_the_cpu(&Options::new().partition_size(10_000), table.as_bytes());
    assert!(stats(&table)["host_values"].as_u64().unwrap() < 3000, "{}", stats(&table));
}
