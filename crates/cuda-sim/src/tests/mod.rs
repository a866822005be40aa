//! Hand-written kernels, run through a context.

mod checks;
mod control;
mod counts;
mod instructions;
mod loading;
mod streams;
mod warps;

use std::sync::Arc;

use crate::driver::{Context, Device, Handle, HostRange, NULL_STREAM, Settings};
use crate::error::{Code, Result};
use crate::machine::Shape;

const HEADER: &str = ".version 7.0\n.target sm_70\n.address_size 64\n";

/// A module whose kernel `k` runs `body` and then stores `%r0` at `%mine`, its thread's word of `%buffer`.
fn module(declarations: &str, body: &str) -> String {
    format!(
        "{HEADER}{declarations}
        .visible .entry k(.param .u64 buffer) {{
            .reg .pred %p<4>; .reg .b16 %h<4>; .reg .b32 %r<8>, %t, %b; .reg .b64 %d<8>, %buffer, %mine;
            ld.param.u64 %buffer, [buffer];
            mov.u32 %t, %tid.x; mov.u32 %b, %ctaid.x; mov.u32 %r0, %ntid.x;
            mad.lo.u32 %r0, %b, %r0, %t;
            mad.wide.u32 %mine, %r0, 4, %buffer;
            mov.u32 %r0, 0;
            {body}
            st.global.u32 [%mine], %r0;
            ret;
        }}"
    )
}

fn context(settings: &str) -> Context {
    Context::new(Arc::new(Device::new(Settings::parse(settings).unwrap()).unwrap()))
}

fn shape(blocks: u32, threads: u32) -> Shape {
    Shape { grid: [blocks, 1, 1], block: [threads, 1, 1], dynamic_shared: 0 }
}

impl Context {
    fn kernel(&mut self, text: &str) -> Result<Handle> {
        let module = self.load_module(text)?;
        self.modules.find_function(module, "k")
    }

    fn zeroed(&mut self, words: usize) -> u64 {
        let buffer = self.allocate(4 * words).unwrap();
        self.memory.range(buffer, 4 * words).unwrap().fill(0);
        buffer
    }

    fn launch_on(&mut self, function: Handle, shape: Shape, stream: Handle, buffer: u64) -> Result {
        self.launch(function, shape, stream, |_, bytes| bytes.copy_from_slice(&buffer.to_le_bytes()))
    }

    fn words(&mut self, buffer: u64, count: usize) -> Result<Vec<u32>> {
        let mut words = vec![0u32; count];
        // SAFETY: a download without a stream has finished when it returns.
        self.download(None, unsafe { HostRange::new(words.as_mut_ptr().cast(), 4 * count) }, buffer)?;
        Ok(words)
    }
}

/// Runs `k` on a zeroed buffer with a word for each thread.
fn run_with(settings: &str, text: &str, shape: Shape) -> Result<Vec<u32>> {
    let mut context = context(settings);
    let function = context.kernel(text)?;
    let count = shape.blocks() as usize * shape.threads() as usize;
    let buffer = context.zeroed(count);
    context.launch_on(function, shape, NULL_STREAM, buffer)?;
    context.words(buffer, count)
}

/// Checks that in one block, under several schedules, thread `t` ends with `%r0 == expected(t)`.
#[track_caller]
fn assert_threads(threads: u32, body: &str, expected: impl Fn(u32) -> u32) {
    let expected: Vec<u32> = (0..threads).map(expected).collect();
    for seed in 0..8 {
        let words = run_with(&format!("SEED={seed}"), &module("", body), shape(1, threads)).unwrap();
        assert_eq!(words, expected, "seed {seed}: {body}");
    }
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Result<T>, code: Code, words: &str) {
    let error = outcome.unwrap_err();
    assert!(
        error.code == code && error.message.contains(words),
        "expected {code:?} with {words:?}: {error:?}"
    );
}

/// A file that is removed at the end of a test.
struct Scratch(std::path::PathBuf);

impl Scratch {
    fn new() -> Self {
        Self(std::env::temp_dir().join(format!(
            "cuda-sim-{}-{}",
            std::process::id(),
            crate::driver::new_handle()
        )))
    }

    fn read(&self) -> String {
        std::fs::read_to_string(&self.0).unwrap()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.0);
    }
}
