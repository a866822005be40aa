//! A user's own machine: named states and symbol groups, checked and compiled.

use std::sync::Arc;

use super::{Action, Definition, Ending, Escapes, Format, Kind, Machine, Rules};
use crate::choice::choice;
use crate::error::quoted;
use crate::{ColumnType, Error, Result};

const MAX_USER_STATES: usize = 32;
const MAX_USER_SYMBOLS: usize = 32;
/// Stands for every symbol whose group a state does not name.
const OTHER: &str = "other";
/// Stands for the end of the input.
const END: &str = "end";

choice! {
    /// What a transition of a user's machine does with its symbol.
    Emit {
        /// The symbol is part of the field's value.
        Data = "data",
        /// The symbol is dropped.
        Control = "control",
        /// The symbol is dropped, and marks the field as quoted, so that it is not null when empty.
        Quote = "quote",
        /// The symbol ends a field.
        EndField = "end-field",
        /// The symbol ends a field and its record.
        EndRecord = "end-record",
        /// The symbol ends a record whose last field has ended already. What came since is dropped.
        CloseRecord = "close-record",
        /// All since the last record is dropped, as a comment or a blank line is.
        Discard = "discard",
        /// The record is bad. It runs to the first line end, after which the machine starts again.
        Invalid = "invalid",
    }
}

impl Emit {
    fn action(self) -> Option<Action> {
        match self {
            Self::Data => Some(Action::Data),
            Self::Control => Some(Action::Control),
            Self::Quote => Some(Action::Quote),
            Self::EndField => Some(Action::EndField),
            Self::EndRecord => Some(Action::EndRecord),
            Self::CloseRecord => Some(Action::CloseRecord),
            Self::Discard => Some(Action::Discard),
            Self::Invalid => None,
        }
    }

    fn ending(self) -> Option<Ending> {
        match self {
            Self::EndRecord => Some(Ending::EndRecord),
            Self::CloseRecord => Some(Ending::CloseRecord),
            Self::Discard => Some(Ending::Nothing),
            Self::Invalid => Some(Ending::Invalid),
            Self::Data | Self::Control | Self::Quote | Self::EndField => None,
        }
    }
}

/// Builds a [`Format`] from a state machine of at most 32 states and 32 distinct symbols.
///
/// Every state needs a transition on the group `other`, which stands for all symbols that it does not
/// name, and a meaning for the end of the input.
///
/// ```
/// use parparaw::{ColumnType, Emit, Format, Options, Source};
///
/// // Points in brackets, with anything between them.
/// let format = Format::builder("outside")
///     .group("open", "(")
///     .group("comma", ",")
///     .group("close", ")")
///     .transition("outside", "open", Emit::Control, "inside")
///     .transition("outside", "other", Emit::Control, "outside")
///     .at_end("outside", Emit::Discard)
///     .transition("inside", "comma", Emit::EndField, "inside")
///     .transition("inside", "close", Emit::EndRecord, "outside")
///     .transition("inside", "other", Emit::Data, "inside")
///     .at_end("inside", Emit::Invalid)
///     .column("x", Some(ColumnType::Float32))
///     .column("y", None)
///     .build()?;
/// let table = Options::new().format(format).read(Source::bytes("(1,2) -> (3,4)"))?;
/// assert_eq!(table.num_rows(), 2);
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct FormatBuilder {
    start: Located<String>,
    groups: Vec<Located<(String, Vec<u8>)>>,
    /// Each state, where it first appears.
    states: Vec<Located<String>>,
    transitions: Vec<Located<Transition>>,
    columns: Vec<Located<(String, Option<ColumnType>)>>,
    nulls: Option<Vec<String>>,
    escapes: Option<Located<(char, Meanings)>>,
    /// Where the parts that are added next stand in a format file.
    offset: usize,
}

/// Symbols after an escape's mark, each with what it stands for.
type Meanings = Vec<(char, char)>;

/// A part of a machine, or what is wrong with it, and the part's offset in a format file.
pub(super) type Located<T> = (usize, T);

#[derive(Clone, Debug)]
struct Transition {
    state: String,
    group: String,
    emit: Emit,
    next: String,
}

impl Format {
    /// Starts a machine of your own, whose first state is named `start`.
    pub fn builder(start: &str) -> FormatBuilder {
        FormatBuilder::new((0, start.to_owned()))
    }
}

impl FormatBuilder {
    pub(super) fn new(start: Located<String>) -> Self {
        let (groups, states, transitions, columns) = Default::default();
        Self { start, groups, states, transitions, columns, nulls: None, escapes: None, offset: 0 }
    }

    pub(super) fn at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// Names a state before its transitions do. One past the limit is enough to report.
    pub(super) fn state(mut self, name: &str) -> Self {
        if self.states.len() <= MAX_USER_STATES && self.states.iter().all(|(_, known)| known != name) {
            self.states.push((self.offset, name.to_owned()));
        }
        self
    }

    /// Names a group of bytes that act alike. No byte may be in two groups.
    pub fn group(mut self, name: &str, symbols: impl AsRef<[u8]>) -> Self {
        self.groups.push((self.offset, (name.to_owned(), symbols.as_ref().to_vec())));
        self
    }

    /// Says what a symbol of `group` does in `state`, and which state is `next`.
    pub fn transition(mut self, state: &str, group: &str, emit: Emit, next: &str) -> Self {
        let transition = Transition { state: state.into(), group: group.into(), emit, next: next.into() };
        self.transitions.push((self.offset, transition));
        self.state(state)
    }

    /// Says what the end of the input does in `state`: [`Emit::EndRecord`], [`Emit::CloseRecord`],
    /// [`Emit::Discard`] or [`Emit::Invalid`].
    pub fn at_end(self, state: &str, emit: Emit) -> Self {
        self.transition(state, END, emit, state)
    }

    /// Names the next field, and may declare its type. A format that names its fields has no header.
    pub fn column(mut self, name: &str, column_type: Option<ColumnType>) -> Self {
        self.columns.push((self.offset, (name.to_owned(), column_type)));
        self
    }

    /// The spellings of null. They replace the usual ones, and hold in text columns too. With none, only an
    /// empty field is null.
    pub fn nulls(self, texts: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { nulls: Some(texts.into_iter().map(Into::into).collect()), ..self }
    }

    /// In text, `mark` and the symbol after it stand for one symbol: the one that `meanings` pair it with, or
    /// else itself. The machine must emit both as [`Emit::Data`]. All symbols are ASCII.
    pub fn escapes(self, mark: char, meanings: impl IntoIterator<Item = (char, char)>) -> Self {
        Self { escapes: Some((self.offset, (mark, meanings.into_iter().collect()))), ..self }
    }

    /// Checks the machine, and compiles it.
    ///
    /// # Errors
    /// If a name is unknown, a transition is missing or given twice, or the machine is too large.
    pub fn build(self) -> Result<Format> {
        self.build_as("custom").map_err(|(_, error)| error)
    }

    pub(super) fn build_as(self, name: &str) -> Result<Format, Located<Error>> {
        let machine = Machine::compile(&self.grid()?).map_err(|error| (0, error))?;
        for (offset, (_, column_type)) in &self.columns {
            column_type.map(ColumnType::data_type).transpose().map_err(|error| (*offset, error))?;
        }
        let escapes = self.escapes.map(|(offset, (mark, meanings))| {
            let ascii = |symbol: char| symbol.is_ascii().then_some(symbol as u8);
            let meanings = meanings.into_iter().map(|(from, to)| ascii(from).zip(ascii(to))).collect();
            let escapes = ascii(mark).zip(meanings).map(|(mark, meanings)| Escapes { mark, meanings });
            escapes.ok_or_else(|| mistake(offset, "escapes are made of ASCII characters"))
        });
        let escapes = escapes.transpose()?;
        let (names, types): (Vec<_>, _) = self.columns.into_iter().map(|(_, column)| column).unzip();
        let names = Some(names).filter(|names| !names.is_empty());
        let definition =
            Definition { name: name.to_owned(), machine, names, types, nulls: self.nulls, escapes };
        Ok(Format(Kind::Custom(Arc::new(definition))))
    }

    /// Each byte's group. The groups that the user named are followed by `other`.
    fn group_of(&self) -> Result<[usize; 256], Located<Error>> {
        let (other, mut count) = (self.groups.len(), 0);
        let mut group_of = [other; 256];
        for (group, (offset, (name, symbols))) in self.groups.iter().enumerate() {
            let refuse = |why: &str| mistake(*offset, format!("group {} {why}", quoted(name)));
            if [OTHER, END].contains(&name.as_str()) {
                return Err(refuse("has a name that is reserved"));
            }
            if self.groups[..group].iter().any(|(_, (earlier, _))| earlier == name) {
                return Err(refuse("is defined twice"));
            }
            if symbols.is_empty() {
                return Err(refuse("has no symbols"));
            }
            for &symbol in symbols {
                if let Some((_, (owner, _))) = self.groups.get(group_of[usize::from(symbol)]) {
                    return Err(refuse(&format!(
                        "has {}, which is in {} already",
                        quoted([symbol]),
                        quoted(owner)
                    )));
                }
                group_of[usize::from(symbol)] = group;
            }
            count += symbols.len();
            if count > MAX_USER_SYMBOLS {
                return Err(refuse(&format!("goes past the limit of {MAX_USER_SYMBOLS} distinct symbols")));
            }
        }
        Ok(group_of)
    }

    fn grid(&self) -> Result<Grid, Located<Error>> {
        if let Some((offset, name)) = self.states.get(MAX_USER_STATES) {
            return Err(mistake(
                *offset,
                format!("state {} goes past the limit of {MAX_USER_STATES} states", quoted(name)),
            ));
        }
        let group_of = self.group_of()?;
        let states: Vec<&str> = self.states.iter().map(|(_, name)| name.as_str()).collect();
        let groups: Vec<&str> =
            self.groups.iter().map(|(_, (name, _))| name.as_str()).chain([OTHER, END]).collect();
        let start = find("state", &states, &self.start.1, self.start.0)?;

        let mut cells = vec![vec![None; groups.len()]; states.len()];
        for &(offset, Transition { ref state, ref group, emit, ref next }) in &self.transitions {
            let cell =
                &mut cells[find("state", &states, state, offset)?][find("group", &groups, group, offset)?];
            if cell.replace((find("state", &states, next, offset)?, emit)).is_some() {
                return Err(mistake(
                    offset,
                    format!("state {} has two transitions on {}", quoted(state), quoted(group)),
                ));
            }
            if group == END && (emit.ending().is_none() || next != state) {
                let message = "the end of the input takes end-record, close-record, discard or invalid, and no next state";
                return Err(mistake(offset, message));
            }
        }

        let row = |(cells, (offset, name)): (Vec<Option<_>>, &Located<String>)| {
            let missing =
                |group| mistake(*offset, format!("state {} has no transition on {group}", quoted(name)));
            let (named, last) = cells.split_at(self.groups.len());
            let other = last[0].ok_or_else(|| missing("`other`, the symbols that it does not name"))?;
            let ending = last[1].and_then(|(_, emit): (_, Emit)| emit.ending());
            let moves = named.iter().map(|cell| cell.unwrap_or(other)).chain([other]).collect();
            Ok(Row { moves, ending: ending.ok_or_else(|| missing("`end`, the end of the input"))? })
        };
        let rows = cells.into_iter().zip(&self.states).map(row).collect::<Result<_, _>>()?;
        Ok(Grid { start, group_of, rows })
    }
}

pub(super) fn mistake(offset: usize, message: impl Into<String>) -> Located<Error> {
    (offset, Error::usage(message))
}

fn find(kind: &str, names: &[&str], name: &str, offset: usize) -> Result<usize, Located<Error>> {
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let known: Vec<_> = names.iter().map(quoted).collect();
        mistake(offset, format!("unknown {kind} {}; the {kind}s are [{}]", quoted(name), known.join(", ")))
    })
}

/// A machine that has been checked, with numbers for names.
struct Grid {
    start: usize,
    group_of: [usize; 256],
    rows: Vec<Row>,
}

struct Row {
    /// The next state and what is emitted, by group.
    moves: Vec<(usize, Emit)>,
    ending: Ending,
}

impl Rules for Grid {
    type State = usize;

    fn start(&self) -> usize {
        self.start
    }

    fn step(&self, state: usize, symbol: u8) -> Option<(usize, Action)> {
        let (next, emit) = self.rows[state].moves[self.group_of[usize::from(symbol)]];
        Some((next, emit.action()?))
    }

    fn at_end(&self, state: usize) -> Ending {
        self.rows[state].ending
    }
}
