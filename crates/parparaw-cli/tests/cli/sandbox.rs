//! A temporary folder in which shell commands call the binary under test.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};

use tempfile::TempDir;

use crate::table;

pub fn workspace() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    /// A sandbox that holds `in.csv`.
    pub fn with_input(bytes: impl AsRef<[u8]>) -> Self {
        Self::new().with("in.csv", bytes)
    }

    pub fn with(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn open(&self, name: &str) -> File {
        File::open(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the folder, hidden ones too, in order.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().display().to_string()).collect();
        names.sort();
        names
    }

    /// A shell that will run a script, with pipes for its three streams.
    pub fn shell(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_parparaw")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(self.0.path()).env("PATH", path);
        // Servers are on loopback, and tests name their endpoints and keys themselves.
        shell.env("NO_PROXY", "*").env("no_proxy", "*");
        for (name, _) in std::env::vars_os() {
            if ["AWS_", "AZURE_", "GOOGLE_"].iter().any(|cloud| name.to_string_lossy().starts_with(cloud)) {
                shell.env_remove(name);
            }
        }
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        shell
    }

    pub fn start(&self, script: &str) -> Child {
        self.shell(script).spawn().unwrap()
    }

    pub fn run(&self, script: &str) -> Outcome {
        Outcome::of(script, self.start(script))
    }

    /// The columns that `convert` with these arguments gives, which a file and a stream must agree on.
    #[track_caller]
    pub fn columns(&self, arguments: &str) -> Vec<String> {
        self.run(&format!("parparaw convert {arguments} -o .out.arrow")).succeeds();
        let streamed = self.run(&format!("parparaw convert {arguments} -o -")).succeeds();
        let columns = table::columns(&table::arrow(self.open(".out.arrow")));
        assert_eq!(columns, table::columns(&table::stream(&streamed.stdout)), "{arguments}");
        columns
    }

    /// Runs `convert` with these arguments, which must fail and leave the old output.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32) -> Outcome {
        fs::write(self.path(".old.arrow"), "old").unwrap();
        let outcome = self.run(&format!("parparaw convert {arguments} -o .old.arrow")).fails(status);
        assert_eq!(self.text(".old.arrow"), "old");
        outcome
    }

    /// Runs a script whose standard input is `start` and then `filler` without end.
    pub fn run_endless(&self, script: &str, start: &str, filler: &str) -> Outcome {
        let mut child = self.start(script);
        let mut stdin = child.stdin.take().unwrap();
        let (start, filler) = (start.to_owned(), filler.repeat(16 << 10));
        std::thread::spawn(move || {
            std::iter::once(&start)
                .chain(std::iter::repeat(&filler))
                .try_for_each(|text| stdin.write_all(text.as_bytes()))
        });
        Outcome::of(script, child)
    }
}

/// How a script ended. Its assertions can be chained.
pub struct Outcome {
    script: String,
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    pub fn of(script: &str, child: Child) -> Self {
        let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
        Self { script: script.to_owned(), status, stdout, stderr: String::from_utf8(stderr).unwrap() }
    }

    #[track_caller]
    fn require(self, holds: bool, expectation: &str) -> Self {
        assert!(
            holds,
            "`{}`: expected {expectation}, got {} and:\n{}",
            self.script, self.status, self.stderr
        );
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        let holds = self.status.success();
        self.require(holds, "success")
    }

    /// It ended with this status, and with one error message.
    #[track_caller]
    pub fn fails(self, status: i32) -> Self {
        let errors = self.stderr.lines().filter(|line| line.starts_with("error: ")).count();
        let holds = self.status.code() == Some(status) && errors == 1;
        self.require(holds, &format!("status {status} and one error"))
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        let holds = self.stderr.to_lowercase().contains(&words.to_lowercase());
        self.require(holds, &format!("{words:?} on standard error"))
    }

    #[track_caller]
    pub fn says_nothing(self) -> Self {
        let holds = self.stderr.is_empty();
        self.require(holds, "nothing on standard error")
    }

    pub fn printed(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    /// The line of `--stats`.
    pub fn stats(&self) -> serde_json::Value {
        serde_json::from_str(self.stderr.lines().last().unwrap()).unwrap()
    }
}
