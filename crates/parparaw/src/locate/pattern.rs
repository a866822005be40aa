//! The rules for folders and patterns, for callers that list a store by themselves.

use super::selector::{Selector, has_wildcard};
use crate::Result;

/// Picks the files below a folder as [`Source::path`](crate::Source::path) does, from a listing that the
/// caller makes. Paths are relative to that folder, with `/` between their names.
///
/// ```
/// use parparaw::internal::Pattern;
///
/// let pattern = Pattern::new("20*");
/// assert!(pattern.enters("2024") && !pattern.enters("old"));
/// let listed = ["2025/a.csv", "2024/a.csv", "2024/_SUCCESS"].map(String::from);
/// assert_eq!(pattern.pick(listed.into())?, ["2024/a.csv", "2025/a.csv"]);
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Debug)]
pub struct Pattern(Selector);

fn names(path: &str) -> Vec<&str> {
    path.split('/').collect()
}

impl Pattern {
    /// The empty pattern stands for the folder itself.
    pub fn new(pattern: &str) -> Self {
        Self(Selector::new(names(pattern)))
    }

    /// Whether a name has a wildcard.
    pub fn is_in(name: &str) -> bool {
        has_wildcard(name)
    }

    /// Whether a subfolder has to be listed.
    pub fn enters(&self, folder: &str) -> bool {
        self.0.enters(&names(folder))
    }

    /// The files that are picked, in the order in which they are read.
    ///
    /// # Errors
    /// If there is none.
    pub fn pick(&self, mut files: Vec<String>) -> Result<Vec<String>> {
        files.retain(|file| self.0.picks(&names(file)));
        files.sort_by(|one, other| one.split('/').cmp(other.split('/')));
        if files.is_empty() { Err(self.0.nothing()) } else { Ok(files) }
    }
}
