//! The last line of an audit: what was checked, and what a pass rests on.

use serde::Serialize;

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
    pub fn sentence(&self) -> String {
        let AuditSummary { chains, files, records, rejects, generated, .. } = *self;
        let mut done = format!("audited {}, {}", count(chains, "chain"), count(records, "record"));
        if rejects > 0 {
            done += &format!(" and {}", count(rejects, "reject"));
        }
        done += &format!(" in {}", count(files, "file"));
        if generated > 0 {
            done += &format!(", {}", count(generated, "generated record"));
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
