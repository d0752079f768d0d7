//! A crate to examine, with every case in which some build compiles it.

use std::path::PathBuf;

use cargo_metadata::Edition;

use super::cases::Cases;
use super::syntax::Name;
use crate::platform::VariantId;

/// An index into the subjects of one examination. Dependencies come before their users.
pub type SubjectId = usize;

#[derive(Debug)]
pub struct Subject {
    /// The name of the package.
    pub name: String,
    pub root: PathBuf,
    pub edition: Edition,
    pub is_proc_macro: bool,
    pub can_change: bool,
    /// The build script that configures this crate.
    pub script: Option<Script>,
    /// Every declared feature, and where it is on.
    pub features: Vec<(String, Cases)>,
    /// Every declared dependency, also those that no case has.
    pub externs: Vec<Extern>,
    pub cases: Vec<Case>,
}

#[derive(Debug)]
pub struct Script {
    pub root: PathBuf,
    pub has_dependencies: bool,
    pub is_replaced: bool,
}

#[derive(Debug)]
pub struct Extern {
    pub name: Name,
    /// `None` for a procedural macro, whose output is unknown, and for what no case has.
    pub subject: Option<SubjectId>,
    /// For each case that has the dependency, the dependency's own case.
    pub cases: Vec<Option<u32>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub target: VariantId,
    pub host: VariantId,
    /// A digest of all that the case stands for, the same in every run.
    pub key: u64,
}

impl Subject {
    pub fn has_old_edition(&self) -> bool {
        self.edition == Edition::E2015
    }

    pub fn all(&self) -> Cases {
        (0..self.cases.len()).collect()
    }

    pub fn cases_where(&self, wanted: impl Fn(Case) -> bool) -> Cases {
        (0..self.cases.len()).filter(|&case| wanted(self.cases[case])).collect()
    }
}

impl Extern {
    pub fn case(&self, users_case: usize) -> Option<usize> {
        self.cases.get(users_case).copied().flatten().map(|case| case as usize)
    }

    pub fn present(&self) -> Cases {
        (0..self.cases.len()).filter(|&case| self.cases[case].is_some()).collect()
    }
}
