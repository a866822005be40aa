//! A plan as the kernels take it.

use std::sync::{Arc, Mutex};

use arrow_schema::DataType;
use parparaw_kernels::columns::cells::{Column, Constant, Kind, Nulls};
use parparaw_kernels::memory::Array;
use parparaw_kernels::paper::dfa::{Dfa, Step};
use parparaw_kernels::stage::select::NONE;
use parparaw_kernels::value::Parser;
use parparaw_kernels::value::commonest::Shortcut;

use super::device::Device;
use super::memory::Buffer;
use super::{Cuda, Figures};
use crate::plan::Plan;
use crate::{Result, Tagging};

/// What stays the same for all partitions of a pass.
pub(super) struct Program {
    pub device: Arc<Device>,
    pub figures: Arc<Mutex<Figures>>,
    pub plan: Arc<Plan>,
    pub chunk: u32,
    pub tagging: Tagging,
    dfa: Dfa,
    steps: Buffer<Step>,
    /// Each lacks its place in a partition's index and in its output.
    pub columns: Vec<Column>,
    /// The number of text and binary columns.
    pub texts: u32,
    pub constants: Buffer<u8>,
    spellings: Buffer<Constant>,
}

impl Program {
    pub fn new(engine: &Cuda, device: &Arc<Device>, plan: Arc<Plan>) -> Result<Self> {
        let mut steps = Vec::new();
        let dfa = Dfa::new(&plan.machine, |step| steps.push(step));

        let mut constants = Vec::new();
        let mut constant = |bytes: &[u8]| {
            constants.extend_from_slice(bytes);
            Constant { begin: (constants.len() - bytes.len()) as u32, len: bytes.len() as u32 }
        };
        let spellings: Vec<_> = plan.nulls.spellings.iter().map(|spelling| constant(spelling)).collect();
        let (mut texts, nulls) = (0, plan.nulls.spellings.iter().map(|spelling| &**spelling));
        let columns = plan.columns.iter().map(|column| {
            let (data_type, parser) = (column.converter.data_type(), column.converter.parser());
            let kind = match data_type {
                DataType::Utf8 => Kind::Text,
                DataType::Binary => Kind::Binary,
                _ if parser.is_some() => Kind::Parsed,
                _ => Kind::Formed,
            };
            let text = texts;
            texts += u32::from(column.converter.is_text());
            Column {
                source: NONE,
                kind,
                survey: column.survey,
                has_default: column.default.is_some(),
                width: match data_type {
                    _ if !plan.build => 0,
                    DataType::Boolean => Column::BIT,
                    _ => data_type.primitive_width().unwrap_or(0) as u8,
                },
                parser: column.converter.parser_for(&column.form).unwrap_or(Parser::Bool),
                shortcut: parser.map_or(Shortcut::None, |parser| Shortcut::new(parser, nulls.clone())),
                text,
                default: constant(column.default.as_deref().unwrap_or_default()),
                values: Array::UNUSED,
                form: column.form,
            }
        });
        let columns = columns.collect();
        Ok(Self {
            device: Arc::clone(device),
            figures: Arc::clone(&engine.figures),
            chunk: engine.chunk,
            tagging: engine.tagging,
            dfa,
            steps: Buffer::upload(device, &steps)?,
            columns,
            texts,
            constants: Buffer::upload(device, &constants)?,
            spellings: Buffer::upload(device, &spellings)?,
            plan,
        })
    }

    pub fn dfa(&self) -> Dfa {
        let mut dfa = self.dfa;
        dfa.steps = self.steps.array();
        dfa
    }

    pub fn nulls(&self) -> Nulls {
        let spellings = self.plan.nulls.spellings.iter();
        Nulls {
            spellings: self.spellings.array(),
            len: self.spellings.len(),
            longest: spellings.clone().map(|spelling| spelling.len() as u32).max().unwrap_or(0),
            initials: spellings
                .fold(0, |all, spelling| all | Nulls::initial(*spelling.first().unwrap_or(&0))),
            in_text: self.plan.nulls.in_text,
        }
    }
}
