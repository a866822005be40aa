//! Holds the library's top-level modules to imports that run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::shell::root;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// The code in a file or a folder, without comments and tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let name = path.file_name().unwrap().to_string_lossy();
    if !name.ends_with(".rs") || name.ends_with("tests.rs") || name == "testing.rs" {
        return String::new();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|&line| line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The first name of a path, or of each path in a list in braces.
fn first_names(path: &str) -> Vec<&str> {
    let list = path.strip_prefix('{').map(|list| list.split(';').next().unwrap_or(list));
    let paths = list.map_or(vec![path], |list| list.split(',').collect());
    paths
        .into_iter()
        .filter_map(|path| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .collect()
}

/// For each module, the others that it names, directly or through what the crate's root exports.
fn imports(sources: &Path) -> Imports {
    let lib = code(&sources.join("lib.rs"));
    let modules: Vec<&str> =
        lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    let mut homes: BTreeMap<&str, &str> = modules.iter().map(|&module| (module, module)).collect();
    for (module, items) in lib.lines().filter_map(|line| line.strip_prefix("pub use ")?.split_once("::")) {
        homes.extend(first_names(items).into_iter().map(|item| (item, module)));
    }
    let imports = |&module: &&str| {
        let file = sources.join(module).with_extension("rs");
        let code = code(&if file.exists() { file } else { sources.join(module) });
        let named = code.split("crate::").skip(1).flat_map(first_names).filter_map(|name| homes.get(name));
        (module.to_owned(), named.filter(|&&other| other != module).map(|&other| other.to_owned()).collect())
    };
    modules.iter().map(imports).collect()
}

/// The modules that are on a circle of imports, or import one that is.
fn entangled(mut imports: Imports) -> Vec<String> {
    loop {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, others| !others.is_disjoint(&left));
        if imports.len() == left.len() {
            return left.into_iter().collect();
        }
    }
}

#[test]
fn the_librarys_imports_have_no_circle() {
    let mut imports = imports(&root().join("crates/parparaw/src"));
    assert_eq!(entangled(imports.clone()), [""; 0], "{imports:#?}");
    assert!(imports["detect"].contains("input") && imports["detect"].contains("options"));
    assert!(["input", "engine", "output", "workers"].iter().all(|&doer| !imports["schema"].contains(doer)));

    imports.entry("input".into()).or_default().insert("detect".into());
    assert!(entangled(imports).contains(&"input".into()));
}
