//! A revised draft reads back as if it had been written in one go.

use std::fs;

use arrow_array::{BinaryArray, Date32Array, Int64Array, NullArray};
use arrow_schema::{DataType, Field, Schema};
use fastrand::Rng;

use super::*;
use crate::output::draft::Revision;

const TYPES: [DataType; 7] = [
    DataType::Int64,
    DataType::Float64,
    DataType::Date32,
    DataType::Boolean,
    DataType::Utf8,
    DataType::Binary,
    DataType::Null,
];

fn formats() -> impl Iterator<Item = (Container, Compression)> {
    let shared = [Compression::None, Compression::Lz4, Compression::Zstd];
    let containers = [Container::Arrow, Container::ArrowStream, Container::Parquet].into_iter();
    let parquet = [Compression::Snappy, Compression::Gzip].map(|codec| (Container::Parquet, codec));
    containers.flat_map(move |container| shared.map(|codec| (container, codec))).chain(parquet)
}

fn array(rng: &mut Rng, data_type: &DataType, rows: usize) -> ArrayRef {
    let (nulls, longest) = (rng.choice([0, 0, 30, 255]).unwrap(), rng.choice([1, 4, 40]).unwrap());
    let values = (0..rows).map(|_| (rng.u8(..255) >= nulls).then(|| rng.i32(..)));
    let text = |value: i32| "x".repeat(value.unsigned_abs() as usize % longest) + &(value % 10).to_string();
    match data_type {
        DataType::Int64 => Arc::new(Int64Array::from_iter(values.map(|value| value.map(i64::from)))),
        DataType::Float64 => Arc::new(Float64Array::from_iter(values.map(|value| value.map(f64::from)))),
        DataType::Date32 => Arc::new(Date32Array::from_iter(values)),
        DataType::Boolean => Arc::new(BooleanArray::from_iter(values.map(|value| Some(value? > 0)))),
        DataType::Utf8 => Arc::new(StringArray::from_iter(values.map(|value| value.map(text)))),
        DataType::Binary => Arc::new(BinaryArray::from_iter(values.map(|value| value.map(text)))),
        _ => Arc::new(NullArray::new(rows)),
    }
}

/// The fields of `like`, of which some are left out, retyped or moved.
fn varied(rng: &mut Rng, like: &Schema) -> SchemaRef {
    let mut fields: Vec<Field> = like.fields().iter().map(|field| Field::clone(field)).collect();
    for _ in 0..rng.usize(..4) {
        let (one, other) = (rng.usize(..fields.len()), rng.usize(..fields.len()));
        match rng.u8(..4) {
            0 if fields.len() > 1 => drop(fields.remove(one)),
            1 => fields.swap(one, other),
            _ => fields[one].set_data_type(rng.choice(TYPES).unwrap()),
        }
    }
    Arc::new(Schema::new(fields))
}

/// Reads a file, and an Arrow file both by its index and as the stream inside it.
fn read(path: &Path, container: Container, schema: &SchemaRef) -> RecordBatch {
    let join = |reader: &mut dyn arrow_array::RecordBatchReader| {
        assert_eq!(reader.schema().fields(), schema.fields());
        concat_batches(schema, &reader.map(Result::unwrap).collect::<Vec<_>>()).unwrap()
    };
    let (file, bytes) = (File::open(path).unwrap(), fs::read(path).unwrap());
    match container {
        Container::Arrow => {
            let table = join(&mut FileReader::try_new(file, None).unwrap());
            assert_eq!(join(&mut StreamReader::try_new(&bytes[64..], None).unwrap()), table);
            table
        }
        Container::ArrowStream => join(&mut StreamReader::try_new(file, None).unwrap()),
        Container::Parquet => {
            join(&mut ParquetRecordBatchReaderBuilder::try_new(file).unwrap().build().unwrap())
        }
    }
}

/// Revises the draft of `segments` with random columns, and returns the table that this should give.
fn revise(
    rng: &mut Rng,
    revision: &mut Revision<'_>,
    schema: &SchemaRef,
    segments: &[Vec<RecordBatch>],
) -> RecordBatch {
    let mut expected = Vec::new();
    for batches in segments {
        let wanted: Vec<bool> = schema.fields().iter().map(|_| rng.u8(..8) > 0).collect();
        for batch in batches {
            let columns = schema.fields().iter().zip(&wanted).map(|(field, &wanted)| {
                match batch.column_by_name(field.name()) {
                    Some(kept) if wanted && kept.data_type() == field.data_type() => (kept.clone(), None),
                    _ => {
                        let given = array(rng, field.data_type(), batch.num_rows());
                        (given.clone(), Some(given))
                    }
                }
            });
            let (all, given) = columns.unzip();
            revision.write(given).unwrap();
            expected.push(RecordBatch::try_new(schema.clone(), all).unwrap());
        }
    }
    concat_batches(schema, &expected).unwrap()
}

#[test]
fn any_changes_of_schema_read_back_in_every_container_and_codec() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t");
    for (seed, (container, codec)) in (0..).zip(formats().flat_map(|format| [format; 15])) {
        let rng = &mut Rng::with_seed(seed);
        let field = |column| Field::new(format!("c{column}"), rng.choice(TYPES).unwrap(), true);
        let all = Schema::new((0..1 + seed % 7).map(field).collect::<Vec<_>>());
        fs::write(&path, "old").unwrap();

        let mut schema = varied(rng, &all);
        let (mut writer, mut segments) =
            (with_small_groups(&path, schema.clone(), container, codec), Vec::new());
        for segment in 0..rng.usize(1..5) {
            if segment > 0 {
                schema = varied(rng, &all);
                writer.change(schema.clone()).unwrap();
            }
            let batches = (0..rng.usize(..5)).map(|_| {
                let rows = rng.choice([0, 1, 9, 300, 700]).unwrap();
                let columns = schema.fields().iter().map(|field| array(rng, field.data_type(), rows));
                RecordBatch::try_new(schema.clone(), columns.collect()).unwrap()
            });
            segments.push(batches.inspect(|batch| writer.write(batch.clone()).unwrap()).collect());
        }
        let draft = writer.into_draft().unwrap();

        if seed % 3 == 0 {
            let abandoned = varied(rng, &all);
            revise(rng, &mut draft.revise(abandoned.clone()).unwrap(), &abandoned, &segments);
        }
        let schema = varied(rng, &all);
        let mut revision = draft.revise(schema.clone()).unwrap();
        let expected = revise(rng, &mut revision, &schema, &segments);
        assert_eq!(fs::read(&path).unwrap(), b"old");
        revision.finish().unwrap();
        drop(draft);
        assert_eq!(read(&path, container, &schema), expected, "{container}, {codec}, seed {seed}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

/// Writes three batches of three columns, and revises the middle one to text of this length.
/// Returns the bytes of the file without the revision and with it.
fn with_text_of(len: usize) -> [Vec<u8>; 2] {
    const ROWS: usize = 100_000;
    let folder = tempfile::tempdir().unwrap();
    let output = Output::path(folder.path().join("t.arrow"));
    let table = |middle: ArrayRef| {
        let counting =
            |from: i64| Arc::new(Int64Array::from_iter_values(from..from + ROWS as i64)) as ArrayRef;
        RecordBatch::try_from_iter([("a", counting(1 << 40)), ("b", middle), ("c", counting(2 << 40))])
            .unwrap()
    };
    let before = table(Arc::new(Int64Array::from_value(i64::from_le_bytes(*b"replaced"), ROWS)));
    let after = table(Arc::new(StringArray::from_iter_values(std::iter::repeat_n("7".repeat(len), ROWS))));
    [false, true].map(|revised| {
        let mut writer = output.create(before.schema(), 1).unwrap();
        (0..3).for_each(|_| writer.write(before.clone()).unwrap());
        let path = output.file().unwrap();
        if revised {
            let draft = writer.into_draft().unwrap();
            let mut revision = draft.revise(after.schema()).unwrap();
            (0..3).for_each(|_| revision.write(vec![None, Some(after.column(1).clone()), None]).unwrap());
            revision.finish().unwrap();
            let expected = concat_batches(&after.schema(), [&after; 3]).unwrap();
            assert_eq!(read(path, Container::Arrow, &after.schema()), expected);
        } else {
            writer.finish().unwrap();
        }
        fs::read(path).unwrap()
    })
}

#[test]
fn arrow_columns_move_only_if_a_revised_one_needs_their_room() {
    let places = |file: &[u8]| {
        let starts =
            [1_i64 << 40, 2 << 40].map(|first| [first.to_le_bytes(), (first + 1).to_le_bytes()].concat());
        starts.map(|start| memchr::memmem::find_iter(file, &start).collect::<Vec<_>>())
    };
    for (len, fits) in [(3, true), (5, false), (30, false)] {
        let [plain, revised] = with_text_of(len);
        assert_eq!(places(&plain) == places(&revised), fits, "text of {len} bytes");
        assert_eq!(memchr::memmem::find(&revised, b"replaced"), None);
    }
}

#[test]
fn a_revision_that_does_not_match_its_draft_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["t.arrow", "t.parquet"] {
        let mut writer = Output::path(folder.path().join(name)).create(batch(0..0).schema(), 1).unwrap();
        writer.write(batch(0..10)).unwrap();
        let draft = writer.into_draft().unwrap();
        let retyped = Arc::new(Schema::new(vec![Field::new("id", DataType::Utf8, true)]));
        assert!(draft.revise(retyped).unwrap().write(vec![None]).is_err());

        let mut revision = draft.revise(batch(0..0).schema()).unwrap();
        let too_short = vec![Some(batch(0..9).column(0).clone()), None, None, None, None];
        assert!(revision.write(too_short).and_then(|()| revision.finish()).is_err());
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
