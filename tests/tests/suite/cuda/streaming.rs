//! Transfer, parse and return overlap, and the carry-over survives it.

use std::collections::{BTreeMap, BTreeSet};

use parparaw::Options;
use parparaw_datasets::Dataset;
use serde_json::Value;

use super::{generate, observe, read_as_the_cpu, simulate};

#[test]
fn a_transfer_can_overlap_the_parse_and_the_return_before_it() {
    let (text, options) = (generate(Dataset::Taxi, 50_000), Options::new().partition_size(10_000));
    let Some(trace) = observe("TRACE", || drop(read_as_the_cpu(&options, &text))) else { return };
    let operations: Vec<Value> = trace.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let id = |operation: &Value| operation["id"].as_u64().unwrap();
    let mut earlier = BTreeMap::<u64, BTreeSet<u64>>::new();
    for operation in &operations {
        let direct = operation["after"].as_array().unwrap().iter().filter_map(Value::as_u64);
        let all = direct.flat_map(|id| earlier.get(&id).into_iter().flatten().copied().chain([id])).collect();
        earlier.insert(id(operation), all);
    }
    let are_ordered = |a: u64, b: u64| earlier[&a].contains(&b) || earlier[&b].contains(&a);

    let parses: Vec<_> = operations.iter().filter(|operation| operation["kernel"] == "parse_8").collect();
    let beside_parsing = |kind: &str| -> Vec<u64> {
        let is_wanted =
            |operation: &&Value| operation["op"] == kind && operation["stream"] != parses[0]["stream"];
        operations.iter().filter(is_wanted).map(id).collect()
    };
    // A partition returns in two copies: its values, and its text.
    let (transfers, returns) = (beside_parsing("upload"), beside_parsing("download"));
    assert!(parses.len() >= 5 && transfers.len() == parses.len() && returns.len() == 2 * parses.len());
    for partition in 1..parses.len() - 1 {
        let (transfer, parse, back) =
            (transfers[partition + 1], id(parses[partition]), returns[2 * partition - 2]);
        assert!(!are_ordered(transfer, parse) && !are_ordered(parse, back) && !are_ordered(transfer, back));
        assert!(are_ordered(transfers[partition], parse) && are_ordered(parse, returns[2 * partition]));
    }
}

#[test]
fn the_carry_over_is_not_overwritten_under_any_schedule() {
    let text = generate(Dataset::Mixed, 12_000);
    for seed in 0..6 {
        simulate(&format!("SEED={seed}"));
        read_as_the_cpu(&Options::new().partition_size(1500), &text);
    }
}

#[test]
fn the_carry_over_grows_for_a_record_of_many_partitions() {
    let text = format!("k,v\n1,a\n2,\"{}\"\n3,c\n", "line,\r\n".repeat(5000));
    assert_eq!(
        read_as_the_cpu(&Options::new().header(true).delimiter(",").partition_size(100), text.as_bytes())
            .num_rows(),
        3
    );
}

#[test]
fn a_boundary_may_fall_on_every_byte() {
    let text = "k||v\r\n1||\"a\"\"\r\n\"\r\n\r\n2||é\r3||";
    for size in 1..=4 {
        let options = Options::new().header(true).delimiter("||").partition_size(size).chunk_size(size);
        assert_eq!(read_as_the_cpu(&options, text.as_bytes()).num_rows(), 3);
    }
}
