//! What happens when the device is missing, small or failing.

use parparaw::{Engine, Error, ErrorKind, Options, Output, Source, Tagging};
use parparaw_datasets::Dataset;

use super::{generate, read_as_the_cpu, simulate, stats};

fn failure(settings: &str) -> Error {
    assert!(simulate(settings));
    let error =
        Options::new().engine(Engine::Cuda).read(Source::bytes(generate(Dataset::Taxi, 5000))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Device, "{error}");
    error
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn the_engine_never_falls_back_and_names_the_cause() {
    let causes = [
        ("DEVICES=0", "no CUDA-capable device"),
        ("DRIVER=stub", "the toolkit's stub"),
        ("DRIVER=mismatched", "driver combination (CUDA error 803)"),
        ("DRIVER=old", "driver is too old"),
        ("DRIVER=no-jit", "compiler for PTX"),
        ("DRIVER=busy", "the GPU is busy"),
        ("CAPABILITY=6.1", "sm_61, older than sm_70"),
        ("FAIL_LAUNCH=2", "LaunchFailed"),
        ("FAIL_ALLOC=9..", "OutOfMemory"),
        ("FAIL_HOST_ALLOC=1..", "OutOfMemory"),
    ];
    for (settings, cause) in causes {
        let message = failure(settings).to_string();
        assert!(message.contains(cause), "{settings}: {message}");
    }
}

#[test]
fn a_small_input_does_not_start_the_device() {
    assert_eq!(Options::new().count(Source::bytes("k\n1\n")).unwrap().stats.engine, "cpu");
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn any_one_failed_allocation_is_survived() {
    let text = generate(Dataset::Mixed, 6000);
    let utf16: Vec<_> = format!("\u{feff}{}", str::from_utf8(&text).unwrap())
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    let options = Options::new().partition_size(2500).drop_lines([3, 30].into_iter().collect());
    let faults = (1..60).step_by(3).map(|nth| format!("FAIL_ALLOC={nth}"));
    for (nth, fault) in faults.chain((1..=4).map(|nth| format!("FAIL_HOST_ALLOC={nth}"))).enumerate() {
        simulate(&fault);
        read_as_the_cpu(&options, if nth % 2 == 0 { &text } else { &utf16 });
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn partitions_shrink_to_fit_a_small_device() {
    let text = generate(Dataset::Taxi, 100_000);
    let options = Options::new().tagging(Tagging::Tagged);
    for options in [options.clone(), options.partition_size(1 << 20)] {
        for settings in ["MEMORY=1MiB", "MEMORY=1MiB;POOLS=0"] {
            simulate(settings);
            assert!(stats(&read_as_the_cpu(&options, &text))["tagging"]["tagged"].as_u64() > Some(1));
        }
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs the simulator")]
fn a_failed_launch_leaves_the_old_output() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.arrow");
    std::fs::write(&path, "old").unwrap();
    simulate("FAIL_LAUNCH=30");
    let (options, text) =
        (Options::new().engine(Engine::Cuda).partition_size(2000), generate(Dataset::Taxi, 20_000));
    let outcome = options.convert(Source::bytes(text.clone()), &Output::path(&path));
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Device);
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    // The next job gets a new context.
    read_as_the_cpu(&options, &text);
}

#[test]
fn a_chunk_that_no_block_can_hold_is_a_wrong_call() {
    let error =
        Options::new().engine(Engine::Cuda).chunk_size(129).count(Source::bytes("k\n1\n")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
}
