//! The thread's context, and the primitives as they are compiled for the device, through the shipped PTX.

use std::ffi::{CString, c_char};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use fastrand::Rng;
use libloading::Library;
use parparaw_kernels::arch::THREADS;
use parparaw_kernels::memory::Kernel;
use parparaw_kernels::paper::lookback::{AGGREGATE, Chain, PREFIX};
use parparaw_kernels::paper::mfira::Mfira;
use parparaw_kernels::paper::swar::{self, SymbolSet};
use parparaw_kernels::paper::transition_vector::{Bytes, Compose, Narrow, Vector, Wide};
use parparaw_kernels::stage::sum;
use parparaw_kernels::stage::test_entries::{FindSymbols, ReverseItems, ScanVectors};

use super::device::Device;
use super::gpu::Gpu;
use super::memory::{Buffer, Links};
use crate::{Engine, Options, Source};

/// A device that schedules by `seed` if it is simulated. The thread stays in its context.
fn device(seed: u64) -> Arc<Device> {
    let settings = CString::new(format!("SEED={seed}")).unwrap();
    // SAFETY: only the simulator has this function, which reads one string. The library is never unloaded.
    unsafe {
        let driver = ManuallyDrop::new(Library::new("libcuda.so.1").unwrap());
        let configure = driver.get::<extern "C" fn(*const c_char) -> u32>(b"cuSimConfigure").ok();
        assert!(configure.is_none_or(|configure| configure(settings.as_ptr()) == 0));
    }
    let gpu = Gpu::first().unwrap();
    std::mem::forget(gpu.enter().unwrap());
    Device::new(&gpu).unwrap()
}

#[test]
fn the_callers_context_stays_current() {
    let current = || {
        let mut context = std::ptr::null_mut();
        // SAFETY: it writes one handle.
        unsafe { cust::sys::cuCtxGetCurrent(&raw mut context) };
        context
    };
    let started = device(0);
    let (mut before, ours) = (std::ptr::null_mut(), current());
    // SAFETY: this is the function's signature, and it writes one handle.
    unsafe {
        let driver = Library::new("libcuda.so.1").unwrap();
        let create =
            driver.get::<extern "C" fn(&mut cust::sys::CUcontext, u32, i32) -> u32>(b"cuCtxCreate_v2");
        assert_eq!(create.unwrap()(&mut before, 0, started.gpu.id), 0);
    }
    assert_ne!(before, ours);

    let options = Options::new().engine(Engine::Cuda).partition_size(1000);
    let source = || Source::bytes("k,v\n".to_owned() + &"1,x\n".repeat(1000));
    let mut reader = options.open(source()).unwrap();
    assert_eq!(current(), before, "after opening");
    let batch = reader.next_batch().unwrap();
    assert_eq!(current(), before, "after a batch");
    drop((reader, batch));
    assert_eq!(current(), before, "after leaving a reader");
    assert_eq!(options.read(source()).unwrap().num_rows(), 1000);
    assert_eq!(current(), before, "after a whole table");
}

fn read<T: Copy>(buffer: &Buffer<T>) -> Vec<T> {
    buffer.read(0..buffer.len()).unwrap()
}

/// Nothing, one item, either side of a warp and of a tile, and more tiles than one look-back window.
fn sizes(tile: u32) -> [u32; 9] {
    [0, 1, 31, 32, 33, tile - 1, tile, tile + 1, 70 * tile + 5]
}

#[test]
fn the_scan_of_sums_equals_a_fold() {
    for seed in 0..12 {
        let (device, mut rng) = (device(seed), Rng::with_seed(seed));
        for len in sizes(sum::TILE) {
            let numbers: Vec<_> = (0..=len).map(|_| rng.u32(..1000)).collect();
            let buffer = Buffer::upload(&device, &numbers).unwrap();
            buffer.sum("test").unwrap();
            let fold = numbers.iter().scan(0, |sum, number| Some(std::mem::replace(sum, *sum + number)));
            assert!(read(&buffer).into_iter().eq(fold), "{len} numbers, seed {seed}");
        }
    }
}

/// For each of `maps`, the states to which all before it lead.
fn scan<V: Vector>(device: &Arc<Device>, states: u32, maps: &[Vec<u32>]) -> Vec<Vec<u32>>
where
    ScanVectors<V>: Kernel,
{
    let vectors: Vec<_> = maps.iter().map(|map| V::from_fn(states, |state| map[state as usize])).collect();
    let buffer = Buffer::upload(device, &vectors).unwrap();
    let links = Links::new(device, buffer.len().div_ceil(THREADS)).unwrap();
    let (len, compose) = (buffer.len(), Compose::new(states));
    let kernel = ScanVectors {
        vectors: buffer.array(),
        len,
        tiles: len.div_ceil(THREADS),
        compose,
        chain: links.chain(),
    };
    // SAFETY: the arrays are sized just above.
    unsafe { device.launch("test", &kernel).unwrap() };
    let states_of = |vector: V| (0..states).map(|state| vector.get(state)).collect();
    read(&buffer).into_iter().map(states_of).collect()
}

fn composition_equals_a_fold<V: Vector>(seeds: u64)
where
    ScanVectors<V>: Kernel,
{
    for seed in 0..seeds {
        let (device, mut rng) = (device(seed), Rng::with_seed(seed));
        for len in sizes(THREADS) {
            // Permutations never converge, so every operand and their order show in the last result.
            let (identity, mut maps) = (Vec::from_iter(0..V::STATES), Vec::new());
            maps.resize(len as usize, identity.clone());
            maps.iter_mut().for_each(|map| rng.shuffle(map));
            let fold = maps.iter().scan(identity, |before, map| {
                let after = before.iter().map(|&state| map[state as usize]).collect();
                Some(std::mem::replace(before, after))
            });
            assert!(scan::<V>(&device, V::STATES, &maps).into_iter().eq(fold), "{len} vectors, seed {seed}");
        }
    }
}

#[test]
fn the_scan_of_vectors_equals_a_fold() {
    composition_equals_a_fold::<Bytes>(12);
    composition_equals_a_fold::<Narrow>(4);
    composition_equals_a_fold::<Wide>(1);
}

/// A schedule seldom leaves more than a window of tiles without a prefix, so the chain is made by hand.
#[test]
fn looking_back_over_several_windows_keeps_the_order() {
    let (device, mut rng) = (device(0), Rng::with_seed(0));
    for (tiles, with_prefix) in [(32, None), (33, None), (100, None), (100, Some(3)), (100, Some(67))] {
        let mut permutation = || {
            let mut map = [0, 1, 2, 3, 4, 5, 6, 7];
            rng.shuffle(&mut map);
            Bytes::from_fn(8, |state| map[state as usize])
        };
        let (aggregates, prefixes): (Vec<_>, Vec<_>) =
            (0..=tiles).map(|_| (permutation(), permutation())).unzip();
        let status = (0..tiles).map(|tile| if Some(tile) == with_prefix { PREFIX } else { AGGREGATE });
        let status: Vec<_> = [tiles as u32].into_iter().chain(status).chain([0]).collect();
        let first = with_prefix.map(|tile| prefixes[tile]);
        let path = first.iter().chain(&aggregates[with_prefix.map_or(0, |tile| tile + 1)..tiles]);
        let expected =
            [0, 1, 2, 3, 4, 5, 6, 7].map(|state| path.clone().fold(state, |state, vector| vector.get(state)));

        let vectors = vec![Bytes::IDENTITY; tiles * THREADS as usize + 1];
        let upload = |vectors: &[Bytes]| Buffer::upload(&device, vectors).unwrap();
        let (buffer, aggregates, prefixes) = (upload(&vectors), upload(&aggregates), upload(&prefixes));
        let status = Buffer::upload(&device, &status).unwrap();
        let chain =
            Chain { status: status.array(), aggregates: aggregates.array(), prefixes: prefixes.array() };
        let kernel = ScanVectors {
            vectors: buffer.array(),
            len: buffer.len(),
            tiles: 1,
            compose: Compose::new(8),
            chain,
        };
        // SAFETY: the chain has room for the one tile that is left.
        unsafe { device.launch("test", &kernel).unwrap() };
        let last = *read(&buffer).last().unwrap();
        assert_eq!(
            [0, 1, 2, 3, 4, 5, 6, 7].map(|state| last.get(state)),
            expected,
            "{tiles}, {with_prefix:?}"
        );
    }
}

fn find_all(device: &Arc<Device>, symbols: &[u8]) -> Vec<u32> {
    let found = Buffer::new(device, 256).unwrap();
    // SAFETY: there is room for every byte.
    unsafe { device.launch("test", &FindSymbols { symbols: SymbolSet::new(symbols), found: found.array() }) }
        .unwrap();
    read(&found)
}

#[test]
fn swar_equals_a_look_up_for_every_byte() {
    let (device, mut rng) = (device(0), Rng::with_seed(0));
    let mut sets = vec![b"\"#".to_vec(), b"#\"".to_vec(), b"a\0".to_vec(), b"\n\",|\t".to_vec()];
    for len in (0..=swar::CAPACITY).cycle().take(150) {
        // Drawing from few bytes makes neighbours likely.
        let mut bytes = Vec::from_iter(if rng.bool() { 0..=u8::MAX } else { 0..=40 });
        rng.shuffle(&mut bytes);
        sets.push(bytes[..len].to_vec());
    }
    for set in sets {
        let position = |byte| set.iter().position(|&symbol| symbol == byte).unwrap_or(set.len()) as u32;
        assert_eq!(find_all(&device, &set), (0..=u8::MAX).map(position).collect::<Vec<_>>(), "{set:?}");
    }
}

#[test]
fn the_papers_table_gives_the_state_before_each_symbol() {
    let [eor, enc, fld, eof, esc, inv] = [0, 1, 2, 3, 4, 5];
    let rows = [
        [eor, enc, eor, eor, eor, inv], // line feed
        [enc, esc, inv, enc, enc, inv], // quote
        [eof, enc, eof, eof, eof, inv], // comma
        [fld, enc, fld, fld, inv, inv], // any other
    ];
    let device = device(0);
    let group_of = find_all(&device, b"\n\",");
    let maps: Vec<_> = b"a,\"b,\"\"\n\"\nc\"d,"
        .iter()
        .map(|&byte| rows[group_of[usize::from(byte)] as usize].to_vec())
        .collect();
    let expected = [eor, fld, eof, enc, enc, enc, esc, enc, enc, esc, eor, fld, inv, inv];
    for scanned in [scan::<Bytes>(&device, 6, &maps), scan::<Narrow>(&device, 6, &maps)] {
        assert_eq!(scanned.iter().map(|vector| vector[eor as usize]).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn the_papers_array_of_ten_items_of_five_bits_is_indexed_at_run_time() {
    // Item `i` has its bits 0 and 1 in the first register, 2 and 3 in the second and 4 in the third, at `2i`.
    let pack = |items: &[u32]| {
        let register = |shift: u32| (0..).zip(items).map(|(at, item)| (item >> shift & 3) << (2 * at)).sum();
        Mfira([0, 2, 4].map(register))
    };
    let (device, mut rng) = (device(0), Rng::with_seed(0));
    let mut items: Vec<Vec<_>> = (0..THREADS).map(|_| (0..10).map(|_| rng.u32(..32)).collect()).collect();
    let arrays: Vec<_> = items.iter().map(|items| pack(items)).collect();
    let buffer = Buffer::upload(&device, &arrays).unwrap();
    // SAFETY: there is an array for each thread.
    unsafe { device.launch("test", &ReverseItems { arrays: buffer.array(), len: 10 }).unwrap() };
    items.iter_mut().for_each(|items| items.reverse());
    assert_eq!(read(&buffer), items.iter().map(|items| pack(items)).collect::<Vec<_>>());
}
