//! What a supervisor and its worker say to each other. Both are the same binary, so any of it may
//! change in any release.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, BufRead, Write};
use std::ops::Range;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiSlice;

use crate::json::chain_set::{Chain, ChainId, VersionId, VersionRef};
use crate::json::engine::{Checkpoint, RecordError};
use crate::json::expected::ExpectedValues;
use crate::json::guards::FieldUsage;
use crate::json::problem::{Problem, Stage};
use crate::json::records::{InputFile, InputId, Segment};
use crate::json::supervised::read_bytes;

pub struct Job {
    pub task: Task,
    /// The text of the task's segments.
    pub text: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Compile the schemas and the steps of a chain.
    Compile(ChainId),
    Records(RecordsTask),
    /// Make a record of a version from each seed, for a mode that needs no text.
    Generate {
        version_ref: VersionRef,
        mode: RecordMode,
        seeds: Range<u32>,
    },
    Make(MakeTask),
}

#[derive(Serialize, Deserialize)]
pub struct RecordsTask {
    pub reader: VersionRef,
    pub mode: RecordMode,
    pub segments: Vec<Segment>,
    /// For each segment, if the chain has expected values.
    pub expected: Vec<ExpectedValues>,
}

/// Make records from the type of a chain.
#[derive(Serialize, Deserialize)]
pub struct MakeTask {
    pub chain: ChainId,
    pub goal: MakeGoal,
    /// serde refuses a path that is not UTF-8.
    pub fixtures: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum MakeGoal {
    /// Say what the fixtures lack.
    Coverage,
    /// Reply with the records, one on each line.
    Record,
    /// The chain is a released one, and this is today's.
    Compare(ChainId),
}

impl MakeGoal {
    /// Today's chain, where records are made from `chain`.
    pub fn today(self, chain: ChainId) -> ChainId {
        if let MakeGoal::Compare(today) = self { today } else { chain }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct MadeCounts {
    pub records: usize,
    /// The fields and variants that they have, of those that the type has.
    pub reached: usize,
    pub items: usize,
    /// The values on which today's type has panicked or hung.
    pub crashes: usize,
    /// Whether failures have kept some records from being compared at all.
    pub is_cut_short: bool,
}

/// What a job does with each record.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum RecordMode {
    /// Records must be read, and are checked for lost data.
    Audit,
    /// Records must be refused.
    Reject,
    /// Records that are read must also be read by this reader of today.
    Compare(VersionRef),
    /// What is written of records must be read by this released reader, if it writes the same version.
    Rollback(VersionRef),
    /// Records are rewritten.
    Migrate(MigrateOptions),
}

impl RecordMode {
    /// Whether text that is not strict JSON goes to the chain's loader. A rewrite would lose its comments.
    pub fn takes_any_text(self, chain: &Chain) -> bool {
        !matches!(self, RecordMode::Migrate(_))
            && chain.rust_type.as_ref().is_some_and(|it| it.read.is_some())
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct MigrateOptions {
    /// `--set-version`: the version of records that have no tag.
    pub assume: Option<VersionId>,
    /// `--remove-version`.
    pub strip: bool,
    pub in_place: bool,
    /// Whether `--to` is given, without which no record goes down a version.
    pub may_go_down: bool,
}

#[derive(Serialize, Deserialize)]
pub enum WorkerMessage {
    Reached(Checkpoint),
    /// The watchdog is ending the worker, for this cause.
    Stopped(Checkpoint, String),
    Done(Box<WorkerReply>),
}

#[derive(Default, Serialize, Deserialize)]
pub struct WorkerReply {
    pub made: MadeCounts,
    /// For the tasks without text, one for each cause.
    pub generated_problems: Vec<Problem>,
    pub generated_usages: Vec<FieldUsage>,
    /// For `Task::Records`, in file order.
    pub problems: Vec<(InputId, Problem)>,
    pub usages: Vec<(InputId, FieldUsage)>,
    /// For `RecordMode::Rollback`, each with the version that is written.
    pub rollbacks: Vec<(String, InputId, Problem)>,
    /// How many records came with each tag, in a chain that lists no versions. For
    /// `RecordMode::Compare`, how many the released chain writes with each.
    pub tags: BTreeMap<String, usize>,
    /// For `RecordMode::Migrate`: how many records were kept because they are newer than the reader.
    pub newer: usize,
    /// How many records only the loader could make sense of, so that no loss was looked for.
    pub opaque: usize,
    /// How many records there were, and how many of them failed.
    pub records: usize,
    pub failed: usize,
    /// How many records and nested values came with each version.
    pub found: Vec<(VersionRef, usize)>,
    /// For each record that needed a disabled stage, that stage.
    pub skipped: Vec<Stage>,
    /// For `RecordMode::Migrate`, and where values are expected, what became of the records of each segment.
    /// Broken text after them counts as one more.
    pub rewrites: Vec<Vec<Rewrite>>,
    /// The new text of the replaced records, one after another.
    #[serde(skip)]
    pub text: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Rewrite {
    Kept,
    /// With this many bytes.
    Replaced(usize),
    Failed,
}

impl WorkerReply {
    /// Gives each problem that lies in a record the name of its file.
    pub fn name_files(&mut self, inputs: &TiSlice<InputId, InputFile>) {
        let found = self.problems.iter_mut().map(|(file, it)| (file, it));
        let rollbacks = self.rollbacks.iter_mut().map(|(_, file, it)| (file, it));
        let losses =
            self.usages.iter_mut().filter_map(|(file, it)| Some((file, it.if_dropped.as_mut()?)));
        for (file, problem) in found.chain(rollbacks).chain(losses) {
            if let Some(place) = problem.location.as_mut().filter(|it| it.file == Path::new("")) {
                place.file = inputs[*file].name().to_owned();
            }
        }
    }

    pub(super) fn count_found(&mut self, version_ref: VersionRef) {
        match self.found.iter_mut().find(|(known, _)| *known == version_ref) {
            Some((_, count)) => *count += 1,
            None => self.found.push((version_ref, 1)),
        }
    }

    pub(super) fn count_tag(&mut self, tag: String) {
        *self.tags.entry(tag).or_default() += 1;
    }

    /// Counts a record as failed, and gives what there is to say about it.
    pub(super) fn count_failure(&mut self, failure: RecordError) -> Vec<Problem> {
        self.failed += 1;
        match failure {
            RecordError::Invalid(problems) => problems,
            RecordError::Skipped(stage) => {
                self.skipped.push(stage);
                Vec::new()
            }
        }
    }
}

/// Writes a line of JSON with `head` and the length of `text`, and then `text` as it is.
pub fn send(out: &mut impl Write, head: &impl Serialize, text: &[u8]) -> io::Result<()> {
    let mut line: Vec<u8> = serde_json::to_vec(&(head, text.len()))?;
    line.push(b'\n');
    out.write_all(&line)?;
    out.write_all(text)?;
    out.flush()
}

pub fn receive<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<(T, Vec<u8>)> {
    let mut line: Vec<u8> = Vec::new();
    input.read_until(b'\n', &mut line)?;
    // An empty line is `UnexpectedEof`.
    let (head, length) = serde_json::from_slice(&line)?;
    Ok((head, read_bytes(input, length)?))
}
