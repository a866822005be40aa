//! The local files of a folder or a pattern.

use std::io;
use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;

use super::selector::has_wildcard;
use super::{Found, Selector};
use crate::input::Input;
use crate::{Error, Result};

/// The folder above a path's first wildcard, and the rest. A folder that exists is no pattern.
pub(super) fn split_pattern(path: &Path) -> Option<(PathBuf, Selector)> {
    let (mut base, mut components) = (PathBuf::new(), path.components().peekable());
    while let Some(component) = components.next_if(|component| match component {
        Component::Normal(name) => !has_wildcard(&name.to_string_lossy()) || base.join(name).is_dir(),
        _ => true,
    }) {
        base.push(component);
    }
    let levels: Vec<_> = components.map(|component| component.as_os_str().to_string_lossy()).collect();
    (!levels.is_empty()).then(|| (base, Selector::new(levels.iter().map(|level| &**level))))
}

/// Links are followed. One that leads nowhere or in a circle is an error where it would have been read.
pub(super) fn inputs(base: &Path, selector: &Selector, spool: Option<&Path>) -> Result<Vec<Input>> {
    let root = if base.as_os_str().is_empty() { Path::new(".") } else { base };
    let below = |path: &Path| path.strip_prefix(root).unwrap_or(path).to_owned();
    let names = |path: &Path| Vec::from_iter(below(path).iter().map(|name| name.display().to_string()));
    let entries = WalkDir::new(root).follow_links(true).min_depth(1).into_iter();
    let mut files = Vec::new();
    for entry in entries.filter_entry(|it| !it.file_type().is_dir() || selector.enters(&names(it.path()))) {
        let file = entry.and_then(|entry| {
            let names = names(entry.path());
            if !entry.file_type().is_file() || !selector.picks(&names) {
                return Ok(None);
            }
            let path = base.join(below(entry.path()));
            let input = Input::file(path.display().to_string(), path, &entry.metadata()?, spool);
            Ok(Some(Found { names, input }))
        });
        match file {
            Ok(file) => files.extend(file),
            Err(error) => {
                let path = error.path().unwrap_or(root).to_owned();
                if selector.picks(&names(&path)) || (selector.enters(&names(&path)) && path.is_dir()) {
                    let circle = || io::Error::other("the link leads back to a folder above it");
                    let error = Error::cannot_open(error.into_io_error().unwrap_or_else(circle));
                    return Err(error.in_file(&path.display().to_string()));
                }
            }
        }
    }
    if files.is_empty() { Err(selector.nothing()) } else { Ok(Found::in_order(files)) }
}
