//! A case's options, as the command takes them.

use parparaw_tests::{Case, Machine, Syntax};

#[derive(Default)]
struct Flags(Vec<String>);

impl Flags {
    fn switch(&mut self, name: &str, is_on: bool) {
        self.0.extend(is_on.then(|| format!("--{name}")));
    }

    /// Repeats the flag for each value, of which there may be none.
    fn each(&mut self, name: &str, values: impl IntoIterator<Item = impl ToString>) {
        self.0.extend(values.into_iter().map(|value| format!("--{name}={}", value.to_string())));
    }

    fn list(&mut self, name: &str, numbers: &[u64]) {
        let numbers: Vec<_> = numbers.iter().map(u64::to_string).collect();
        self.each(name, (!numbers.is_empty()).then(|| numbers.join(",")));
    }

    /// Sets all that detection would guess.
    fn pin(&mut self, case: &Case) {
        if let Syntax::Dialect(dialect) = &case.syntax {
            self.each("format", [if dialect.strict { "rfc4180" } else { "csv" }]);
            self.each("delimiter", [dialect.delimiter.unwrap_or("whitespace")]);
            self.each("quote", [dialect.quote.map_or("none".into(), |quote| char::from(quote).to_string())]);
            self.each("escape", dialect.escape.or(dialect.quote).map(char::from));
            self.each("comment", dialect.comment);
        }
        self.each("encoding", [case.encoding_label()]);
        self.switch(if case.header { "header" } else { "no-header" }, true);
        self.each("skip-lines", [case.skip_lines]);
    }
}

/// All the flags but a machine's `--format`.
pub fn of_case(case: &Case) -> Vec<String> {
    let mut flags = Flags::default();
    if !case.detected && case.forms.is_empty() {
        flags.pin(case);
    }
    flags.switch("trim", case.trim);
    flags.switch("skip-empty-records", case.skip_empty_records);
    flags.switch("all-strings", case.all_strings);
    flags.switch("narrow", case.narrow);
    flags.list("drop-lines", &case.drop_lines);
    flags.list("drop-records", &case.drop_records);
    flags.each("ragged", [case.ragged]);
    flags.each("on-error", [case.on_error]);
    flags.each("limit", case.limit);
    flags.each("infer-rows", case.infer_rows);
    flags.each("max-record-size", case.max_record_size);
    flags.each("null", &case.nulls);
    flags.each(
        "columns",
        case.columns.iter().flatten().map(|name| format!("\"{}\"", name.replace('"', "\"\""))),
    );
    flags.each("type", case.types.iter().map(|(name, declared)| format!("{name}={declared}")));
    flags.each("default", case.defaults.iter().map(|(name, value)| format!("{name}={value}")));
    flags.0
}

pub fn format_file(machine: &Machine) -> String {
    let mut text = "version = 1\nstart = 's0'\n".to_owned();
    for number in 1..=machine.columns.unwrap_or(0) {
        text += &format!("[[columns]]\nname = 'column_{number}'\n");
    }
    text += "[groups]\n";
    for (number, symbols) in machine.groups.iter().enumerate() {
        text += &format!("g{number} = {:?}\n", symbols.0);
    }
    for (name, state) in machine.states.iter().enumerate() {
        text += &format!("[states.s{name}]\nend = '{}'\n", state.at_end);
        for (number, (emit, next)) in state.moves.iter().enumerate() {
            let group = if number < machine.groups.len() { format!("g{number}") } else { "other".into() };
            text += &format!("{group} = '{emit} -> s{next}'\n");
        }
    }
    text
}
