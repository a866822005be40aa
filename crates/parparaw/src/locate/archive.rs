//! The members of a zip archive, as a folder's files. A member's name is only ever text.

use super::{Found, Selector};
use crate::input::Input;
use crate::{Error, Result};

pub(super) fn members(archive: &Input) -> Result<Vec<Input>> {
    let found = |(name, input): (String, Input)| {
        let names = name.split(['/', '\\']).filter(|name| !matches!(*name, "" | "." | ".."));
        let names: Vec<_> = names.map(str::to_owned).collect();
        Selector::default().picks(&names).then_some(Found { names, input })
    };
    let files: Vec<_> = archive.members()?.into_iter().filter_map(found).collect();
    if files.is_empty() {
        return Err(Error::data("the zip archive has no files, or only such as start with `.` or `_`"));
    }
    Ok(Found::in_order(files))
}
