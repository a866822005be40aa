//! Chooses each Parquet column's encoding from a sample of the first row group.
//!
//! Left alone, the library builds a dictionary for every column of every row group, and gives up on it only
//! at a megabyte. For values that rarely repeat, that costs both time and space.

use std::collections::HashMap;

use arrow_array::{Array, RecordBatch};
use arrow_data::ArrayData;
use arrow_schema::{DataType, FieldRef};
use parquet::basic::{Compression as Codec, Encoding};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};

use crate::output::{Compression, ParquetEncodings, Settings};

/// The values sampled in each column.
const SAMPLE: usize = 4096;

/// A dictionary pays when its average entry is used this often.
const MIN_USES: usize = 4;

/// Fewer values than this do not pay for a dictionary's page and hash table.
const MIN_VALUES: usize = 256;

/// What holds for all columns.
pub(super) fn common(settings: Settings) -> WriterPropertiesBuilder {
    WriterProperties::builder()
        .set_compression(codec(settings.compression))
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true)
        .set_write_batch_size(8192)
        .set_data_page_row_count_limit(128 << 10)
}

/// How a column is encoded.
#[derive(Clone, Copy)]
pub(super) enum Choice {
    Plain,
    Dictionary,
    Deltas,
}

pub(super) fn choose(fields: &[FieldRef], batches: &[RecordBatch], settings: Settings) -> Vec<Choice> {
    let choose = |(index, field): (usize, &FieldRef)| {
        let column: Vec<ArrayData> = batches.iter().map(|batch| batch.column(index).to_data()).collect();
        let has_deltas = field.data_type().is_integer() || field.data_type().is_temporal();
        match settings.encodings {
            _ if repeats(&column) => Choice::Dictionary,
            ParquetEncodings::Compact if has_deltas => Choice::Deltas,
            _ => Choice::Plain,
        }
    };
    fields.iter().enumerate().map(choose).collect()
}

/// What holds for one column.
pub(super) fn properties(choice: Choice, settings: Settings) -> WriterProperties {
    match choice {
        Choice::Plain => common(settings),
        Choice::Dictionary => common(settings).set_dictionary_enabled(true),
        Choice::Deltas => common(settings).set_encoding(Encoding::DELTA_BINARY_PACKED),
    }
    .build()
}

fn codec(compression: Compression) -> Codec {
    match compression {
        Compression::None => Codec::UNCOMPRESSED,
        Compression::Lz4 => Codec::LZ4_RAW,
        Compression::Zstd => Codec::ZSTD(Default::default()),
        Compression::Snappy => Codec::SNAPPY,
        Compression::Gzip => Codec::GZIP(Default::default()),
    }
}

/// Whether a column's values repeat enough for a dictionary.
fn repeats(column: &[ArrayData]) -> bool {
    let values: usize = column.iter().map(|array| array.len() - array.null_count()).sum();
    if values < MIN_VALUES {
        return false;
    }
    let mut counts = HashMap::<&[u8], usize>::new();
    for array in column {
        let rows = (0..array.len()).step_by(values.div_ceil(SAMPLE)).filter(|&row| array.is_valid(row));
        for value in rows.filter_map(|row| bytes(array, row)) {
            *counts.entry(value).or_default() += 1;
        }
    }
    // Chao's estimate of the values that the sample missed, from those that it met once and twice.
    let met = |times| counts.values().filter(|&&count| count == times).count();
    let missed = met(1).pow(2) / (2 * met(2) + 2);
    !counts.is_empty() && (counts.len() + missed) * MIN_USES <= values
}

/// `None` for a type that has no use for a dictionary.
fn bytes(array: &ArrayData, row: usize) -> Option<&[u8]> {
    if matches!(array.data_type(), DataType::Utf8 | DataType::Binary) {
        let offsets = array.buffer::<i32>(0);
        return Some(&array.buffers()[1][offsets[row] as usize..offsets[row + 1] as usize]);
    }
    let width = array.data_type().primitive_width()?;
    Some(&array.buffers()[0][(array.offset() + row) * width..][..width])
}
