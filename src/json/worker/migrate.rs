//! `migrate-json`, the worker's half: the new text of each record.

use super::protocol::{MigrateOptions, RecordMode, Rewrite};
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::json::chain_set::{Chain, VersionId};
use crate::json::engine::{DecodedRecord, RecordError, RecordTrace};
use crate::json::problem::{Problem, Stage};
use crate::json::type_checks::{TypeCheck, is_lower_version, likely_version};
use crate::json::value::{self, Value, brief};
use crate::report::Code;

impl BatchProcessor<'_> {
    /// A type reads only what the steps make, since a record may be migrated because the type no longer reads it.
    pub(super) fn migrate_by_steps(
        &mut self,
        check: Option<&TypeCheck<'_>>,
        original: Value,
        MigrateOptions { assume, strip, may_go_down, .. }: MigrateOptions,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let mut trace: RecordTrace = RecordTrace::with_snapshots();
        trace.watches_reverse = true;
        let assumed = self.with_assumed_version(&original, assume)?;
        let was_untagged = assumed.is_some();
        let decoded = match assumed {
            None => self.engine.read(original.clone(), self.reader, &mut trace)?,
            Some(assumed) => self.engine.migrate_to(assumed, self.reader, &mut trace)?,
        };
        if trace.went_down && !may_go_down {
            return self.keep_newer(strip || was_untagged);
        }
        self.try_fields(&trace.snapshots.take().unwrap_or_default(), record);
        // A record that needs no change keeps its text to the byte.
        if !(trace.migrated || strip || was_untagged) {
            check.map(|check| self.hold_against_type(check, &original, record)).transpose()?;
            return Ok(Rewrite::Kept);
        }
        self.engine.enter(Stage::Text(self.reader.chain), &trace)?;
        let mut value = self.engine.compiled.tags(self.reader.chain).encode(decoded);
        // A type may need the very tags that were asked to go.
        let tagged: Option<Value> = (strip && check.is_some()).then(|| value.clone());
        if strip {
            self.engine.strip(&mut value, self.reader);
        }
        if let Some(check) = check {
            let mut read = self.hold_against_type(check, &value, record);
            if let Some(tagged) = tagged.filter(|_| read.is_err()) {
                read = self.hold_against_type(check, &tagged, record);
            }
            if let (true, Err(RecordError::Invalid(problems))) = (trace.migrated, &mut read) {
                for problem in problems {
                    problem.notes.push(format!("after the steps, the record is {}", brief(&value)));
                    problem.help = Some("make the steps write what the type reads".to_owned());
                }
            }
            read?;
            self.engine.enter(Stage::Text(self.reader.chain), &trace)?;
        }
        if !trace.migrated && value.identical(&original) {
            return Ok(Rewrite::Kept);
        }
        self.replace(&value, record, &original)
    }

    /// Rewrites a record as the type writes it.
    pub(super) fn migrate_by_type(
        &mut self,
        check: &TypeCheck<'_>,
        original: &Value,
        MigrateOptions { assume, strip, may_go_down, .. }: MigrateOptions,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let value = &match self.with_assumed_version(original, assume)? {
            None => original.clone(),
            Some(assumed) => self.engine.compiled.tags(self.reader.chain).encode(assumed),
        };
        if check.settings().lists_versions {
            self.engine.read(value.clone(), self.reader, &mut RecordTrace::default())?;
        }
        let (result, again) = self.typed_result(check, value, record)?;
        if !may_go_down && self.is_taken_down(check, value, &result) {
            return self.keep_newer(strip || !value.identical(original));
        }
        self.note_fields(check, value, &result, record);
        let (mut stored, instability) = check.stored_form(value, &result, again)?;
        self.report(Vec::from_iter(instability), record);
        if strip {
            self.engine.strip(&mut stored, self.reader);
        }
        if stored.identical(original) {
            return Ok(Rewrite::Kept);
        }
        self.replace(&stored, record, original)
    }

    /// Whether the type writes an older version than it has read.
    fn is_taken_down(&self, check: &TypeCheck<'_>, record: &Value, result: &Value) -> bool {
        let chain: &Chain = check.settings();
        if !chain.lists_versions {
            return is_lower_version(
                &likely_version(chain, result),
                &likely_version(chain, record),
            );
        }
        let tags = self.engine.compiled.tags(self.reader.chain);
        let version = |value: &Value| tags.decode(value.clone()).ok().map(|it| it.version);
        version(record) > version(result).or(Some(self.reader.version))
    }

    /// A record that a newer release wrote stays as it is, which it cannot if its tag `must_change`.
    fn keep_newer(&mut self, must_change: bool) -> Result<Rewrite, RecordError> {
        if must_change {
            let title: String = self.reader.title(self.engine.chains());
            let message: String = format!("the record is newer than {title}");
            let help: &str = "to take it down a version, name that version with `--to`";
            return Err(Problem::new(Code::UnknownVersion, message).help(help).into());
        }
        self.reply.newer += 1;
        Ok(Rewrite::Kept)
    }

    /// `--set-version`: the record as one of version `assume`, if it has no tag.
    fn with_assumed_version(
        &self,
        record: &Value,
        assume: Option<VersionId>,
    ) -> Result<Option<DecodedRecord>, RecordError> {
        let tags = self.engine.compiled.tags(self.reader.chain);
        let Some(version) = assume.filter(|_| tags.is_untagged(record)) else { return Ok(None) };
        let mut payload = record.clone();
        tags.set_own_tag(&mut payload, version)
            .map_err(|how| Problem::new(Code::MalformedTag, format!("the record {how}")))?;
        Ok(Some(DecodedRecord { version, payload, tag_position: 0 }))
    }

    /// Adds `value` to the reply, in the place and the layout of `record`, which holds `original`.
    fn replace(
        &mut self,
        value: &Value,
        record: &RecordText<'_, '_>,
        original: &Value,
    ) -> Result<Rewrite, RecordError> {
        // The text was parsed, so it is UTF-8.
        let new = value::rewrite(str::from_utf8(record.text).unwrap_or_default(), original, value);
        let unreadable = |how: String| {
            Problem::new(Code::MigrationFailed, format!("the converted record {how}"))
        };
        value.check_writable_in(new.len()).map_err(unreadable)?;
        let in_place = matches!(self.mode, RecordMode::Migrate(options) if options.in_place);
        if in_place && record.segment.arrays_are_lists && matches!(value, Value::Array(_)) {
            let problem = unreadable(
                "is an array, so it would be read back as a list of several records".into(),
            );
            return Err(problem
                .help("set `list = false` in the chain, or keep such records in `.jsonl` files")
                .into());
        }
        self.reply.text.extend_from_slice(new.as_bytes());
        Ok(Rewrite::Replaced(new.len()))
    }
}
