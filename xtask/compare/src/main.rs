//! Runs two builds of the command on the same inputs, for `cargo xtask released`.
//!
//! It is apart from `xtask`, which must build without the library.

mod flags;
mod inputs;
mod tables;

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use arrow_ipc::reader::FileReader;
use clap::Parser;

/// Lists each input that the released command reads, and for which today's gives another table.
#[derive(Parser)]
struct Args {
    /// The released command
    released: PathBuf,
    /// Today's command
    today: PathBuf,
    /// The folder in which the drawn inputs are left
    drawn: PathBuf,
    /// Files, and folders to search for them
    inputs: Vec<PathBuf>,
}

/// The inputs and flags of one `parparaw convert`.
type Call = Vec<OsString>;

enum Verdict {
    /// The release did not read the input, so nothing is promised.
    Refused,
    Same,
    Differs(String),
}

fn main() -> Result<()> {
    let args = Args::parse();
    let outputs = tempfile::tempdir()?;
    let mut groups = vec![("files".to_owned(), inputs::files(&args.inputs)?)];
    groups.extend(inputs::drawn(&args.drawn)?);

    let mut differences = 0;
    for (group, calls) in groups {
        let mut read = 0;
        for call in &calls {
            match compare(&args, call, outputs.path())? {
                Verdict::Refused => continue,
                Verdict::Same => {}
                Verdict::Differs(how) => {
                    println!("differs: {}\n    {how}", for_a_shell(call));
                    differences += 1;
                }
            }
            read += 1;
        }
        eprintln!("{group}: the release reads {read} of {}", calls.len());
        ensure!(read > 0, "nothing of {group} was compared");
    }
    ensure!(differences == 0, "{differences} tables differ from the release's");
    println!("no table differs from the release's");
    Ok(())
}

fn compare(args: &Args, call: &Call, outputs: &Path) -> Result<Verdict> {
    let [old, new] = ["released.arrow", "today.arrow"].map(|name| outputs.join(name));
    let (released, today) = (convert(&args.released, call, &old)?, convert(&args.today, call, &new)?);
    let (released, today) = (released.wait_with_output()?, today.wait_with_output()?);
    if !released.status.success() {
        return Ok(Verdict::Refused);
    }
    if !today.status.success() {
        let message = String::from_utf8_lossy(&today.stderr);
        return Ok(Verdict::Differs(format!("it now ends with {}: {}", today.status, message.trim())));
    }
    let open = |path: &Path| -> Result<_> {
        let reader = FileReader::try_new_buffered(File::open(path)?, None)?;
        // The next call must not find this one's table.
        std::fs::remove_file(path)?;
        Ok(reader)
    };
    let difference = open(&old).and_then(|old| tables::difference(old, open(&new)?));
    let difference =
        difference.with_context(|| format!("cannot read the tables of {}", for_a_shell(call)))?;
    Ok(difference.map_or(Verdict::Same, Verdict::Differs))
}

fn convert(program: &Path, call: &Call, output: &Path) -> Result<Child> {
    let mut command = Command::new(program);
    command.args(["convert", "--quiet", "--output"]).arg(output).args(call);
    let child = command.stdin(Stdio::null()).stderr(Stdio::piped()).spawn();
    child.with_context(|| format!("cannot start {}", program.display()))
}

fn for_a_shell(call: &Call) -> String {
    let quoted = |word: &OsString| {
        let word = word.to_string_lossy();
        let is_plain = word.chars().all(|symbol| symbol.is_alphanumeric() || "-_=/.,".contains(symbol));
        if is_plain { word.into_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    call.iter().map(quoted).collect::<Vec<_>>().join(" ")
}
