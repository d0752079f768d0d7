//! `migrate-json`, the worker's half: the new text of each record.

use super::protocol::{MigrateOptions, Rewrite};
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::chains::chain_set::VersionId;
use crate::chains::engine::{DecodedRecord, MAX_SNAPSHOTS, RecordError, RecordTrace};
use crate::chains::guards::{LossDoubt, PayloadSource};
use crate::chains::json::{self, Value};
use crate::chains::problem::{Problem, Stage};
use crate::chains::type_checks::TypeCheck;
use crate::report::Code;

impl BatchProcessor<'_> {
    pub(super) fn migrate_by_steps(
        &mut self,
        original: Value,
        MigrateOptions { assume, strip, in_place }: MigrateOptions,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let mut trace =
            if in_place { RecordTrace::with_snapshots() } else { RecordTrace::default() };
        let assumed = self.with_assumed_version(&original, assume)?;
        let was_untagged = assumed.is_some();
        let decoded = match assumed {
            None => self.engine.read(original.clone(), self.reader, &mut trace)?,
            Some(assumed) => self.engine.migrate_to(assumed, self.reader, &mut trace)?,
        };
        if let Some(snapshots) = trace.snapshots.take() {
            self.try_fields(&snapshots, PayloadSource::Replaced(record.text.len()), record);
            let untried = (snapshots.len() == MAX_SNAPSHOTS).then_some(&LossDoubt::Untried);
            if let Some(doubt) = self.fields.doubt().or(untried) {
                self.reply.add_doubt(record.file, doubt);
            }
        }
        // A record that needs no change keeps its text to the byte.
        if !(trace.migrated || strip || was_untagged) {
            return Ok(Rewrite::Kept);
        }
        self.engine.enter(Stage::Text(self.reader.chain), &trace)?;
        let mut value = self.engine.compiled.tags(self.reader.chain).encode(decoded);
        if strip {
            self.engine.strip(&mut value, self.reader);
        }
        if !trace.migrated && value.identical(&original) {
            return Ok(Rewrite::Kept);
        }
        self.replace(&value, record.text, &original)
    }

    /// Rewrites a record as the type writes it.
    pub(super) fn migrate_by_type(
        &mut self,
        check: &TypeCheck<'_>,
        original: &Value,
        MigrateOptions { assume, strip, in_place }: MigrateOptions,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let value = &match self.with_assumed_version(original, assume)? {
            None => original.clone(),
            Some(assumed) => self.engine.compiled.tags(self.reader.chain).encode(assumed),
        };
        if check.settings().lists_versions {
            self.engine.read(value.clone(), self.reader, &mut RecordTrace::default())?;
        }
        let mut result = match self.answer.take() {
            Some(answer) => check.parse(&check.written(answer.answer, value, record.text)?)?,
            None => check.read(value)?,
        };
        if in_place && !result.identical(original) {
            self.note_fields(check, value, &result, record);
            if let Err(RecordError::Invalid(problems)) = check.read(&result) {
                let why = problems.first().map_or("", |problem| &problem.message);
                let message = format!("the converted record could not be read again: {why}");
                return Err(Problem::new(Code::RejectedByType, message).into());
            }
        }
        if strip {
            self.engine.strip(&mut result, self.reader);
        }
        if result.identical(original) {
            return Ok(Rewrite::Kept);
        }
        self.replace(&result, record.text, original)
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

    /// Adds `value` to the reply, in the place and the layout of `text`, which holds `original`.
    fn replace(
        &mut self,
        value: &Value,
        text: &[u8],
        original: &Value,
    ) -> Result<Rewrite, RecordError> {
        // The text was parsed, so it is UTF-8.
        let new = json::rewrite(str::from_utf8(text).unwrap_or_default(), original, value);
        let unreadable = |how: String| {
            Problem::new(Code::MigrationFailed, format!("the converted record {how}"))
        };
        value.check_writable_in(new.len()).map_err(unreadable)?;
        if self.refuses_arrays && matches!(value, Value::Array(_)) {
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
