//! Where a payload comes from, which decides how thoroughly `dropped-field` tries it.

use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
pub enum PayloadSource<'a> {
    /// A record of so many bytes.
    Stored(usize),
    /// A record that was made from a schema. These keys were made up for it, and are no fields.
    Generated(&'a FxHashSet<String>),
}

impl PayloadSource<'_> {
    /// What one run of a migration costs, in bytes of the budget.
    pub(super) fn cost(self) -> usize {
        match self {
            PayloadSource::Stored(bytes) => bytes.max(256),
            PayloadSource::Generated(_) => 2048,
        }
    }

    pub(super) fn is_made_up(self, key: &str) -> bool {
        matches!(self, PayloadSource::Generated(keys) if keys.contains(key))
    }
}
