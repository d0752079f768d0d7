//! Tells a nested value that a step has only passed on from one that the step has made.
//!
//! An older outer version may not list a nested value that a later one does. The value is then first
//! read in a step's result, yet it is stored data, and covers its own version.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::json::chain_set::{Chains, VersionRef};
use crate::json::value::{Object, Value};

/// By their addresses, which stay the same as long as nothing changes them.
#[derive(Default)]
pub struct StoredObjects(FxHashMap<*const Object, Rc<Object>>);

impl StoredObjects {
    pub fn add_inside(&mut self, payload: &Value) {
        for child in payload.children() {
            if let Value::Object(object) = child {
                self.0.insert(Rc::as_ptr(object), Rc::clone(object));
            }
            self.add_inside(child);
        }
    }

    /// Whether `value` is among them. Each answers once, so that none is counted twice.
    pub fn take(&mut self, value: &Value) -> bool {
        matches!(value, Value::Object(object) if self.0.remove(&Rc::as_ptr(object)).is_some())
    }
}

/// Whether a version on the way up to `reader` lists a nested value that `from` does not.
pub fn nests_more_later(chains: &Chains, from: VersionRef, reader: VersionRef) -> bool {
    let own = &from.get(chains).nested;
    (chains[from.chain].versions.iter_enumerated())
        .filter(|(version, _)| from.version < *version && *version <= reader.version)
        .flat_map(|(_, later)| &later.nested)
        .any(|nested| !own.iter().any(|known| known.pattern == nested.pattern))
}
