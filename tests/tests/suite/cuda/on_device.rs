//! A consumer of batches on the device, written from the specification of Arrow's C Device Data Interface.

use std::ffi::c_void;
use std::ptr::null_mut;

use arrow_array::{ArrayRef, RecordBatch, make_array};
use arrow_buffer::{Buffer, MutableBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, SchemaRef};
use parparaw::{Engine, ErrorKind, Options, Source};
use parparaw_datasets::Dataset;

use super::{DRIVER, generate, simulate, whole};

#[repr(C)]
struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const u64,
    children: *mut *mut ArrowArray,
    dictionary: *mut ArrowArray,
    release: Option<unsafe extern "C" fn(*mut ArrowArray)>,
    private_data: *mut c_void,
}

#[repr(C)]
struct ArrowDeviceArray {
    array: ArrowArray,
    device_id: i64,
    device_type: i32,
    sync_event: *mut *mut c_void,
    reserved: [i64; 3],
}

/// Calls a function of the driver, which must succeed.
macro_rules! call {
    ($name:ident($($argument:expr => $type:ty),*)) => {{
        // SAFETY: these are the function's parameters, and the pointers among them are valid.
        let status = unsafe { DRIVER.get::<unsafe extern "C" fn($($type),*) -> u32>(stringify!($name).as_bytes()).unwrap()($($argument),*) };
        assert_eq!(status, 0, stringify!($name));
    }};
}

/// Makes the primary context current, as the runtime API would.
fn enter() {
    let (mut device, mut context) = (0, null_mut());
    call!(cuInit(0 => u32));
    call!(cuDeviceGet(&raw mut device => *mut i32, 0 => i32));
    call!(cuDevicePrimaryCtxRetain(&raw mut context => *mut *mut c_void, device => i32));
    call!(cuCtxSetCurrent(context => *mut c_void));
}

fn free_memory() -> usize {
    let (mut free, mut total) = (0, 0);
    call!(cuMemGetInfo_v2(&raw mut free => *mut usize, &raw mut total => *mut usize));
    free
}

fn download(address: u64, len: usize) -> Buffer {
    let mut bytes = MutableBuffer::from_len_zeroed(len);
    assert!(address != 0 && address.is_multiple_of(64));
    call!(cuMemcpyDtoH_v2(bytes.as_mut_ptr() => *mut u8, address => u64, len => usize));
    bytes.into()
}

impl ArrowArray {
    fn read(&self, data_type: &DataType) -> ArrayRef {
        // SAFETY: the array has not been released.
        let buffers = unsafe { std::slice::from_raw_parts(self.buffers, self.n_buffers as usize) };
        let (rows, bits) = (self.length as usize, (self.length as usize).div_ceil(8));
        let values = match (data_type, buffers) {
            (DataType::Utf8 | DataType::Binary, &[_, offsets, text]) => {
                let offsets = download(offsets, 4 * (rows + 1));
                let text = download(text, offsets.typed_data::<i32>()[rows] as usize);
                vec![offsets, text]
            }
            (_, &[_, values]) => {
                vec![download(values, data_type.primitive_width().map_or(bits, |width| width * rows))]
            }
            _ => panic!("{data_type} has {} buffers", buffers.len()),
        };
        let validity = (buffers[0] != 0).then(|| download(buffers[0], bits));
        let array =
            make_array(ArrayData::try_new(data_type.clone(), rows, validity, 0, values, Vec::new()).unwrap());
        assert_eq!((self.null_count, self.offset, self.n_children), (array.null_count() as i64, 0, 0));
        array
    }

    fn release(mut self) {
        // SAFETY: it is released once.
        unsafe { self.release.unwrap()(&raw mut self) };
        assert!(self.release.is_none());
    }
}

/// Reads a batch. It moves the columns out and releases their parent first, as the interface allows.
fn consume(exported: parparaw::ArrowDeviceArray, schema: &SchemaRef) -> RecordBatch {
    // SAFETY: both are the specification's struct, which may be moved bit by bit.
    let batch = unsafe { std::mem::transmute::<parparaw::ArrowDeviceArray, ArrowDeviceArray>(exported) };
    assert_eq!((batch.device_type, batch.device_id, batch.reserved), (2, 0, [0; 3]));
    // SAFETY: for CUDA it is null or points to an event.
    if let Some(&event) = unsafe { batch.sync_event.as_ref() } {
        call!(cuEventSynchronize(event => *mut c_void));
    }
    // SAFETY: there are so many children, and each is marked as released where it was.
    let take = |child| unsafe {
        let child = *batch.array.children.add(child);
        let moved = child.read();
        (*child).release = None;
        moved
    };
    let children: Vec<_> = (0..batch.array.n_children as usize).map(take).collect();
    batch.array.release();
    let columns =
        children.iter().zip(schema.fields()).map(|(child, field)| child.read(field.data_type())).collect();
    children.into_iter().for_each(ArrowArray::release);
    RecordBatch::try_new(schema.clone(), columns).unwrap()
}

#[test]
fn a_consumer_gets_the_cpus_table_after_the_reader_is_gone() {
    let odd =
        "flag,day,nothing,n,text\ntrue,2021-03-04,,1,\n,2021/03/05,,,\"\"\nfalse,,,3,é\n".as_bytes().to_vec();
    // The host has the last word on these.
    let dumped = b"k,text,flag\n1,\\N,true\n2,\"\\N\",\n3,c,false\n".to_vec();
    for (seed, text) in [generate(Dataset::Taxi, 20_000), generate(Dataset::Mixed, 20_000), odd, dumped]
        .into_iter()
        .enumerate()
    {
        simulate(&format!("SEED={seed}"));
        let options = Options::new().partition_size(7000);
        let options = if seed % 2 == 0 { options.filename("file") } else { options };
        let expected = whole(&options.read(Source::bytes(text.clone())).unwrap());
        let mut reader = options.engine(Engine::Cuda).open_on_device(Source::bytes(text)).unwrap();
        let exported: Vec<_> =
            std::iter::from_fn(|| reader.next_batch().unwrap()).map(|batch| batch.export()).collect();
        let schema = reader.schema();
        drop(reader);
        enter();
        let batches: Vec<_> = exported.into_iter().map(|batch| consume(batch, &schema)).collect();
        assert_eq!(arrow_select::concat::concat_batches(&schema, &batches).unwrap(), expected);
    }
}

#[test]
#[cfg_attr(feature = "real-gpu", ignore = "needs a device of its own")]
fn all_device_memory_is_given_back() {
    for settings in ["", "POOLS=0"] {
        simulate(settings);
        let (options, source) = (Options::new().engine(Engine::Cuda).partition_size(3000), || {
            Source::bytes(generate(Dataset::Mixed, 20_000))
        });
        // The kernels stay loaded.
        options.count(Source::bytes("k\n1\n")).unwrap();
        enter();
        let free = free_memory();
        let _kept = (options.read(source()).unwrap(), options.open(source()).unwrap().next());
        assert_eq!(free_memory(), free, "with tables on the host");

        let mut reader = options.open_on_device(source()).unwrap();
        let exported = reader.next_batch().unwrap().unwrap().export();
        drop(reader);
        assert!(free_memory() < free);
        std::thread::spawn(|| drop(exported)).join().unwrap();
        assert_eq!(free_memory(), free);
    }
}

#[test]
fn the_cpu_has_no_batches_on_the_device() {
    assert_eq!(Options::new().open_on_device(Source::bytes("k\n1\n")).unwrap_err().kind(), ErrorKind::Usage);
}
