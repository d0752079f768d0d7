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
    /// The records that only a loader could make sense of.
    #[serde(skip_serializing_if = "is_zero")]
    pub opaque: usize,
    /// The Rust types that read records.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<String>,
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

impl AuditSummary {
    pub fn add_made(&mut self, made: &MadeCounts) {
        self.generated += made.records;
        self.fields += made.items;
        self.reached += made.reached;
        self.crashes += made.crashes;
    }

    /// What was not checked.
    pub fn basis(&self) -> Option<String> {
        let types = Vec::from_iter(self.read_only.iter().map(|path| format!("`{path}`")));
        let parts: [Option<String>; 3] = [
            (!types.is_empty()).then(|| {
                format!(
                    "losses were not looked for in {}, for want of `Serialize`",
                    short_list(&types, 3)
                )
            }),
            (self.opaque > 0).then(|| {
                format!(
                    "losses were not looked for in {} that only `read` can parse",
                    count(self.opaque, "record")
                )
            }),
            (self.crashes > 0).then(|| {
                format!(
                    "today's code panics, hangs or cannot write on {}, which proves nothing",
                    count(self.crashes, "made value")
                )
            }),
        ];
        Some(Vec::from_iter(parts.into_iter().flatten()).join("; ")).filter(|text| !text.is_empty())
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
            let types = Vec::from_iter(self.types.iter().map(|path| format!("`{path}`")));
            done += &format!(", by running {}", short_list(&types, 3));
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
