//! A worker's job on a batch of records.

use std::ops::Range;

use super::protocol::{Purpose, Reply, Rewrite};
use crate::chains::catalog::At;
use crate::chains::engine::{Engine, Opened, Stop, Trip};
use crate::chains::fault::{Fault, Stage};
use crate::chains::guards::{Fields, round_trip};
use crate::chains::json::{self, Style, SyntaxError, Value};
use crate::chains::records::{Cursor, Segment};
use crate::report::Code;

pub struct Run<'a> {
    engine: Engine<'a>,
    reader: At,
    purpose: Purpose,
    fields: &'a mut Fields,
    reply: Reply,
    /// Whether no record of the segment at hand may become an array.
    refuses_arrays: bool,
}

/// One record's text, and the means to say where it is.
struct Record<'r, 't> {
    file: usize,
    start: usize,
    text: &'t [u8],
    cursor: &'r mut Cursor<'t>,
}

impl Record<'_, '_> {
    fn place(&mut self, fault: &mut Fault) {
        if fault.location.is_none() {
            self.place_at(fault, json::locate(self.text, &fault.mark.0));
        }
    }

    fn place_at(&mut self, fault: &mut Fault, span: Range<usize>) {
        fault.location = Some(self.cursor.locate(self.start + span.start..self.start + span.end));
    }

    fn refuse(&mut self, error: &SyntaxError) -> Stop {
        let mut fault = Fault::of_syntax(error);
        self.place_at(&mut fault, error.span.clone());
        fault.into()
    }
}

impl<'a> Run<'a> {
    pub fn new(engine: Engine<'a>, reader: At, purpose: Purpose, fields: &'a mut Fields) -> Self {
        Run { engine, reader, purpose, fields, reply: Reply::default(), refuses_arrays: false }
    }

    pub fn batch(mut self, segments: &[Segment], mut text: &[u8]) -> Reply {
        for segment in segments {
            let own = text.split_off(..segment.length).unwrap_or_default();
            let (file, cursor) = (segment.file, &mut Cursor::new(segment, own));
            self.refuses_arrays = segment.spreads_arrays
                && matches!(self.purpose, Purpose::Migrate { in_place: true, .. });
            for &(start, end) in &segment.records {
                self.engine.monitor.next_record();
                self.record(&mut Record { file, start, text: &own[start..end], cursor });
            }
            if let Some(error) = &segment.error {
                let mut rest = Record { file, start: 0, text: own, cursor };
                let stop = rest.refuse(error);
                if segment.is_void && matches!(self.purpose, Purpose::Reject) {
                    // Not even as a reject does a file without a record show anything.
                    self.fail(stop, &mut rest);
                } else {
                    self.conclude(Err(stop), &mut rest);
                }
            }
        }
        self.reply
    }

    fn record(&mut self, record: &mut Record<'_, '_>) {
        let value = (self.engine.enter(Stage::Text(self.reader.chain), &Trip::default()))
            .and_then(|()| json::parse(record.text).map_err(|error| record.refuse(&error)));
        let rewritten = self.conclude(value, record);
        if let Purpose::Migrate { .. } = self.purpose {
            self.reply.rewrites.push(rewritten);
        }
    }

    /// Serves the purpose for a record, or for text that is none.
    fn conclude(&mut self, value: Result<Value, Stop>, record: &mut Record<'_, '_>) -> Rewrite {
        self.reply.records += 1;
        let kept = |()| Rewrite::Kept;
        let outcome = match self.purpose {
            Purpose::Audit => value.and_then(|value| self.audit(value, record)).map(kept),
            Purpose::Reject => self.reject(value).map(kept),
            Purpose::Compare(today) => value
                .map_or(Ok(()), |value| compare(&self.engine, value, self.reader, today))
                .map(kept),
            Purpose::Migrate { assume, strip, .. } => {
                value.and_then(|value| self.migrate(value, assume, strip, record.text))
            }
        };
        outcome.unwrap_or_else(|stop| {
            self.fail(stop, record);
            Rewrite::Failed
        })
    }

    fn fail(&mut self, stop: Stop, record: &mut Record<'_, '_>) {
        let faults = self.reply.count_failure(stop);
        self.report(faults, record);
    }

    fn report(&mut self, mut faults: Vec<Fault>, record: &mut Record<'_, '_>) {
        faults.iter_mut().for_each(|fault| record.place(fault));
        faults.sort_by_key(|fault| fault.location.as_ref().map(|place| (place.line, place.column)));
        self.reply.faults.extend(faults.into_iter().map(|fault| (record.file, fault)));
    }

    fn audit(&mut self, value: Value, record: &mut Record<'_, '_>) -> Result<(), Stop> {
        let mut trip = Trip::guarded();
        let read = self.engine.read(value, self.reader, &mut trip);
        trip.found.iter().for_each(|&at| self.reply.count_found(at));
        read?;
        let visits = trip.visits.unwrap_or_default();
        self.report(Vec::from_iter(round_trip(&self.engine, &visits)), record);
        for visit in &visits {
            for mut verdict in self.fields.inspect(&self.engine, visit, record.text.len()) {
                verdict.suspicion.iter_mut().for_each(|fault| record.place(fault));
                self.reply.verdicts.push((record.file, verdict));
            }
        }
        Ok(())
    }

    fn reject(&self, value: Result<Value, Stop>) -> Result<(), Stop> {
        let mut trip = Trip::default();
        match value.and_then(|value| self.engine.read(value, self.reader, &mut trip)) {
            Ok(_) => {
                let title = trip.found.first().unwrap_or(&self.reader).title(self.engine.chains());
                let message = format!("the record is among the `rejects`, but is read as {title}");
                let help = "tighten the schema, or move the record to the `fixtures`";
                Err(Fault::new(Code::UnexpectedAccept, message).help(help).into())
            }
            Err(Stop::Refused(_)) => Ok(()),
            Err(untried) => Err(untried),
        }
    }

    fn migrate(
        &mut self,
        value: Value,
        assume: Option<usize>,
        strip: bool,
        text: &[u8],
    ) -> Result<Rewrite, Stop> {
        let (tags, mut trip) = (self.engine.compiled.tags(self.reader.chain), Trip::default());
        let (assumed, original) = (assume.filter(|_| tags.is_untagged(&value)), value.clone());
        let opened = match assumed {
            None => self.engine.read(value, self.reader, &mut trip)?,
            Some(version) => {
                let mut payload = value;
                tags.stamp(&mut payload, version)
                    .map_err(|how| Fault::new(Code::MalformedTag, format!("the record {how}")))?;
                self.engine.bring(Opened { version, payload, slot: 0 }, self.reader, &mut trip)?
            }
        };
        if !(trip.moved || strip || assumed.is_some()) {
            return Ok(Rewrite::Kept);
        }
        self.engine.enter(Stage::Text(self.reader.chain), &trip)?;
        let mut value = tags.seal(opened);
        if strip {
            self.engine.strip(&mut value, self.reader);
        }
        if !trip.moved && value.identical(&original) {
            return Ok(Rewrite::Kept);
        }
        let new = Style::of(&String::from_utf8_lossy(text)).text(&value);
        let unreadable =
            |how: String| Fault::new(Code::MigrationFailed, format!("the new record {how}"));
        value.check_writable_in(new.len()).map_err(unreadable)?;
        if self.refuses_arrays && matches!(value, Value::Array(_)) {
            let fault =
                unreadable("is an array, and would be read back as a list of records".into());
            return Err(fault
                .help("set `list = false` in the chain, or keep such records in `.jsonl` files")
                .into());
        }
        self.reply.text.extend_from_slice(new.as_bytes());
        Ok(Rewrite::Replaced(new.len()))
    }
}

/// Fails if `then` reads a value that `today` does not.
pub fn compare(engine: &Engine<'_>, value: Value, then: At, today: Option<At>) -> Result<(), Stop> {
    match engine.read(value.clone(), then, &mut Trip::default()) {
        Ok(_) => {}
        Err(Stop::Refused(_)) => return Ok(()),
        Err(untried) => return Err(untried),
    }
    let today = today.ok_or(Stop::Refused(Vec::new()))?;
    match engine.read(value, today, &mut Trip::default()) {
        Ok(_) => Ok(()),
        Err(Stop::Refused(faults)) => {
            let first = faults.into_iter().take(1);
            Err(Stop::Refused(
                first.map(|fault| Fault { code: Code::BreakingChange, ..fault }).collect(),
            ))
        }
        Err(untried) => Err(untried),
    }
}
