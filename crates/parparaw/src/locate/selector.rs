//! Picks files from a tree of names, by a pattern or as a folder's.

use std::io;

use glob::Pattern;

use crate::Error;

/// What matches the names on one level of a tree, or with `**` on any number of levels.
#[derive(Debug)]
enum Level {
    Any,
    Name(String),
    Like(Pattern),
}

/// A pattern below its base. A folder that it matches stands for its files, so the empty one picks them all.
#[derive(Debug, Default)]
pub(super) struct Selector(Vec<Level>);

pub(super) fn has_wildcard(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

/// Whether it is a name that tools give to their own files, such as `.DS_Store` and `_SUCCESS`.
fn is_hidden(name: &str, is_folder: bool) -> bool {
    name.starts_with('.') || (name.starts_with('_') && !(is_folder && name.contains('=')))
}

impl Level {
    fn new(text: &str) -> Self {
        if text == "**" {
            return Self::Any;
        }
        // Within a name, many stars mean no more than one.
        let mut symbols: Vec<char> = text.chars().collect();
        symbols.dedup_by(|one, other| (*one, *other) == ('*', '*'));
        Pattern::new(&String::from_iter(symbols)).map_or_else(|_| Self::Name(text.to_owned()), Self::Like)
    }
}

impl Selector {
    pub fn new<'a>(levels: impl IntoIterator<Item = &'a str>) -> Self {
        Self(levels.into_iter().filter(|level| !level.is_empty()).map(Level::new).collect())
    }

    /// For each number of levels, whether so many can have matched these names.
    fn reached(&self, names: &[impl AsRef<str>], is_folder: bool) -> Vec<bool> {
        let levels = &self.0;
        let pass_stars = |mut reached: Vec<bool>| {
            for (at, level) in levels.iter().enumerate() {
                reached[at + 1] |= reached[at] && matches!(level, Level::Any);
            }
            reached
        };
        let mut reached = pass_stars((0..=levels.len()).map(|at| at == 0).collect());
        for (depth, name) in names.iter().map(AsRef::as_ref).enumerate() {
            let is_hidden = is_hidden(name, is_folder || depth + 1 < names.len());
            let mut next = vec![false; reached.len()];
            for at in (0..reached.len()).filter(|&at| reached[at]) {
                match levels.get(at) {
                    None | Some(Level::Any) => next[at] |= !is_hidden,
                    Some(Level::Name(own)) => next[at + 1] |= own == name,
                    Some(Level::Like(pattern)) => {
                        let is_meant = !is_hidden || pattern.as_str().starts_with(['.', '_']);
                        next[at + 1] |= is_meant && (pattern.matches(name) || pattern.as_str() == name);
                    }
                }
            }
            reached = pass_stars(next);
        }
        reached
    }

    /// Whether the file at the end of these names is picked.
    pub fn picks(&self, names: &[impl AsRef<str>]) -> bool {
        self.reached(names, false)[self.0.len()]
    }

    /// Whether the folder at the end of these names can hold a file that is picked.
    pub fn enters(&self, names: &[impl AsRef<str>]) -> bool {
        self.reached(names, true).contains(&true)
    }

    /// The error for having picked no file.
    pub fn nothing(&self) -> Error {
        Error::cannot_open(if self.0.is_empty() {
            let message = "the directory has no files, or only such as start with `.` or `_`";
            io::Error::new(io::ErrorKind::IsADirectory, message)
        } else {
            io::Error::new(io::ErrorKind::NotFound, "no file has this name, or matches it as a pattern")
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_pick_files_and_the_files_of_folders() {
        for (pattern, picked, left) in [
            ("", "a.csv x/y/b _k=1/a", ".a _SUCCESS _tmp/a x/.git/a _k=1"),
            ("*.csv", "a.csv out.csv/part-0", "a.tsv x/a.csv .a.csv _a.csv out.csv/_SUCCESS"),
            ("**/*.csv", "a.csv x/y/a.csv", "x/a.tsv _tmp/a.csv"),
            ("?/[a-c]**.csv", "x/a.csv y/c12.csv", "xy/a.csv x/d.csv a.csv"),
            ("*/_*", "x/_a", "x/a _x/_a"),
            ("[/*", "[/a", "x/a"),
            ("a[1]/*", "a1/b a[1]/b", "a2/b"),
        ] {
            let selector = Selector::new(pattern.split('/'));
            let picks = |path: &str| selector.picks(&Vec::from_iter(path.split('/')));
            assert!(picked.split(' ').all(picks) && !left.split(' ').any(picks), "{pattern}");
        }
        let selector = Selector::new(["a*", "*.csv"]);
        assert!(selector.enters(&["ab"]) && !selector.enters(&["b"]) && !selector.enters(&["ab", "c"]));
    }
}
