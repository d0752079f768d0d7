//! The fields that today's type requires, and that released records lack.
//!
//! serde stops at the first of them. Once one is reported, it is put into the records, so that it hides no other break.

use std::borrow::Cow;

use crate::json::made::{FormId, ROOT, Shapes, SlotId};
use crate::json::value::Value;

pub struct Addition {
    /// The released form that lacks it.
    pub form: FormId,
    pub key: String,
    /// Its old name, whose value it takes, if it looks renamed.
    pub renamed_from: Option<String>,
    pub least: Value,
}

#[derive(Default)]
pub struct Additions(Vec<Addition>);

impl Additions {
    /// Says whether it is new.
    pub fn add(&mut self, one: Addition) -> bool {
        let is_new: bool = self.0.iter().all(|it| (it.form, &it.key) != (one.form, &one.key));
        self.0.extend(is_new.then_some(one));
        is_new
    }

    /// A released record with these fields.
    pub fn complete<'v>(&self, shapes: &Shapes, record: &'v Value) -> Cow<'v, Value> {
        match self.0.is_empty() {
            true => Cow::Borrowed(record),
            false => Cow::Owned(self.complete_at(shapes, ROOT, record)),
        }
    }

    fn complete_at(&self, shapes: &Shapes, slot: SlotId, value: &Value) -> Value {
        let Some(id) = shapes.form_of(slot, value) else { return value.clone() };
        let mut whole: Value = value.clone();
        for child in shapes.forms[id].children(value) {
            let inner: Value = self.complete_at(shapes, child.slot, child.value);
            if !inner.identical(child.value) {
                whole = whole.edited(&[child.key], Some(&inner));
            }
        }
        for Addition { key, renamed_from, least, .. } in self.0.iter().filter(|it| it.form == id) {
            if let Some(object) = whole.as_object_mut().filter(|it| it.get(key).is_none()) {
                let own: Option<Value> = renamed_from.as_ref().and_then(|old| object.remove(old));
                object.insert(key.as_str().into(), own.unwrap_or_else(|| least.clone()));
            }
        }
        whole
    }
}
