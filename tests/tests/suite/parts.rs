//! A file that is read in parts, from an overview, gives the rows and the notes of one process.

use std::io::Cursor;
use std::ops::Range;

use parparaw::internal::{Draft, TableSplitter, found_at, seekable};
use parparaw::{Findings, Options, Source, Summary, Table};

const BLOCK: u64 = 50_001;

struct File(Vec<u8>);

impl File {
    /// Its records are longer than the sample, and `late` stands between two runs of them.
    fn new(late: &[u8]) -> Self {
        let records = b"1,\"a\n\"\"b\"\" c\"\n".repeat(8_000);
        Self([b"k,v\n", &*records, late, &records].concat())
    }

    fn source(&self) -> Source {
        found_at(seekable("in.csv", Cursor::new(self.0.clone())).unwrap(), "day=7/in.csv")
    }

    fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        (0..self.0.len() as u64).step_by(BLOCK as usize).map(|start| start..start + BLOCK)
    }

    fn part(&self, options: &Options, known: &Findings) -> TableSplitter {
        TableSplitter::part(options, self.source(), known).unwrap()
    }

    /// The findings of all blocks, and the number of drafts that did not hold.
    fn survey(&self, options: &Options, revised: &Findings) -> (Findings, usize) {
        let known = TableSplitter::overview(options, self.source(), revised).unwrap().findings();
        let (mut all, mut before, mut refuted) = (known.clone(), Summary::default(), 0);
        for block in self.blocks() {
            let mut part = self.part(options, &known);
            let draft = Draft::from_bytes(&part.draft(block.clone()).unwrap().to_bytes()).unwrap();
            assert_eq!(*draft.summary(), part.summarize(block.clone()).unwrap());
            let findings = draft.confirm(&before).unwrap_or_else(|| {
                refuted += 1;
                part.survey(&before, block.end).unwrap()
            });
            if TableSplitter::revises(&findings, &known) {
                return self.survey(options, &known.merge(&findings));
            }
            (all, before) = (all.merge(&findings), before.then(draft.summary()).unwrap());
        }
        (all, refuted)
    }

    /// Each block's rows, after a glance at those before it.
    fn read(&self, options: &Options, known: &Findings) -> parparaw::Result<Vec<Table>> {
        let (mut part, mut before) = (self.part(options, known), Summary::default());
        part.settle(known)?;
        let read = |block: Range<u64>| {
            let table = part.read(&before, block.end);
            before = before.then(&part.glance(block)?)?;
            table
        };
        self.blocks().map(read).collect()
    }
}

#[test]
fn a_cause_late_in_a_file_bears_on_all_parts() {
    let long = [b"2,\"", &*b"7,x\n".repeat(20_000), b"\"\n"].concat();
    for (late, is_misleading) in [(&b"n/k,b\n"[..], false), (b"2.5,d\xe9j\xe0 vu\n", false), (&long, true)] {
        let (file, options) = (File::new(late), Options::new().threads(1));
        let whole = options.read(found_at(Source::bytes(file.0.clone()), "day=7/in.csv")).unwrap();
        let (known, refuted) = file.survey(&options, &Findings::default());
        assert_eq!(refuted > 0, is_misleading);

        let mut overview = TableSplitter::overview(&options, file.source(), &known).unwrap();
        overview.settle(&known).unwrap();
        assert_eq!((overview.schema(), &overview.notes()), (whole.schema(), &whole.report().notes));
        let tables = file.read(&options, &known).unwrap();
        assert!(tables.iter().all(|table| table.schema() == whole.schema()));
        assert_eq!(tables.iter().map(Table::num_rows).sum::<usize>(), whole.num_rows());
    }
}

#[test]
fn an_error_has_its_line_after_a_glance() {
    let (file, options) = (File::new(b"short\n"), Options::new().threads(1));
    let known = TableSplitter::overview(&options, file.source(), &Findings::default()).unwrap().findings();
    let part = file.part(&options, &known);
    assert_ne!(part.glance(0..BLOCK).unwrap(), part.summarize(0..BLOCK).unwrap());
    assert_eq!(file.read(&options, &known).unwrap_err().line(), Some(16_002));
}
