//! `changed-version` in a chain of schemas and steps.

use super::{Comparison, another_result, if_read};
use crate::json::chain_set::VersionRef;
use crate::json::engine::RecordError;
use crate::json::problem::Problem;
use crate::json::schema::Schema;
use crate::json::type_checks::result_of;
use crate::json::value::{Difference, Pointer, Value, brief};
use crate::report::Code;

/// Fields of one record that are held against both schemas.
const MAX_FIELDS: usize = 200;

/// A payload that its schema accepts.
struct ValidPayload<'a> {
    payload: Value,
    schema: &'a Schema,
}

impl<'a> Comparison<'a> {
    /// Both ways go only as far as the released reader's version, if today's chain still has it.
    pub(super) fn same_by_steps(&self, record: &Value, old: &Value) -> Result<(), RecordError> {
        let chains = self.engine.chains();
        let released =
            chains[self.today.chain].find_version(&self.then.get(chains).tag.to_string());
        let (Some(version), None) = (released, &chains[self.then.chain].rust_type) else {
            return Ok(());
        };
        let reader = VersionRef { version, ..self.today };
        let read = |value: &Value| if_read(result_of(&self.engine, value.clone(), reader));
        let (Some(again), Some(new)) = (read(old)?, read(record)?) else { return Ok(()) };
        if let Some(found) = Difference::find(&again, &new, &mut |_| true) {
            return Err(another_result(found).into());
        }
        let Some((then, today)) = self.payload(old, self.then).zip(self.payload(&new, reader))
        else {
            return Ok(());
        };
        let Some(field) = self.engine.monitor.probe(|| forgotten_field(&then, &today)).flatten()
        else {
            return Ok(());
        };
        let (shown, title) = (brief(&field), reader.title(chains));
        let message = format!(
            "the schema of {title} no longer describes the field `{shown}`, which the released schema did"
        );
        Err(Problem::new(Code::ChangedVersion, message).about(field).into())
    }

    fn payload(&self, result: &Value, version_ref: VersionRef) -> Option<ValidPayload<'a>> {
        let compiled = self.engine.compiled;
        let payload = compiled.tags(version_ref.chain).decode(result.clone()).ok()?.payload;
        Some(ValidPayload { payload, schema: compiled.schema(version_ref).ok()?? })
    }
}

/// A field that the released schema restricts, and for which today's schema allows any value.
fn forgotten_field(then: &ValidPayload<'_>, today: &ValidPayload<'_>) -> Option<Pointer> {
    let mut pending: Vec<(Pointer, &Value)> = vec![(Pointer::default(), &today.payload)];
    for _ in 0..MAX_FIELDS {
        let (at, value) = pending.pop()?;
        if !at.0.is_empty() && today.takes_anything_at(&at) {
            match then.takes_anything_at(&at) {
                true => continue,
                false => return Some(at),
            }
        }
        let members = value.as_object().map_or(&[][..], |object| object.members());
        pending.extend(members.iter().map(|(key, member)| (at.join(&[key.to_string()]), member)));
        if let Value::Array(elements) = value {
            pending.extend(elements.first().map(|first| (at.join(&["0".to_owned()]), first)));
        }
    }
    None
}

impl ValidPayload<'_> {
    fn takes_anything_at(&self, at: &Pointer) -> bool {
        let values = [Value::Null, true.into(), "x".into(), 1_isize.into(), Value::from_iter([])];
        values.iter().all(|other| self.schema.accepts(&self.payload.edited(&at.0, Some(other))))
    }
}
