//! The last line of an audit: what was checked, and what a pass rests on.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::json::worker::MadeCounts;
use crate::report::text::{count, short_list};

/// The fields of the summary line.
#[derive(Default, Serialize)]
pub struct AuditSummary {
    pub chains: usize,
    pub files: usize,
    /// Of the fixtures, or of the files that stand in for them.
    pub records: usize,
    pub refused: usize,
    pub rejects: usize,
    pub generated: usize,
    /// The fields and variants of the types that records were made from, and those that the records have.
    #[serde(skip_serializing_if = "is_zero")]
    pub fields: usize,
    #[serde(skip_serializing_if = "is_zero")]
    pub reached: usize,
    /// The made values on which today's types have panicked or hung.
    #[serde(skip_serializing_if = "is_zero")]
    pub crashes: usize,
    /// The types that lack `Serialize`.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub read_only: BTreeSet<String>,
    /// The types that lack `Debug`, today or in the release that they were compared with.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub without_debug: BTreeSet<String>,
    /// The records that only a loader could make sense of.
    #[serde(skip_serializing_if = "is_zero")]
    pub opaque: usize,
    /// The Rust types that read records.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub types: BTreeSet<String>,
    /// Records whose results were held against expected values.
    #[serde(skip_serializing_if = "is_zero")]
    pub expected: usize,
    /// With `--bless`, the files that were written or removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blessed: Option<usize>,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

fn some_of(types: &BTreeSet<String>) -> String {
    short_list(&Vec::from_iter(types.iter().map(|path| format!("`{path}`"))), 3)
}

impl AuditSummary {
    pub fn add_made(&mut self, made: &MadeCounts) {
        self.generated += made.records;
        self.fields += made.items;
        self.reached += made.reached;
        self.crashes += made.crashes;
    }

    /// What was not checked.
    pub fn basis(&self) -> Option<String> {
        let mut parts: Vec<String> = Vec::new();
        if !self.read_only.is_empty() {
            let types: String = some_of(&self.read_only);
            parts.push(format!("losses were not looked for in {types}, for want of `Serialize`"));
        }
        if !self.without_debug.is_empty() {
            let types: String = some_of(&self.without_debug);
            parts.push(format!(
                "swapped fields and variants were not looked for in {types}, for want of `Debug`"
            ));
        }
        if self.opaque > 0 {
            let some: String = count(self.opaque, "record");
            parts.push(format!("losses were not looked for in {some} that only `read` can parse"));
        }
        if self.crashes > 0 {
            let values: String = count(self.crashes, "made value");
            parts.push(format!(
                "today's code panics, hangs or cannot write on {values}, which proves nothing"
            ));
        }
        (!parts.is_empty()).then(|| parts.join("; "))
    }

    pub fn sentence(&self) -> String {
        let AuditSummary { chains, files, records, rejects, generated, .. } = *self;
        let mut done = format!("audited {}", count(chains, "chain"));
        if files > 0 || generated == 0 {
            let rejects: String = if rejects > 0 {
                format!(" and {}", count(rejects, "reject"))
            } else {
                String::new()
            };
            done += &format!(", {}{rejects} in {}", count(records, "record"), count(files, "file"));
        }
        if generated > 0 {
            done += &format!(", {}", count(generated, "generated record"));
        }
        if self.fields > 0 {
            done += &format!(" with {} of {} fields and variants", self.reached, self.fields);
        }
        if !self.types.is_empty() {
            done += &format!(", by running {}", some_of(&self.types));
        }
        match self.blessed {
            Some(files) => done += &format!(", and blessed {}", count(files, "file")),
            None if self.expected > 0 => {
                done += &format!(", against {}", count(self.expected, "expected result"))
            }
            None => {}
        }
        done
    }
}
