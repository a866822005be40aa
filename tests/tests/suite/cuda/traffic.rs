//! How often the host waits for the device, and what crosses between them.

use parparaw::{Engine, OnError, Options, Source};
use parparaw_datasets::Dataset;
use serde_json::Value;

use super::{generate, observe, read_as_the_cpu, report, stats, whole};

fn driver_count(key: &str, run: impl FnOnce()) -> f64 {
    report(run)["driver"][key].as_f64().unwrap()
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn a_direct_partition_takes_three_waits() {
    for dataset in [Dataset::Taxi, Dataset::Reviews, Dataset::Mixed] {
        let (text, mut partitions) = (generate(dataset, 60_000), 0.0);
        let waits = driver_count("waits", || {
            let table = read_as_the_cpu(&Options::new().partition_size(10_000), &text);
            partitions = stats(&table)["tagging"]["direct"].as_f64().unwrap();
        });
        assert!(partitions >= 6.0 && waits <= 3.0 * partitions, "{dataset:?}: {waits} for {partitions}");
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn only_the_bad_record_or_the_odd_value_comes_back() {
    let returned = |odd: &str, skipped: usize| {
        let line =
            |row| if row == 4500 { odd.to_owned() } else { format!("{row},2021-03-04,\"some\ntext\"\n") };
        let text: String = ["k,day,text\n".to_owned()].into_iter().chain((0..9000).map(line)).collect();
        let options = Options::new()
            .on_error(OnError::Skip)
            .column_type("k", "int64".parse::<parparaw::ColumnType>().unwrap());
        driver_count("bytes_to_host", || {
            assert_eq!(read_as_the_cpu(&options, text.as_bytes()).num_rows(), 9000 - skipped)
        })
    };
    let clean = returned("1,2021-03-04,x\n", 0);
    assert!(clean > 9000.0 * 25.0);
    for (odd, skipped) in
        [("1,2\n", 1), ("one,2021-03-04,x\n", 1), ("1,2021-03-04,\"x\"y\n", 1), ("1,2021/03/04,x\n", 0)]
    {
        assert!(returned(odd, skipped) <= 1.1 * clean, "{odd:?}");
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn batches_on_the_device_send_next_to_nothing_back() {
    let text = generate(Dataset::Taxi, 400_000);
    let returned = driver_count("bytes_to_host", || {
        let mut reader =
            Options::new().engine(Engine::Cuda).open_on_device(Source::bytes(text.clone())).unwrap();
        assert!(
            std::iter::from_fn(|| reader.next_batch().unwrap()).map(|batch| batch.num_rows()).sum::<usize>()
                > 4000
        );
    });
    assert!(returned > 0.0 && returned < 0.01 * text.len() as f64, "{returned}");
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn small_inputs_share_a_transfer() {
    let sources =
        || (0..30).map(|file| Source::bytes(format!("k,v\n{file},\"a\nb\"\n7,c"))).collect::<Source>();
    let read = |engine| whole(&Options::new().engine(engine).read(sources()).unwrap());
    let trace = observe("TRACE", || assert_eq!(read(Engine::Cuda), read(Engine::Cpu)));
    let uploads =
        trace.lines().filter(|line| serde_json::from_str::<Value>(line).unwrap()["op"] == "upload").count();
    assert!((1..=10).contains(&uploads), "{uploads} transfers");
}

#[test]
fn many_undecided_values_are_finished_in_shares() {
    // Weekdays are beyond the device. The second column turns from integers to floats and then to text.
    let line = |row: u32| {
        let number = match row {
            ..20_000 => "1",
            20_000..38_000 => "1.5",
            _ => "x",
        };
        format!("Mon 2021-03-{:02},{number}\n", 1 + row % 5 * 7)
    };
    let text: String = ["day,n\n".to_owned()].into_iter().chain((0..40_000).map(line)).collect();
    let options = Options::new()
        .threads(3)
        .date_format("day", "%a %Y-%m-%d")
        .drop_records([5, 17_000].into_iter().collect());
    let table = read_as_the_cpu(&options, text.as_bytes());
    assert!(stats(&table)["host_values"].as_u64() >= Some(39_998));
    assert_eq!(table.report().notes, options.read(Source::bytes(text)).unwrap().report().notes);
}
