//! Streams that are endless, fail or are left early, and the threads that read them.

use std::cell::OnceCell;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use arrow_schema::DataType;
use parparaw::{ColumnType, ErrorKind, Options, Reader, Source};

/// Only a hang takes this long.
const FOR_EVER: Duration = Duration::from_secs(300);

/// Records of a number and a kilobyte of text.
fn records(count: usize) -> String {
    format!("1,{}\n", "x".repeat(1021)).repeat(count)
}

/// A header and `count` records, and then what `ending` does.
struct Stream<F> {
    pending: io::Cursor<String>,
    count: usize,
    ending: F,
    _alive: Sender<()>,
}

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for Stream<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.pending.read(buffer)? {
            0 if self.count == 0 => (self.ending)(buffer),
            0 => {
                let next = self.count.min(64);
                (self.pending, self.count) = (io::Cursor::new(records(next)), self.count - next);
                self.pending.read(buffer)
            }
            read => Ok(read),
        }
    }
}

/// A [`Stream`], and a channel that closes when it is dropped. Every worker has a share in its stream, so
/// by then all have ended.
fn stream(
    count: usize,
    ending: impl FnMut(&mut [u8]) -> io::Result<usize> + Send + 'static,
) -> (Source, Receiver<()>) {
    let (_alive, dropped) = mpsc::channel();
    let pending = io::Cursor::new("n,text\n".into());
    (Source::reader("pipe", Stream { pending, count, ending, _alive }), dropped)
}

fn endless() -> (Source, Receiver<()>) {
    stream(usize::MAX, |_| Ok(0))
}

#[track_caller]
fn assert_workers_end(dropped: &Receiver<()>) {
    assert_eq!(dropped.recv_timeout(FOR_EVER), Err(RecvTimeoutError::Disconnected));
}

fn without_hanging<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let (sender, result) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()));
    result.recv_timeout(FOR_EVER).expect("the work ends, and does not panic")
}

fn workers() -> Options {
    Options::new().threads(4).partition_size(10_000)
}

/// With every type declared, a stream needs no first pass.
fn declared() -> Options {
    workers().column_type("n", ColumnType::Int64).column_type("text", ColumnType::String)
}

/// The rows that a reader gives before it fails, and its error.
fn until_error(mut reader: Reader) -> (usize, parparaw::Error) {
    let mut rows = 0;
    loop {
        match reader.next_batch() {
            Ok(batch) => rows += batch.expect("the stream fails before it ends").num_rows(),
            Err(error) => {
                assert!(reader.next().is_none(), "an error ends the stream");
                return (rows, error);
            }
        }
    }
}

#[test]
fn dropping_a_reader_stops_the_threads_on_a_stream() {
    for batches in [0, 2] {
        let (source, dropped) = endless();
        let reader = declared().open(source).unwrap();
        assert_eq!(without_hanging(move || reader.take(batches).flatten().count()), batches);
        assert_workers_end(&dropped);
    }
}

#[test]
fn dropping_a_reader_has_let_go_of_its_bytes() {
    let bytes: Arc<[u8]> = format!("n,text\n{}", records(4000)).into_bytes().into();
    let mut reader = declared().open(Source::bytes(Arc::clone(&bytes))).unwrap();
    assert!(reader.next_batch().unwrap().unwrap().num_rows() < 4000);
    assert!(Arc::strong_count(&bytes) > 1);
    without_hanging(move || drop(reader));
    assert_eq!(Arc::strong_count(&bytes), 1);
}

#[test]
fn dropping_a_reader_does_not_wait_for_a_silent_pipe() {
    let ((writer, silence), (entered, waiting)) = (mpsc::channel::<()>(), mpsc::channel());
    let (source, dropped) =
        stream(1100, move |_| Ok(entered.send(()).map_or(0, |()| silence.iter().count())));
    let mut reader = declared().threads(40).open(source).unwrap();
    assert!(reader.next_batch().unwrap().is_some());
    waiting.recv_timeout(FOR_EVER).unwrap();
    without_hanging(move || drop(reader));
    drop(writer);
    assert_workers_end(&dropped);
}

#[test]
fn no_worker_outlives_a_stream_that_was_read_to_its_end() {
    struct SlowToEnd(Sender<()>);
    impl Drop for SlowToEnd {
        fn drop(&mut self) {
            std::thread::sleep(Duration::from_millis(200));
            let _ = self.0.send(());
        }
    }
    thread_local!(static WORKER: OnceCell<SlowToEnd> = const { OnceCell::new() });

    let (ends, ended) = mpsc::channel();
    let (source, _) = stream(500, move |_| {
        WORKER.with(|worker| _ = worker.get_or_init(|| SlowToEnd(ends.clone())));
        Ok(0)
    });
    assert_eq!(workers().read(source).unwrap().num_rows(), 500);
    assert_eq!(ended.try_recv(), Ok(()));
}

#[test]
fn a_stream_that_fails_ends_every_worker() {
    for count in [0, 10, 500] {
        let (source, dropped) = stream(count, |_| Err(io::ErrorKind::ConnectionReset.into()));
        let error = without_hanging(|| workers().read(source)).unwrap_err();
        assert_eq!((error.io_kind(), error.file()), (Some(io::ErrorKind::ConnectionReset), Some("pipe")));
        assert_workers_end(&dropped);
    }
}

#[test]
fn a_stream_that_panics_in_a_worker_ends_the_others() {
    let (source, dropped) = stream(500, |_| panic!("this stream is meant to panic"));
    assert_eq!(without_hanging(|| workers().read(source)).unwrap_err().kind(), ErrorKind::Io);
    assert_workers_end(&dropped);
}

#[test]
fn a_limit_or_a_bad_record_ends_an_endless_stream() {
    let (source, dropped) = endless();
    assert_eq!(without_hanging(|| workers().limit(300).read(source)).unwrap().num_rows(), 300);
    assert_workers_end(&dropped);

    let (source, dropped) = stream(300, |buffer| io::repeat(b'"').read(buffer));
    let error = without_hanging(|| workers().max_record_size(100_000).read(source)).unwrap_err();
    assert_eq!(error.line(), Some(302), "{error}");
    assert_workers_end(&dropped);
}

#[test]
fn the_progress_callback_interrupts() {
    let options = workers().on_progress(|progress| match progress.bytes {
        ..500_000 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    let (source, dropped) = endless();
    assert_eq!(without_hanging(move || options.read(source)).unwrap_err().kind(), ErrorKind::Interrupted);
    assert_workers_end(&dropped);
}

#[test]
fn progress_rises_to_the_end_on_the_calling_thread() {
    let (seen, caller) = (Arc::new(Mutex::new(Vec::new())), std::thread::current().id());
    let log = Arc::clone(&seen);
    let options = workers().on_progress(move |progress| {
        assert_eq!(std::thread::current().id(), caller);
        log.lock().unwrap().push(progress.bytes);
        ControlFlow::Continue(())
    });
    options.read(Source::bytes(format!("n,text\n{}", records(200)))).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.len() >= 20 && seen.is_sorted(), "{seen:?}");
    assert_eq!(seen.last(), Some(&(200 << 10)));
}

#[test]
fn the_first_64_mib_of_a_pipe_decide_the_types_of_a_stream() {
    let open = |count| {
        let mut misfit = &b"0.5,late\n"[..];
        Options::new().open(stream(count, move |buffer| misfit.read(buffer)).0).unwrap()
    };
    assert_eq!(*open(63 << 10).schema().field(0).data_type(), DataType::Float64);

    let reader = open(65 << 10);
    assert_eq!(*reader.schema().field(0).data_type(), DataType::Int64);
    let (rows, error) = until_error(reader);
    assert!(rows >= 60 << 10);
    assert_eq!((error.line(), error.column()), (Some((65 << 10) + 2), Some("n")));
    assert!(error.to_string().contains("--type n=float64"), "{error}");
}
