mod revision;

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use ::parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use arrow_array::{ArrayRef, BooleanArray, Float64Array, RecordBatch, StringArray, UInt64Array};
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_select::concat::concat_batches;

use super::pool::UnderWay;
use super::*;
use crate::ErrorKind;

fn batch(rows: Range<u64>) -> RecordBatch {
    let rows = || rows.clone();
    let columns: [(_, ArrayRef, _); _] = [
        ("id", Arc::new(UInt64Array::from_iter_values(rows().map(|n| n.wrapping_mul(u64::MAX / 7)))), true),
        ("a.b", Arc::new(StringArray::from_iter_values(rows().map(|n| format!("kind {}", n % 5)))), true),
        ("text", Arc::new(StringArray::from_iter_values(rows().map(|n| format!("row {n}")))), true),
        ("price", Arc::new(Float64Array::from_iter(rows().map(|n| (n % 9 > 0).then_some(0.5)))), true),
        ("even", Arc::new(BooleanArray::from_iter(rows().map(|n| Some(n % 2 == 0)))), true),
    ];
    RecordBatch::try_from_iter_with_nullable(columns).unwrap()
}

fn whole<E: std::fmt::Debug>(batches: impl Iterator<Item = Result<RecordBatch, E>>) -> RecordBatch {
    concat_batches(&batch(0..0).schema(), &batches.map(Result::unwrap).collect::<Vec<_>>()).unwrap()
}

/// A writer whose row groups have only a few kilobytes for each column.
fn with_small_groups(
    path: &Path,
    schema: SchemaRef,
    container: Container,
    compression: Compression,
) -> Writer {
    let settings =
        Settings { container, compression, encodings: Default::default(), threads: 3, group_bytes: 1 };
    Writer::new(AtomicFile::create(path).unwrap(), schema, settings).unwrap()
}

#[test]
fn every_container_and_codec_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let arrow = [Compression::None, Compression::Lz4, Compression::Zstd];
    let parquet = [&arrow[..], &[Compression::Snappy, Compression::Gzip]].concat();
    for (name, codecs) in [("t.arrow", &arrow[..]), ("t.arrows", &arrow), ("t.PARQUET", &parquet)] {
        for (&codec, rows) in codecs.iter().flat_map(|codec| [(codec, 0), (codec, 1000)]) {
            let path = folder.path().join(name);
            let mut writer = Output::path(&path).compression(codec).create(batch(0..0).schema(), 2).unwrap();
            for start in (0..rows).step_by(125) {
                writer.write(batch(0..rows).slice(start as usize, 125)).unwrap();
            }
            writer.finish().unwrap();

            let file = File::open(path).unwrap();
            let read = match name {
                "t.arrow" => whole(FileReader::try_new(file, None).unwrap()),
                "t.arrows" => whole(StreamReader::try_new(file, None).unwrap()),
                _ => whole(ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap()),
            };
            assert_eq!(read, batch(0..rows), "{name}, {codec}");
        }
    }
}

#[test]
fn row_groups_keep_their_order_and_only_repeating_columns_get_dictionaries() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t");
    let mut writer = with_small_groups(&path, batch(0..0).schema(), Container::Parquet, Compression::Snappy);
    for start in (0..10_000).step_by(500) {
        writer.write(batch(start..start + 500)).unwrap();
    }
    writer.finish().unwrap();
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap();
    assert_eq!(reader.metadata().num_row_groups(), 20);
    let columns = reader.metadata().row_group(19).columns().iter();
    let dictionaries: Vec<bool> = columns.map(|column| column.dictionary_page_offset().is_some()).collect();
    assert_eq!(dictionaries, [false, true, false, true, false]);
    assert_eq!(whole(reader.build().unwrap()), batch(0..10_000));
}

#[test]
fn what_is_under_way_is_bounded_by_its_size_as_well_as_its_number() {
    let kept = |most, bytes| {
        let mut queue = UnderWay::new(most);
        (0..100).for_each(|item| queue.push(item, bytes));
        100 - std::iter::from_fn(|| queue.pop_excess()).count()
    };
    assert_eq!([kept(3, 1), kept(64, 32 << 20), kept(64, 1 << 30)], [3, 6, 1]);
}

#[test]
fn a_wrong_output_is_refused_before_reading() {
    let folder = tempfile::tempdir().unwrap();
    let output = |name| Output::path(folder.path().join(name));
    let refusal = |output: Output| output.check(&[]).err().map(|error| error.kind());
    assert_eq!(refusal(output("t.csv")), Some(ErrorKind::Usage));
    assert_eq!(refusal(output("t.csv").container(Container::Arrow)), None);
    assert_eq!(refusal(output("t.arrow").compression(Compression::Snappy)), Some(ErrorKind::Usage));
    assert_eq!(refusal(output("missing/t.arrow")), Some(ErrorKind::Io));
    assert_eq!(refusal(output(".")), Some(ErrorKind::Io));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_device_is_reported_as_such_in_every_container() {
    for container in [Container::Arrow, Container::ArrowStream, Container::Parquet] {
        for rows in [1, 20_000] {
            let output = Output::path("/dev/full").container(container);
            assert!(!output.can_redo());
            let mut writer = output.create(batch(0..0).schema(), 2).unwrap();
            let error = writer.write(batch(0..rows)).and_then(|()| writer.finish()).unwrap_err();
            assert_eq!(error.io_kind(), Some(io::ErrorKind::StorageFull), "{container}: {error}");
        }
    }
}
