//! The CPU engine equals the oracle, on every instruction set.

use std::io::Write;
use std::process::Command;

use parparaw::{ErrorKind, OnError, Options, Source};
use parparaw_tests::{Bytes, Call, Case, Family, Medium, Rng, cpu, hold, run};

mod equals_the_oracle {
    properties! {
        parparaw_tests::cpu;
        on_well_formed_tables: WellFormed, 100;
        with_options: WithOptions, 250;
        on_damaged_tables: Damaged, 250;
        on_noise: Noise, 200;
        on_several_inputs: SeveralInputs, 80;
        on_wide_tables: Wide, 8;
        on_long_fields: LongFields, 10;
        on_long_tables: Long, 16;
        when_types_widen_late: Widening, 16;
        on_unlike_inputs: UnlikeInputs, 60;
        when_inputs_change_late: LateChanges, 30;
        on_random_machines: Machines, 150;
        on_dumps: Dumps, 150;
        on_footers: Footers, 80;
    }

    #[test]
    fn and_in_settled_forms_the_general_reader() {
        crate::forms::hold(parparaw::Engine::Cpu, 1500);
    }
}

#[test]
fn what_is_detected_does_not_depend_on_threads_or_partitions() {
    hold(Family::Detected, 100, cpu);
}

const SIMD: &str = "PARPARAW_SIMD";

fn instruction_set() -> parparaw::Result<&'static str> {
    Ok(Options::new().count(Source::bytes("k\n1\n"))?.stats.simd)
}

/// The test below runs this one in a child for each instruction set, to learn whether the CPU has it.
#[test]
fn the_instruction_set_can_be_forced() {
    let forced = std::env::var(SIMD).ok();
    match instruction_set() {
        Ok(used) => assert!(forced.is_none_or(|forced| forced == used), "{used} is in use"),
        Err(error) => {
            assert_eq!((error.kind(), forced.is_some()), (ErrorKind::Usage, true), "{error}");
            println!("not on this CPU");
        }
    }
}

#[test]
fn other_instruction_sets_equal_the_oracle_too() {
    let rerun = |name: &str, tests: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args([tests, "--show-output"]).env(SIMD, name).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(output.status.success() && !printed.contains("running 0 tests"), "with {name}:\n{printed}");
        printed
    };
    let in_use = instruction_set().unwrap();
    for name in ["avx512", "avx2", "neon", "portable"].into_iter().filter(|&name| name != in_use) {
        if rerun(name, "cpu::the_instruction_set_can_be_forced").contains("not on this CPU") {
            // Unlike `eprintln!`, this is shown when the test passes.
            writeln!(std::io::stderr(), "skipped {name}, which this CPU lacks").unwrap();
        } else {
            rerun(name, "cpu::equals_the_oracle::");
        }
    }
}

#[test]
fn records_kept_and_skipped_add_up_at_any_thread_count() {
    const RECORDS: u64 = 3000;
    let good = ["1,x\n", "2,\"two\nlines\"\r\n", "3,\"a \"\"quote\"\"\"\r"];
    let bad = ["4\n", "5,x,y\r\n", "6,\"x\"y \"\n", "seven,x\n"];
    let (mut rng, mut text, mut bad_records) = (Rng::with_seed(1), b"n,text\n".to_vec(), 0);
    for _ in 0..RECORDS {
        let is_bad = rng.u8(..4) == 0;
        bad_records += u64::from(is_bad);
        text.extend(if is_bad { rng.choice(bad) } else { rng.choice(good) }.unwrap().bytes());
    }
    let types = vec![("n".into(), parparaw::ColumnType::Int8)];
    let case =
        Case { inputs: vec![Bytes(text)], types, on_error: OnError::Skip, rejects: true, ..Case::csv("") };
    for (threads, partition_size) in (1..=5).zip([61, 4099, 127, 1000, 29]) {
        let engine = Options::new().threads(threads).partition_size(partition_size);
        let table = run(&case, engine, Call::Read, Medium::Bytes).unwrap();
        assert_eq!((table.rows.len() as u64, table.skipped), (RECORDS - bad_records, bad_records));
        assert_eq!(table.rejects.len() as u64, bad_records);
    }
}
