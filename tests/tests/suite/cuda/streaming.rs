//! Transfer, parse and return overlap, and the carry-over survives it.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use parparaw::{Engine, Options, Source};
use parparaw_datasets::Dataset;
use serde_json::Value;

use super::{generate, observe, read_as_the_cpu, simulate};

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn a_transfer_can_overlap_the_parse_and_the_return_before_it() {
    let (text, options) = (generate(Dataset::Taxi, 50_000), Options::new().partition_size(10_000));
    let trace = observe("TRACE", || drop(read_as_the_cpu(&options, &text)));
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

/// Tells how far it has been read.
struct Watched(Cursor<Vec<u8>>, Sender<u64>);

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|_| _ = self.1.send(self.0.position()))
    }
}

/// Gives nothing more until its sender is dropped.
struct Stalled(Receiver<()>);

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        Ok(self.0.recv().map_or(0, |()| 0))
    }
}

#[test]
fn reading_and_parsing_do_not_wait_for_each_other() {
    const PARTITION: usize = 1 << 20;
    let text = format!("k\n{}", ("x".repeat(999) + "\n").repeat(3 * PARTITION / 1000 + 100));
    let ((told, positions), (release, gate)) = (mpsc::channel(), mpsc::channel());
    let input = Watched(Cursor::new(text.into_bytes()), told).chain(Stalled(gate));
    let options = Options::new().engine(Engine::Cuda).header(true).infer_rows(10).partition_size(PARTITION);
    let mut reader = options.open(Source::reader("pipe", input)).unwrap();
    // The input is read ahead though nobody asks for a batch, and a batch comes though the next read is stuck.
    assert!(
        std::iter::from_fn(|| positions.recv_timeout(Duration::from_secs(600)).ok())
            .any(|at| at >= PARTITION as u64)
    );
    assert!(reader.next_batch().unwrap().is_some());
    drop((reader, release));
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
