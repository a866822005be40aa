//! Reads an input with no engine, for the tests of this module and of detection.

use std::io::Read;
use std::sync::Arc;

use super::Document;
use crate::detect::Layout;
use crate::format::Text;
use crate::locate::Locator;
use crate::workers::Workers;
use crate::{Error, Options, Result, Source};

/// A section as a sequential parser sees it.
#[derive(Debug)]
pub(crate) struct Seen {
    pub layout: Arc<Layout>,
    /// The fields of each record.
    pub records: Vec<Vec<String>>,
    /// The line on which each record starts.
    pub lines: Vec<u64>,
    /// The line of the first record that has a flaw or the wrong width.
    pub bad_line: Option<u64>,
}

pub(crate) fn open(source: Source, options: &Options) -> Result<Document> {
    let locator = Locator { options, workers: &Workers::new(None), spool: None };
    Ok(Document::all(&Arc::new(options.clone()), || locator.inputs(source))?.remove(0))
}

/// One pass over all sections.
pub(crate) fn pass(input: &Document) -> Result<Vec<Seen>> {
    pass_over(input.sections(true)?)
}

pub(super) fn pass_over(sections: super::Sections) -> Result<Vec<Seen>> {
    let see = |section: Result<super::Section>| {
        let section = section?;
        let (state, after_cr) = (section.body.state, section.body.after_cr);
        let numbering = section.numbering;
        let mut bytes = Vec::new();
        section.body.into_reader().read_to_end(&mut bytes).map_err(Error::cannot_read)?;

        let (text, layout) = (Text { bytes: &bytes, state, after_cr, last: true }, section.layout);
        let (mut records, mut lines, mut bad_line) = (Vec::new(), Vec::new(), None);
        let (mut kept_lines, mut counted) = (0, 0);
        for record in layout.machine.records(text) {
            kept_lines += text.lines_in(counted..record.span.start);
            counted = record.span.start;
            let line = numbering.line(kept_lines);
            if !layout.fits(&bytes, &record) {
                bad_line.get_or_insert(line);
            }
            let fields = layout.machine.fields(&bytes, &record);
            let text = |mut field: crate::format::Field| {
                if let Some(escapes) = layout.escapes.as_ref().filter(|_| field.bytes != b"\\N") {
                    escapes.resolve(&std::mem::take(&mut field.bytes), &mut field.bytes);
                }
                String::from_utf8_lossy(&field.bytes).into_owned()
            };
            records.push(fields.map(text).collect());
            lines.push(line);
        }
        Ok(Seen { layout, records, lines, bad_line })
    };
    sections.map(see).collect()
}

/// The only section of these bytes, and the notes on separate lines.
pub(crate) fn read(bytes: impl AsRef<[u8]>, options: &Options) -> Result<(Seen, String)> {
    let input = open(Source::bytes(bytes.as_ref().to_vec()), options)?;
    let [seen] = pass(&input)?.try_into().expect("one section");
    Ok((seen, input.notes().iter().map(|note| format!("{note}\n")).collect()))
}

impl Seen {
    /// The names in brackets and then the records, with `/` between fields and ` + ` between rows.
    pub fn shown(&self) -> String {
        let names = self.layout.names.iter().map(|names| format!("[{}]", names.join("/")));
        names.chain(self.records.iter().map(|fields| fields.join("/"))).collect::<Vec<_>>().join(" + ")
    }
}
