//! Which mode and which kernels serve an input, and that the device does the work.

use parparaw::{ColumnType, OnError, Options, Ragged, Table, Tagging};
use parparaw_datasets::Dataset;

use super::{generate, kernels, read_as_the_cpu, stats};

const MODES: [Tagging; 4] = [Tagging::Tagged, Tagging::Inline, Tagging::Delimited, Tagging::Direct];

/// The modes that served some partition.
fn served(table: &Table) -> Vec<Tagging> {
    MODES.into_iter().filter(|mode| stats(table)["tagging"][mode.to_string()] != 0).collect()
}

fn has_note(table: &Table, words: &str) -> bool {
    table.report().notes.iter().any(|note| note.to_string().contains(words))
}

#[test]
fn a_forced_mode_serves_every_partition_and_leaves_the_host_nothing() {
    for dataset in [Dataset::Taxi, Dataset::Reviews, Dataset::Mixed] {
        let text = generate(dataset, 80_000);
        for mode in MODES {
            let table = read_as_the_cpu(&Options::new().tagging(mode).partition_size(16 << 10), &text);
            assert_eq!(
                (served(&table), &stats(&table)["host_values"]),
                (vec![mode], &0.into()),
                "{dataset:?}"
            );
            assert!(!has_note(&table, "--tagging"));
        }
    }
}

#[test]
fn ordinary_untidiness_needs_no_host() {
    let rows =
        "1, 2.5 ,\"7\",,NA,\"say \"\"hi\"\"\",\r\n# a \"comment\r\nNA,,\"\",x,2024-03-14,,\r\n".repeat(2000);
    let text = format!("a,b,c,d,e,f,g\r\n{rows}");
    for mode in MODES {
        let options = Options::new()
            .tagging(mode)
            .comment("#")
            .default_value("b", "-1")
            .default_value("d", "not given here");
        let table = read_as_the_cpu(&options, text.as_bytes());
        assert_eq!((served(&table), &stats(&table)["host_values"]), (vec![mode], &0.into()));
    }
}

#[test]
fn values_that_the_device_cannot_read_are_finished_by_the_host_and_counted() {
    let text = b"day,paid,n\nThu 14 Mar 2024,yes,1\n,true,x\nTue 2 Apr 2024,no,3\n";
    for mode in MODES {
        let options = Options::new().tagging(mode).on_error(OnError::Null).date_format("day", "%a %d %b %Y");
        let options = options.column_type("paid", ColumnType::Bool).column_type("n", ColumnType::Int8);
        assert_eq!(stats(&read_as_the_cpu(&options, text))["host_values"], 5);
    }
}

#[test]
fn a_mode_that_cannot_represent_the_input_gives_way_with_a_note() {
    let (regular, ragged, terminated) = ("a,b\n1,x\n2,y\n", "a,b\n1,x\n2\n", "a,b\n1,x\u{1f}y\n2,z\n");
    let (pad, skip) = (Options::new().ragged(Ragged::Pad), Options::new().on_error(OnError::Skip));
    let cases = [
        (&pad, regular, Tagging::Auto, Tagging::Direct, None),
        (&pad, ragged, Tagging::Auto, Tagging::Tagged, None),
        (&skip, ragged, Tagging::Auto, Tagging::Inline, None),
        (&pad, ragged, Tagging::Direct, Tagging::Tagged, Some("different numbers of fields")),
        (&pad, ragged, Tagging::Delimited, Tagging::Tagged, Some("different numbers of fields")),
        (&pad, terminated, Tagging::Inline, Tagging::Delimited, Some("its terminator")),
    ];
    for (options, text, asked, used, cause) in cases {
        let table =
            read_as_the_cpu(&options.clone().header(true).delimiter(",").tagging(asked), text.as_bytes());
        assert_eq!(served(&table), [used], "{asked} on {text:?}");
        assert_eq!(has_note(&table, cause.unwrap_or("--tagging")), cause.is_some(), "{asked} on {text:?}");
    }
}

#[test]
fn long_fields_are_copied_by_a_block_and_giant_ones_by_the_device() {
    let field = |repeats| format!("\"{}\"", "é \"\"quoted\"\",\n".repeat(repeats));
    let text = format!(
        "k,text\n1,short\n2,{}\n3,{}\n4,{}\n5,{}\n",
        field(9),
        field(900),
        field(9000),
        "x".repeat(70_000)
    );
    for mode in MODES {
        let options = Options::new().header(true).delimiter(",").tagging(mode);
        if cfg!(feature = "real-gpu") {
            read_as_the_cpu(&options, text.as_bytes());
            continue;
        }
        let kernels = kernels(|| drop(read_as_the_cpu(&options, text.as_bytes())));
        assert_eq!(kernels["copy_long"]["blocks"], kernels["copy_long"]["launches"], "{mode}");
        assert!(kernels["copy_giant"]["blocks"].as_u64() > Some(80), "{mode}");
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn launches_do_not_grow_with_the_columns() {
    let launches = |mode, columns: usize| {
        let text = format!("{}\n", vec!["1,x,2.5"; columns / 3].join(",")).repeat(4);
        let options = Options::new().header(false).tagging(mode);
        let mut kernels = kernels(|| drop(read_as_the_cpu(&options, text.as_bytes())));
        // This one does the work of the driver's small copies.
        assert!(kernels.remove("gather").unwrap()["launches"].as_u64() < Some(20));
        kernels.values().map(|counts| counts["launches"].as_u64().unwrap()).sum::<u64>()
    };
    for mode in MODES {
        assert_eq!(launches(mode, 3), launches(mode, 240), "{mode}");
        // Past 256 columns the radix partition takes a second pass of three launches.
        let second_pass = if mode == Tagging::Direct { 0 } else { 3 };
        assert_eq!(launches(mode, 3) + second_pass, launches(mode, 900), "{mode}");
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn utf16_is_decoded_and_lines_are_pruned_on_the_device() {
    let text = format!("\u{feff}k,v\r\n{}", "1,é😀€\r\n\"stray\r\n".repeat(400));
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let options = Options::new().drop_lines((0..400).map(|pair| 3 + 2 * pair).collect()).partition_size(1001);
    let kernels = kernels(|| assert_eq!(read_as_the_cpu(&options, &bytes).num_rows(), 400));
    assert!(kernels.contains_key("decode") && kernels.contains_key("prune"));
}
