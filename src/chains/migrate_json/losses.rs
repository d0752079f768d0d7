//! `dropped-field` for `--in-place`: what each file would lose, and what becomes of the file then.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use typed_index_collections::TiSlice;

use crate::chains::chain_set::ChainId;
use crate::chains::guards::{DroppedFields, LossDoubt};
use crate::chains::json::{Pointer, brief};
use crate::chains::problem::Stage;
use crate::chains::records::{InputFile, InputId};
use crate::chains::session::ChainSession;
use crate::chains::type_checks::TypeLosses;
use crate::chains::worker::WorkerReply;
use crate::report::Level;
use crate::report::text::short_list;

/// Each reason ends a sentence about the file.
pub enum LossVerdict {
    NothingLost,
    KeepOriginal(String),
    /// `dropped-field` is denied.
    LeaveAlone(String),
}

pub struct LossCheck<'a> {
    chain: ChainId,
    inputs: &'a TiSlice<InputId, InputFile>,
    /// The files that have not ended yet.
    open: BTreeMap<InputId, FileLosses>,
    /// A field that many files lose is one finding.
    reported: BTreeSet<(Option<Stage>, Option<Pointer>)>,
    is_denied: bool,
}

/// Each file is judged by its own records, whatever a field does in the others.
#[derive(Default)]
struct FileLosses {
    by_steps: DroppedFields,
    by_type: TypeLosses,
    doubt: Option<LossDoubt>,
}

impl<'a> LossCheck<'a> {
    pub fn new(chain: ChainId, inputs: &'a TiSlice<InputId, InputFile>) -> Self {
        LossCheck {
            chain,
            inputs,
            open: BTreeMap::new(),
            reported: BTreeSet::new(),
            is_denied: false,
        }
    }

    /// Takes all that concerns dropped fields out of a reply.
    pub fn take_from(&mut self, reply: &mut WorkerReply) {
        for (file, usage) in reply.usages.drain(..) {
            self.open.entry(file).or_default().by_steps.add(usage);
        }
        for (file, usage) in reply.type_usages.drain(..) {
            self.open.entry(file).or_default().by_type.add(usage);
        }
        for (file, doubt) in reply.doubts.drain(..) {
            self.open.entry(file).or_default().doubt.get_or_insert(doubt);
        }
    }

    /// Reports what a file loses, once all its records are in.
    pub fn judge(&mut self, file: InputId, session: &mut ChainSession<'_>) -> Result<LossVerdict> {
        let losses = self.open.remove(&file).unwrap_or_default();
        let mut problems = losses.by_steps.problems(session.chains());
        let by_type = losses.by_type.problems(session.chains(), self.chain);
        problems.extend(by_type.into_iter().map(|problem| (self.chain, problem)));
        if problems.is_empty() {
            return Ok(LossVerdict::KeepOriginal(match losses.doubt {
                None => return Ok(LossVerdict::NothingLost),
                Some(LossDoubt::Untried) => {
                    "could not be checked completely for lost fields".to_owned()
                }
                Some(LossDoubt::LeftOut(field)) => {
                    format!("has values at `{}` that the migration leaves out", brief(field))
                }
            }));
        }
        let mut fields: BTreeSet<String> = BTreeSet::new();
        let errors = session.reporter.count(Level::Error);
        for (chain, mut problem) in problems {
            let field = problem.pointer.as_ref();
            fields.insert(field.map_or("a field".to_owned(), |it| format!("`{}`", brief(it))));
            if self.reported.insert((problem.step, problem.pointer.clone())) {
                problem.set_file(self.inputs[file].name());
                session.report(chain, problem)?;
            }
        }
        self.is_denied |= session.reporter.count(Level::Error) > errors;
        session.reporter.flush()?;
        let fields = short_list(&Vec::from_iter(fields), 3);
        Ok(match self.is_denied {
            true => LossVerdict::LeaveAlone(format!("would lose {fields}")),
            false => LossVerdict::KeepOriginal(format!("loses {fields}")),
        })
    }
}
