//! What the engine says about a record that it refuses.

use super::tags::TagError;
use super::{Engine, Stop, Trip};
use crate::chains::catalog::{At, Chain};
use crate::chains::fault::{Fault, Stage};
use crate::chains::json::{Pointer, brief};
use crate::chains::schema::Mismatch;
use crate::report::Code;

impl Engine<'_> {
    pub(super) fn stage_fault(&self, stage: Stage, how: &str, trip: &Trip) -> Fault {
        let fault = Fault::new(stage.code(), format!("{} {how}", stage.title(self.chains())));
        let pointer = Some(trip.here()).filter(|pointer| !pointer.0.is_empty());
        Fault { step: Some(stage), pointer, mark: trip.here(), ..fault }
    }

    /// What is wrong with the result of a step is that step's fault.
    pub(super) fn blame(&self, stage: Stage, stop: Stop, trip: &Trip) -> Stop {
        let Stop::Refused(mut faults) = stop else { return stop };
        let Fault { message, pointer, mut notes, .. } = faults.remove(0);
        notes.extend(faults.into_iter().map(|fault| fault.message));
        let fault = self.stage_fault(stage, &format!("gives a value in which {message}"), trip);
        Fault { pointer, notes, ..fault }.into()
    }

    pub(super) fn mismatch(
        &self,
        Mismatch { pointer, mut reasons }: Mismatch,
        at: At,
        trip: &Trip,
    ) -> Fault {
        let pointer = trip.here().join(&pointer.0);
        let (subject, reason) = (subject(&pointer), reasons.remove(0));
        let message = if trip.derived {
            format!("{subject} does not fit the schema: {reason}")
        } else {
            format!("{subject} does not fit {}: {reason}", at.title(self.chains()))
        };
        Fault { notes: reasons, ..Fault::new(Code::SchemaMismatch, message).about(pointer) }
    }

    pub(super) fn tag_fault(&self, error: TagError, reader: At, trip: &Trip) -> Fault {
        let (chain, here) = (&self.chains()[reader.chain], trip.here());
        let (subject, name) = (subject(&here), &chain.name);
        let (fault, part) = match error {
            TagError::Missing => {
                let tag = chain.tag.first().map_or("!v".to_owned(), Pointer::to_string);
                let help = format!(
                    "add `{tag}`, or give `{name}` a first entry with `untagged = true` for such data"
                );
                let fault = Fault::new(Code::MissingVersion, format!("{subject} has no version"));
                (fault.help(help), Pointer::default())
            }
            TagError::Malformed(reason, part) => (
                Fault::new(Code::MalformedTag, format!("{subject} has a malformed tag: {reason}")),
                part,
            ),
            TagError::Unknown(version, part) => {
                let message =
                    format!("{subject} has version {version}, which `{name}` does not know");
                (Fault::new(Code::UnknownVersion, message).help(self.reach(reader)), part)
            }
        };
        Fault { mark: here.join(&part.0), ..fault.about(here) }
    }

    pub(super) fn out_of_reach(&self, at: At, reader: At, trip: &Trip) -> Fault {
        let (subject, title) = (subject(&trip.here()), at.title(self.chains()));
        let (code, why) = match at.version.checked_sub(reader.version) {
            None if at.of(self.chains()).id.is_untagged() => {
                (Code::MissingVersion, "older than a base")
            }
            None => (Code::UnknownVersion, "older than a base"),
            Some(1) => (Code::UnknownVersion, "newer than a reader without `reverse`"),
            Some(_) => (Code::UnknownVersion, "more than one version newer than the reader"),
        };
        let fault = Fault::new(code, format!("{subject} is of {title}, which is {why}"));
        fault.help(self.reach(reader)).about(trip.here())
    }

    fn reach(&self, reader: At) -> String {
        let chain = &self.chains()[reader.chain];
        let versions = Chain::spell(&chain.versions[chain.readable(reader.version)]);
        format!("the reader, {}, takes {versions}", reader.title(self.chains()))
    }
}

/// How a message names the value at `pointer`.
pub fn subject(pointer: &Pointer) -> String {
    if pointer.0.is_empty() { "the record".to_owned() } else { format!("`{}`", brief(pointer)) }
}
