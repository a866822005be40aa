//! The progress bar, on a pseudo-terminal.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::FromRawFd;
use std::ptr::null_mut;
use std::thread;
use std::time::Duration;

use crate::sandbox::Sandbox;

/// What takes the bar off the screen.
const CLEAR_LINE: &str = "\r\x1b[2K";

/// The screen's end of a new terminal, and the program's.
fn terminal() -> (File, File) {
    let (mut screen, mut program) = (0, 0);
    // SAFETY: `openpty` takes null for its last three arguments. It opens both descriptors for us alone.
    unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut program, null_mut(), null_mut(), null_mut()), 0);
        (File::from_raw_fd(screen), File::from_raw_fd(program))
    }
}

/// What a conversion to standard output shows on its terminal, when the reader holds it up for a second.
fn shown(script: &str) -> String {
    let sandbox = Sandbox::with_input(format!("k;t\n{}", format!("1;{}\n", "x".repeat(997)).repeat(4000)));
    let (mut screen, program) = terminal();
    let script = format!("{script} -o - --type k=int8 --type t=string --engine cpu --partition-size 64KiB");
    let mut child = sandbox.shell(&script).env("TERM", "xterm").stderr(program).spawn().unwrap();
    let shown = thread::spawn(move || {
        let mut shown = Vec::new();
        // Linux ends a terminal that all programs have left with an error.
        let _ = screen.read_to_end(&mut shown);
        String::from_utf8(shown).unwrap()
    });
    let mut output = child.stdout.take().unwrap();
    output.read_exact(&mut [0]).unwrap();
    thread::sleep(Duration::from_secs(1));
    io::copy(&mut output, &mut io::sink()).unwrap();
    assert!(child.wait().unwrap().success());
    shown.join().unwrap()
}

#[test]
fn a_long_run_shows_a_bar_that_is_gone_before_the_notes() {
    let shown = shown("parparaw convert in.csv");
    let (bar, rest) = shown.rsplit_once(CLEAR_LINE).expect(&shown);
    assert!(bar.contains("MB/4.00 MB") && bar.contains(" left"), "{bar:?}");
    assert!(rest.starts_with("note: ") && rest.lines().count() == 1, "{rest:?}");
}

#[test]
fn a_pipe_shows_the_bytes_so_far() {
    let shown = shown("cat in.csv | parparaw convert -");
    assert!(shown.contains(" MB, ") && !shown.contains(" left"), "{shown:?}");
}

#[test]
fn quiet_shows_nothing() {
    assert_eq!(shown("parparaw convert in.csv --quiet"), "");
}
