//! The files that were picked from a tree of names: their order, and the partitions that their folders name.

use percent_encoding::percent_decode_str;

use crate::input::{Input, Partition};

/// What Hive writes for a null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A file, with the names that lead to it from the root of its tree.
pub(super) struct Found {
    pub names: Vec<String>,
    pub input: Input,
}

impl Found {
    pub fn in_order(mut files: Vec<Self>) -> Vec<Input> {
        files.sort_by(|one, other| one.names.cmp(&other.names));
        let input = |Self { mut names, mut input }: Self| {
            names.pop();
            input.partitions.extend(names.iter().filter_map(|folder| partition(folder)));
            input
        };
        files.into_iter().map(input).collect()
    }
}

pub(super) fn partition(folder: &str) -> Option<Partition> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8().map_or(text.to_owned(), String::from);
    let (key, value) = folder.split_once('=')?;
    // As with a header's names.
    let key = Some(decoded(key).trim().to_owned()).filter(|key| !key.is_empty())?;
    Some(Partition { key, value: (!matches!(value, "" | NULL)).then(|| decoded(value)) })
}
