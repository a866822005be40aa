//! Inputs and options as plain data, which both the oracle and the product can read.

use parparaw::{ColumnType, Emit, Format, OnError, Options, Ragged};

use crate::{Bytes, Encoding, Packing};

/// Some text and how to read it. Each field not described here is the option of that name.
#[derive(Clone, Debug, Default, PartialEq)]
#[expect(missing_docs)]
pub struct Case {
    /// The text of each input, before it is encoded.
    pub inputs: Vec<Bytes>,
    pub encoding: Encoding,
    /// The encoding, the syntax and the header are left to detection, of which the oracle knows nothing.
    pub detected: bool,
    pub syntax: Syntax,
    /// If there are any, each input's own in place of the encoding and the syntax. The oracle is told them,
    /// and the product has to detect them and the header.
    pub forms: Vec<Form>,
    /// How each input is compressed. Those past the end are not.
    pub packings: Vec<Option<Packing>>,
    pub header: bool,
    pub trim: bool,
    pub columns: Option<Vec<String>>,
    pub limit: Option<u64>,
    pub skip_lines: u64,
    pub drop_lines: Vec<u64>,
    pub drop_records: Vec<u64>,
    pub skip_empty_records: bool,
    pub types: Vec<(String, ColumnType)>,
    pub all_strings: bool,
    pub narrow: bool,
    pub infer_rows: Option<u64>,
    pub nulls: Vec<String>,
    pub defaults: Vec<(String, String)>,
    pub ragged: Ragged,
    pub on_error: OnError,
    /// Whether a rejects file is asked for.
    pub rejects: bool,
    pub max_record_size: Option<usize>,
}

/// How one input among others is written.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs)]
pub struct Form {
    pub dialect: Dialect,
    pub encoding: Encoding,
}

/// The rules that cut text into records and fields.
#[derive(Clone, Debug, PartialEq)]
pub enum Syntax {
    /// CSV or a relative.
    Dialect(Dialect),
    /// A user's own machine.
    Machine(Machine),
}

impl Default for Syntax {
    fn default() -> Self {
        Self::Dialect(Dialect::default())
    }
}

/// One way to write delimited text. The default is plain CSV.
#[derive(Clone, Debug, PartialEq)]
pub struct Dialect {
    /// The text between fields, or `None` for any run of spaces and tabs.
    pub delimiter: Option<&'static str>,
    /// The character that encloses fields.
    pub quote: Option<u8>,
    /// The character that makes the next one text.
    pub escape: Option<u8>,
    /// The text at the start of a line that is skipped.
    pub comment: Option<&'static str>,
    /// The format is `rfc4180`.
    pub strict: bool,
    /// The format is `dump`, whose escape character is the backslash.
    pub dump: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            delimiter: Some(","),
            quote: Some(b'"'),
            escape: None,
            comment: None,
            strict: false,
            dump: false,
        }
    }
}

/// A user's machine, which starts in its first state.
#[derive(Clone, Debug, PartialEq)]
pub struct Machine {
    /// The symbols of each group. All others are in one more group, after these.
    pub groups: Vec<Bytes>,
    /// What each state does.
    pub states: Vec<State>,
    /// The number of columns that the format names, if it does.
    pub columns: Option<usize>,
}

/// What one state of a [`Machine`] does.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// For each symbol group, what is emitted and the next state.
    pub moves: Vec<(Emit, usize)>,
    /// What the end of the input emits.
    pub at_end: Emit,
}

impl Machine {
    /// What `symbol` emits in `state`, and the next state.
    pub fn step(&self, state: usize, symbol: u8) -> (Emit, usize) {
        let group = self.groups.iter().position(|symbols| symbols.0.contains(&symbol));
        self.states[state].moves[group.unwrap_or(self.groups.len())]
    }

    fn format(&self) -> Format {
        let group =
            |group: usize| if group < self.groups.len() { format!("g{group}") } else { "other".into() };
        let mut builder = Format::builder("0");
        for (number, symbols) in self.groups.iter().enumerate() {
            builder = builder.group(&group(number), &symbols.0);
        }
        for (name, state) in self.states.iter().enumerate() {
            for (number, &(emit, next)) in state.moves.iter().enumerate() {
                builder = builder.transition(&name.to_string(), &group(number), emit, &next.to_string());
            }
            builder = builder.at_end(&name.to_string(), state.at_end);
        }
        for number in 1..=self.columns.unwrap_or(0) {
            builder = builder.column(&format!("column_{number}"), None);
        }
        builder.build().expect("the machine is complete and within the limits")
    }
}

/// Calls `set` with each of `values`.
fn each<T>(
    options: Options,
    values: impl IntoIterator<Item = T>,
    set: impl Fn(Options, T) -> Options,
) -> Options {
    values.into_iter().fold(options, set)
}

impl Case {
    /// Plain CSV with a header.
    pub fn csv(text: impl AsRef<[u8]>) -> Self {
        Self { inputs: vec![Bytes(text.as_ref().to_vec())], header: true, ..Self::default() }
    }

    /// The number of bytes in all inputs.
    pub fn size(&self) -> usize {
        self.inputs.iter().map(|input| input.0.len()).sum()
    }

    /// Sets all that detection would guess.
    fn pinned(&self, engine: Options) -> Options {
        let options = match &self.syntax {
            Syntax::Machine(machine) => engine.format(machine.format()),
            Syntax::Dialect(dialect) => {
                let options = engine
                    .format(match dialect {
                        Dialect { dump: true, .. } => Format::DUMP,
                        Dialect { strict: true, .. } => Format::RFC4180,
                        _ => Format::CSV,
                    })
                    .delimiter(dialect.delimiter.unwrap_or("whitespace"))
                    .quote(dialect.quote.map(char::from));
                let options = each(options, dialect.comment, Options::comment);
                // Naming the quote as the escape character says that there is none.
                match dialect.escape.or(dialect.quote) {
                    Some(escape) => options.escape(escape.into()),
                    None => options,
                }
            }
        };
        options.encoding(self.encoding_label()).header(self.header).skip_lines(self.skip_lines)
    }

    /// The name of the encoding in which the inputs are [stored](Self::stored).
    pub fn encoding_label(&self) -> &'static str {
        self.stored_encoding().label()
    }

    /// Adds the case's options to those of an engine.
    pub fn options(&self, engine: Options) -> Options {
        let described = match self.forms[..] {
            _ if self.detected => engine,
            [] => self.pinned(engine),
            // Above wider records, a header might pass for a title.
            _ => engine.skip_lines(self.skip_lines),
        };
        let mut options = described
            .trim(self.trim)
            .drop_lines(self.drop_lines.iter().copied().collect())
            .drop_records(self.drop_records.iter().copied().collect())
            .skip_empty_records(self.skip_empty_records)
            .all_strings(self.all_strings)
            .narrow(self.narrow)
            .ragged(self.ragged)
            .on_error(self.on_error);
        options = each(options, &self.columns, Options::columns);
        options = each(options, self.limit, Options::limit);
        options = each(options, self.infer_rows, Options::infer_rows);
        options = each(options, self.max_record_size, Options::max_record_size);
        options = each(options, Some(self.nulls.clone()).filter(|nulls| !nulls.is_empty()), Options::null);
        options =
            each(options, &self.types, |options, (name, declared)| options.column_type(name, *declared));
        each(options, &self.defaults, |options, (name, value)| options.default_value(name, value))
    }

    fn stored_encoding(&self) -> Encoding {
        let mut pieces = self.inputs.iter().flat_map(|input| input.0.split(|&byte| byte == 0xff));
        if pieces.all(|piece| str::from_utf8(piece).is_ok()) { self.encoding } else { Encoding::Utf8 }
    }

    /// The bytes of each input, encoded and compressed.
    pub fn stored(&self) -> Vec<Vec<u8>> {
        let common = self.stored_encoding();
        let store = |(at, Bytes(text)): (usize, &Bytes)| {
            let bytes = self.forms.get(at).map_or(common, |form| form.encoding).encode(text);
            match self.packings.get(at) {
                Some(Some(packing)) => packing.compress(&bytes),
                _ => bytes,
            }
        };
        self.inputs.iter().enumerate().map(store).collect()
    }

    /// Takes an input away, unless it is the only one.
    pub(crate) fn remove_input(&mut self, at: usize) {
        fn remove<T>(items: &mut Vec<T>, at: usize) {
            if at < items.len() {
                items.remove(at);
            }
        }
        if self.inputs.len() > 1 {
            remove(&mut self.inputs, at);
            remove(&mut self.forms, at);
            remove(&mut self.packings, at);
        }
    }
}
