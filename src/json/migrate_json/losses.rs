//! What each file loses when it is rewritten, and whether that keeps `--in-place` from replacing it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::json::guards::DroppedFields;
use crate::json::problem::Stage;
use crate::json::records::InputId;
use crate::json::session::ChainSession;
use crate::json::value::{Pointer, brief};
use crate::json::worker::WorkerReply;
use crate::report::text::short_list;
use crate::report::{Code, Lints};

pub struct LossCheck<'a> {
    lints: &'a Lints,
    /// The files that have not ended yet.
    open: BTreeMap<InputId, FileLosses>,
    /// A field that many files lose is one finding.
    reported: BTreeSet<(Option<Stage>, Option<Pointer>)>,
}

/// Each file is judged by its own records, whatever a field does in the others.
#[derive(Default)]
struct FileLosses {
    fields: DroppedFields,
    /// The codes of its other findings.
    codes: BTreeSet<Code>,
}

impl<'a> LossCheck<'a> {
    pub fn new(lints: &'a Lints) -> Self {
        LossCheck { lints, open: BTreeMap::new(), reported: BTreeSet::new() }
    }

    /// Takes all that concerns dropped fields out of a reply, and notes its problems.
    pub fn take_from(&mut self, reply: &mut WorkerReply) {
        for (file, usage) in reply.usages.drain(..) {
            self.open.entry(file).or_default().fields.add(usage);
        }
        for (file, problem) in &reply.problems {
            self.open.entry(*file).or_default().codes.insert(problem.code);
        }
    }

    /// Reports what a file loses, once all its records are in. If it must not be replaced, returns the end
    /// of a sentence that says why.
    pub fn judge(
        &mut self,
        file: InputId,
        session: &mut ChainSession<'_>,
    ) -> Result<Option<String>> {
        let FileLosses { fields, codes } = self.open.remove(&file).unwrap_or_default();
        let mut lost: BTreeSet<String> = BTreeSet::new();
        for (chain, problem) in fields.problems(session.chains()) {
            lost.extend(problem.pointer.iter().map(|field| format!("`{}`", brief(field))));
            if self.reported.insert((problem.step, problem.pointer.clone())) {
                session.report(chain, problem)?;
            }
        }
        session.reporter.flush()?;
        let is_denied = |code: &Code| self.lints.is_error(*code, code.default_level());
        if !lost.is_empty() && is_denied(&Code::DroppedField) {
            return Ok(Some(format!("would lose {}", short_list(&Vec::from_iter(lost), 3))));
        }
        Ok(codes.into_iter().find(is_denied).map(|code| format!("has the error `{}`", code.name())))
    }
}
