//! Joins the arrays of tiny partitions. Unlike the heap, a worker's memory takes no fault for each small page.

use std::io;

use arrow_array::cast::AsArray;
use arrow_array::types::{BinaryType, ByteArrayType, Utf8Type};
use arrow_array::{Array, ArrayRef, make_array};
use arrow_buffer::{Buffer, NullBufferBuilder};
use arrow_data::ArrayData;
use arrow_schema::DataType;

use crate::engine::memory::Memory;

/// The rows of one or more arrays of one type, in order.
pub(super) fn join(arrays: &[&dyn Array], memory: &mut Memory) -> io::Result<ArrayRef> {
    let (data_type, rows) = (arrays[0].data_type(), arrays.iter().map(|array| array.len()).sum());
    let buffers = match (data_type, data_type.primitive_width()) {
        (DataType::Utf8, _) => join_text::<Utf8Type>(arrays, rows, memory)?,
        (DataType::Binary, _) => join_text::<BinaryType>(arrays, rows, memory)?,
        (_, Some(width)) => {
            let arrays: Vec<ArrayData> = arrays.iter().map(|array| array.to_data()).collect();
            let values =
                arrays.iter().map(|data| &data.buffers()[0][width * data.offset()..][..width * data.len()]);
            vec![join_bytes(values, memory)?]
        }
        (_, None) => return arrow_select::concat::concat(arrays).map_err(io::Error::other),
    };
    let mut nulls = NullBufferBuilder::new(rows);
    for array in arrays {
        match array.nulls() {
            Some(valid) => nulls.append_buffer(valid),
            None => nulls.append_n_non_nulls(array.len()),
        }
    }
    let array = ArrayData::builder(data_type.clone()).len(rows).buffers(buffers).nulls(nulls.finish());
    array.build().map(make_array).map_err(io::Error::other)
}

fn join_bytes<'a>(pieces: impl Iterator<Item = &'a [u8]> + Clone, memory: &mut Memory) -> io::Result<Buffer> {
    memory.joined(pieces.clone().map(<[u8]>::len).sum(), |bytes| {
        let mut at = 0;
        for piece in pieces {
            bytes[at..][..piece.len()].copy_from_slice(piece);
            at += piece.len();
        }
    })
}

/// The offsets and the text.
fn join_text<T: ByteArrayType<Offset = i32>>(
    arrays: &[&dyn Array],
    rows: usize,
    memory: &mut Memory,
) -> io::Result<Vec<Buffer>> {
    let arrays = arrays.iter().map(|array| array.as_bytes::<T>());
    let texts = arrays.clone().map(|array| {
        let offsets = array.value_offsets();
        &array.value_data()[offsets[0] as usize..offsets[array.len()] as usize]
    });
    i32::try_from(texts.clone().map(<[u8]>::len).sum::<usize>()).map_err(io::Error::other)?;
    let offsets = memory.joined(4 * (rows + 1), |bytes| {
        let joined = bytes.as_chunks_mut().0;
        let (mut row, mut end) = (0, 0);
        for offsets in arrays.map(|array| array.value_offsets()) {
            let shift = end - offsets[0];
            for (joined, offset) in joined[row..].iter_mut().zip(offsets) {
                *joined = (offset + shift).to_le_bytes();
            }
            (row, end) = (row + offsets.len() - 1, offsets[offsets.len() - 1] + shift);
        }
    })?;
    Ok(vec![offsets, join_bytes(texts, memory)?])
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{BinaryArray, BooleanArray, Date32Array, Decimal128Array, StringArray};
    use parparaw_simd::Pool;

    use super::*;

    #[test]
    fn the_slices_of_an_array_join_to_that_array() {
        let numbers = || (0..100_000).map(|n: i32| (n < 700 || n % 7 > 0).then_some(n));
        let texts = || numbers().map(|n| Some("é".repeat(n? as usize % 5)));
        let arrays: [ArrayRef; _] = [
            Arc::new(Date32Array::from_iter(numbers())),
            Arc::new(Decimal128Array::from_iter_values(0..100_000)),
            Arc::new(BooleanArray::from_iter(numbers().map(|n| Some(n? % 3 == 0)))),
            Arc::new(StringArray::from_iter(texts())),
            Arc::new(BinaryArray::from_iter(texts())),
        ];
        let mut memory = Memory::new(Pool::new(1), false);
        for array in arrays {
            for cuts in [&[5, 5][..], &[0, 1], &[3, 3, 700, 701, 701, 99_999]] {
                let slices: Vec<_> =
                    cuts.windows(2).map(|cut| array.slice(cut[0], cut[1] - cut[0])).collect();
                let joined = join(&Vec::from_iter(slices.iter().map(AsRef::as_ref)), &mut memory).unwrap();
                assert_eq!(&joined, &array.slice(cuts[0], cuts[cuts.len() - 1] - cuts[0]));
            }
        }
    }
}
