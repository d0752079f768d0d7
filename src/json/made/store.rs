//! Has a type read, write and read back a draft. Only then is it a record that this code can really store.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::shapes::Shapes;
use super::sift::{Fault, Judge};
use crate::json::type_checks::{TypeCheck, holds_nothing};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{Difference, Pointer, Value};

/// How often defaults are replaced in one record, since a replacement can have defaults of its own.
const MAX_FILLS: usize = 4;

pub struct Store<'a> {
    pub check: &'a TypeCheck<'a>,
    /// An object with the chain's tag, for a type that leaves it to the program to write that.
    tag: Value,
    /// By the text of the draft.
    records: RefCell<FxHashMap<String, Option<Value>>>,
}

impl<'a> Store<'a> {
    pub fn new(check: &'a TypeCheck<'a>, tag: Value) -> Store<'a> {
        Store { check, tag, records: RefCell::default() }
    }

    /// What the type stores of a draft.
    pub fn record(&self, draft: &Value) -> Option<Value> {
        let mut records = self.records.borrow_mut();
        records.entry(draft.to_string()).or_insert_with(|| self.try_draft(draft).ok()).clone()
    }

    pub fn fault(&self, draft: &Value) -> Fault {
        self.try_draft(draft).err().unwrap_or_default()
    }

    fn try_draft(&self, draft: &Value) -> Result<Value, Fault> {
        let check: &TypeCheck<'_> = self.check;
        let read = |question, record: &Value| match check.answer_made(question, &record.to_string())
        {
            TypeAnswer::Written(text) => Ok(text),
            TypeAnswer::Refused(it) => Err(Fault::of(&check.describe_made(&it, record))),
            TypeAnswer::Failed(how) if how.ends_with("cannot be serialized") => {
                Err(Fault { is_never_written: true, ..Fault::default() })
            }
            _ => Err(Fault::default()),
        };
        let written: Value =
            check.parse(&read(TypeQuestion::WritePayload, draft)?).map_err(|_| Fault::default())?;
        let record: Value = check.with_tags(&self.tag, &check.with_tags(draft, &written));
        let again = TypeAnswer::Written(read(TypeQuestion::Write, &record)?);
        match check.reads_back(&record, &written, Some(again), false) {
            Ok(None) => Ok(record),
            _ => Err(Fault::default()),
        }
    }

    /// The record of a draft, with a plain value for each that the type has filled in, such as the time or a home folder.
    pub fn plain_record(&self, shapes: &Shapes, draft: &Value) -> Option<Value> {
        let (mut draft, mut record) = (draft.clone(), self.record(draft)?);
        for _ in 0..MAX_FILLS {
            let mut filled: Value = record.clone();
            Difference::find(&draft, &record, &mut |Difference { pointer, left, right }| {
                let spot = shapes.spot(&record, pointer);
                let is_filled: bool =
                    left.is_none() && right.as_ref().is_some_and(|it| !holds_nothing(it));
                if let Some(least) = shapes
                    .least(spot.slot)
                    .filter(|_| is_filled && spot.pattern.0.len() == pointer.0.len())
                {
                    filled = filled.edited(&pointer.0, Some(least));
                }
                false
            });
            let Some(next) = self.record(&filled).filter(|_| !filled.identical(&record)) else {
                break;
            };
            (draft, record) = (filled, next);
        }
        Some(record)
    }

    /// The same with keys and sets sorted, so that it is the same text on every run.
    pub fn steady_record(&self, shapes: &Shapes, draft: &Value) -> Option<Value> {
        let record: Value = self.plain_record(shapes, draft)?;
        let sorted: Value =
            self.check.variation(&record, &record).sorted(record.with_keys_sorted());
        Some(if self.record(&sorted).is_some() { sorted } else { record })
    }
}

impl Judge for &Store<'_> {
    fn passes(&mut self, _: &Shapes, draft: &Value) -> bool {
        self.record(draft).is_some()
    }

    fn blame(&mut self, _: &Shapes, draft: &Value, _: &Pointer) -> Option<Fault> {
        Some(self.fault(draft))
    }
}
