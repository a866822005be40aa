//! A user's machine, stepped as it was written.

use parparaw::Emit;

use super::input::{Field, Record, line_end, next_line};
use crate::Machine;

pub(super) fn records(machine: &Machine, text: &[u8]) -> Vec<Record> {
    let (mut records, mut record, mut field) = (Vec::new(), Record::default(), Field::default());
    let (mut at, mut state) = (0, 0);
    while at <= text.len() {
        let emit;
        (emit, state) = match text.get(at) {
            Some(&symbol) => machine.step(state, symbol),
            None => (machine.states[state].at_end, state),
        };
        let mut next = at + 1;
        match emit {
            Emit::Data => field.text.push(text[at]),
            Emit::Quote => field.quoted = true,
            Emit::EndField | Emit::EndRecord => {
                record.fields.push(std::mem::replace(&mut field, Field { start: next, ..Field::default() }));
            }
            Emit::Discard => record.discarded = true,
            Emit::Invalid if at == text.len() => (record.flaw, record.cut_short) = (Some(field.start), true),
            Emit::Invalid => {
                // The LF of a CRLF is on the line of its CR.
                record.flaw = Some(at - usize::from(text[record.span.start..=at].ends_with(b"\r\n")));
                at = line_end(text, at);
                (next, state) = (next_line(text, at), 0);
            }
            _ => {}
        }
        if matches!(emit, Emit::EndRecord | Emit::CloseRecord | Emit::Discard | Emit::Invalid) {
            record.span.end = at;
            records.push(std::mem::replace(&mut record, Record { span: next..next, ..Record::default() }));
            field = Field { start: next, ..Field::default() };
        }
        at = next;
    }
    records
}
