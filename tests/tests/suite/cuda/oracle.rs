//! The GPU engine equals the oracle, whatever the mode, the sizes and the schedule.

use parparaw::{Engine, Options, Tagging};
use parparaw_tests::{Case, Rng};

const MODES: [Tagging; 5] =
    [Tagging::Auto, Tagging::Direct, Tagging::Tagged, Tagging::Inline, Tagging::Delimited];

fn gpu(rng: &mut Rng, case: &Case) -> Options {
    super::simulate(&format!("SEED={}", rng.u32(..)));
    let mut options = Options::new().engine(Engine::Cuda).tagging(rng.choice(MODES).unwrap());
    if rng.bool() {
        let most = rng.choice([4, 32, 128]).unwrap();
        options = options.chunk_size(rng.usize(1..=most));
    }
    match rng.u8(..3) {
        0 => options,
        _ => options.partition_size(1 + case.size() / rng.usize(2..=12)),
    }
}

properties! {
    gpu;
    on_well_formed_tables: WellFormed, 30;
    with_options: WithOptions, 70;
    on_damaged_tables: Damaged, 70;
    on_noise: Noise, 200;
    on_several_inputs: SeveralInputs, 12;
    on_wide_tables: Wide, 8;
    on_long_fields: LongFields, 8;
    on_long_tables: Long, 6;
    on_unlike_inputs: UnlikeInputs, 10;
    when_inputs_change_late: LateChanges, 8;
    on_random_machines: Machines, 40;
    on_dumps: Dumps, 40;
    on_footers: Footers, 16;
}
