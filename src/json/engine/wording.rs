//! What the engine says about a record that it refuses.

use super::tags::TagError;
use super::{Engine, RecordError, RecordTrace};
use crate::json::chain_set::{Chain, VersionRef};
use crate::json::problem::{Problem, Stage};
use crate::json::schema::SchemaMismatch;
use crate::json::value::{Pointer, brief};
use crate::report::Code;

const TOO_OLD: &str = "too old: a later version has no `migrate`";

impl Engine<'_> {
    pub(super) fn stage_problem(&self, stage: Stage, how: &str, trace: &RecordTrace) -> Problem {
        let problem = Problem::new(stage.code(), format!("{} {how}", stage.title(self.chains())));
        let pointer = Some(trace.nested_path.clone()).filter(|pointer| !pointer.0.is_empty());
        Problem { step: Some(stage), pointer, highlight: trace.nested_path.clone(), ..problem }
    }

    /// What is wrong with the result of a step is that step's fault.
    pub(super) fn attribute_to_step(
        &self,
        stage: Stage,
        failure: RecordError,
        trace: &RecordTrace,
    ) -> RecordError {
        let RecordError::Invalid(mut problems) = failure else { return failure };
        let Problem { message, pointer, mut notes, .. } = problems.remove(0);
        notes.extend(problems.into_iter().map(|problem| problem.message));
        let problem =
            self.stage_problem(stage, &format!("gives a value in which {message}"), trace);
        Problem { pointer, notes, ..problem }.into()
    }

    pub(super) fn mismatch(
        &self,
        SchemaMismatch { pointer, mut reasons }: SchemaMismatch,
        version_ref: VersionRef,
        trace: &RecordTrace,
    ) -> Problem {
        let pointer = trace.nested_path.join(&pointer.0);
        let (subject, reason) = (describe_value(&pointer), reasons.remove(0));
        let message = if trace.in_step_result {
            format!("{subject} does not fit the schema: {reason}")
        } else {
            format!("{subject} does not fit {}: {reason}", version_ref.title(self.chains()))
        };
        Problem { notes: reasons, ..Problem::new(Code::SchemaMismatch, message).about(pointer) }
    }

    pub(super) fn tag_problem(
        &self,
        error: TagError,
        reader: VersionRef,
        trace: &RecordTrace,
    ) -> Problem {
        let (chain, pointer) = (&self.chains()[reader.chain], trace.nested_path.clone());
        let (subject, name) = (describe_value(&pointer), &chain.name);
        let (problem, part) = match error {
            TagError::Missing => {
                let tag = chain.tag_pointers.first().map_or("!v".to_owned(), Pointer::to_string);
                let help = format!(
                    "add the version tag `{tag}`, or accept such data by starting the `versions` of \
                     `{name}` with an entry that has `untagged = true`"
                );
                let problem =
                    Problem::new(Code::MissingVersion, format!("{subject} has no version"));
                (problem.help(help), Pointer::default())
            }
            TagError::Malformed(reason, part) => (
                Problem::new(
                    Code::MalformedTag,
                    format!("{subject} has a malformed version tag: {reason}"),
                ),
                part,
            ),
            TagError::Unknown(version, part) => {
                let message = format!(
                    "{subject} has version {version}, which the chain `{name}` does not list"
                );
                (
                    Problem::new(Code::UnknownVersion, message)
                        .help(self.describe_readable(reader)),
                    part,
                )
            }
        };
        Problem { highlight: pointer.join(&part.0), ..problem.about(pointer) }
    }

    pub(super) fn unreadable_version(
        &self,
        version_ref: VersionRef,
        reader: VersionRef,
        trace: &RecordTrace,
    ) -> Problem {
        let (subject, title) =
            (describe_value(&trace.nested_path), version_ref.title(self.chains()));
        let (code, why) = match usize::from(version_ref.version).checked_sub(reader.version.into())
        {
            None if version_ref.get(self.chains()).tag.is_untagged() => {
                (Code::MissingVersion, TOO_OLD)
            }
            None => (Code::UnknownVersion, TOO_OLD),
            Some(1) => (Code::UnknownVersion, "too new: no `reverse` converts it back"),
            Some(_) => (Code::UnknownVersion, "too new: `reverse` goes back only one version"),
        };
        let problem =
            Problem::new(code, format!("{subject} was written as {title}, which is {why}"));
        problem.help(self.describe_readable(reader)).about(trace.nested_path.clone())
    }

    fn describe_readable(&self, reader: VersionRef) -> String {
        let chain = &self.chains()[reader.chain];
        let readable = &chain.versions[chain.readable(reader.version)];
        let (title, versions) = (reader.title(self.chains()), Chain::list_versions(readable));
        let noun = if readable.len() == 1 { "version" } else { "versions" };
        format!("records are read as {title}, which accepts {noun} {versions}")
    }
}

/// How a message names the value at `pointer`.
pub fn describe_value(pointer: &Pointer) -> String {
    if pointer.0.is_empty() { "the record".to_owned() } else { format!("`{}`", brief(pointer)) }
}
