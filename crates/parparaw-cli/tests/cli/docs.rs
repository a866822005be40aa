//! Runs the commands that the README and `docs/` show, in a folder that has only `datasets/`.
//!
//! In an `sh` block, each command that calls `parparaw` must succeed. In a `console` block, each `$ ` line
//! must print the lines below it, of which a last `...` stands for the rest.

use std::fs;

use crate::sandbox::{Sandbox, workspace};

struct Example {
    command: String,
    /// `None` where only success is expected.
    output: Option<String>,
}

fn examples(page: &str) -> Vec<Example> {
    let mut examples = Vec::new();
    let page = page.replace("\\\n", "");
    for (language, block) in page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        if language == "sh" {
            let commands = block.lines().filter_map(|line| match line.split_once(" -- ") {
                Some((cargo, arguments))
                    if cargo.starts_with("cargo run") && !cargo.contains("--example") =>
                {
                    Some(format!("parparaw {arguments}"))
                }
                _ => (line.starts_with("parparaw ") || line.contains("| parparaw ")).then(|| line.to_owned()),
            });
            examples.extend(commands.map(|command| Example { command, output: None }));
        } else if language == "console" {
            for session in format!("\n{block}").split("\n$ ").skip(1) {
                let (command, output) = session.split_once('\n').unwrap_or((session, ""));
                examples.push(Example {
                    command: command.to_owned(),
                    output: Some(output.trim_end().to_owned()),
                });
            }
        }
    }
    examples
}

#[test]
fn the_commands_shown_work() {
    assert!(try_examples(false) > 0);
}

#[test]
#[cfg(feature = "cuda")]
fn the_cuda_commands_shown_work() {
    assert!(try_examples(true) > 0);
}

/// Returns the number tried.
fn try_examples(on_gpu: bool) -> usize {
    let docs = fs::read_dir(workspace().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages =
        docs.chain([workspace().join("README.md")]).filter(|path| path.extension() == Some("md".as_ref()));
    let mut tried = 0;
    for page in pages {
        let sandbox = Sandbox::new();
        std::os::unix::fs::symlink(workspace().join("datasets"), sandbox.path("datasets")).unwrap();
        for Example { command, output } in examples(&fs::read_to_string(&page).unwrap()) {
            if command.contains("--engine cuda") != on_gpu {
                continue;
            }
            tried += 1;
            let Some(expected) = output else {
                sandbox.run(&command).succeeds();
                continue;
            };
            let outcome = sandbox.run(&format!("exec 2>&1; {command}"));
            let printed = outcome.printed().trim_end();
            let matches =
                expected.strip_suffix("...").map_or(printed == expected, |start| printed.starts_with(start));
            assert!(matches, "{}: `{command}` printed:\n{printed}", page.display());
        }
    }
    tried
}
