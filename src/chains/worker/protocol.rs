//! What a supervisor and its worker say to each other. Both are the same build, so none of it is
//! a promise.

use std::io::{self, Read, Write};
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::chains::catalog::At;
use crate::chains::engine::{Hazards, Spot, Stop};
use crate::chains::fault::{Fault, Stage};
use crate::chains::guards::Verdict;
use crate::chains::records::Segment;

pub struct Job {
    pub task: Task,
    /// The text of the task's segments.
    pub text: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Compile what these stages run.
    Compile(Vec<Stage>),
    /// `number` is the batch's position in its run.
    Records { reader: At, purpose: Purpose, number: usize, segments: Vec<Segment> },
    /// Make a record of a version from each seed, for `Purpose::Audit` or `Purpose::Compare`.
    Generate { at: At, purpose: Purpose, seeds: Range<u32> },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Purpose {
    /// Records must be read, and the guards look on.
    Audit,
    /// Records must be refused.
    Reject,
    /// Records that are read must also be read by this reader of today, which may be gone.
    Compare(Option<At>),
    /// Records are rewritten. Untagged ones are taken for version `assume`; `strip` takes tags off.
    Migrate { assume: Option<usize>, strip: bool, in_place: bool },
}

#[derive(Serialize, Deserialize)]
pub struct Request<T> {
    pub task: T,
    pub hazards: Hazards,
    /// Whether to report every spot, so that a crash can be placed.
    pub trace: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Message {
    Reached(Spot),
    /// The watchdog is ending the worker, for this cause.
    Stopped(Spot, String),
    Done(Reply),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Reply {
    /// In file order, each with the position of its file or its stage.
    pub faults: Vec<(usize, Fault)>,
    pub verdicts: Vec<(usize, Verdict)>,
    /// How many records there were, and how many of them fell short of the purpose.
    pub records: usize,
    pub failed: usize,
    /// How many records and nested values came with each version.
    pub found: Vec<(At, usize)>,
    /// How many records needed each abandoned stage.
    pub untried: Vec<(Stage, usize)>,
    /// For `Purpose::Migrate`, what became of each record.
    pub rewrites: Vec<Rewrite>,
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

impl Reply {
    pub(super) fn count_found(&mut self, at: At) {
        count(&mut self.found, at);
    }

    /// Counts a record as failed, and gives what there is to say about it.
    pub(super) fn count_failure(&mut self, stop: Stop) -> Vec<Fault> {
        self.failed += 1;
        match stop {
            Stop::Refused(faults) => faults,
            Stop::Untried(stage) => {
                count(&mut self.untried, stage);
                Vec::new()
            }
        }
    }
}

fn count<K: PartialEq>(counts: &mut Vec<(K, usize)>, key: K) {
    match counts.iter_mut().find(|(known, _)| *known == key) {
        Some((_, count)) => *count += 1,
        None => counts.push((key, 1)),
    }
}

/// Writes two lengths, `head` as JSON, and `text` as it is.
pub fn send(out: &mut impl Write, head: &impl Serialize, text: &[u8]) -> io::Result<()> {
    let mut frame: Vec<u8> = vec![0; 16];
    serde_json::to_writer(&mut frame, head)?;
    let lengths = [frame.len() - 16, text.len()].map(|length| (length as u64).to_le_bytes());
    frame[..16].copy_from_slice(lengths.as_flattened());
    out.write_all(&frame)?;
    out.write_all(text)?;
    out.flush()
}

pub fn receive<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<(T, Vec<u8>)> {
    let mut lengths = [[0; 8]; 2];
    input.read_exact(lengths.as_flattened_mut())?;
    let mut part = |length: [u8; 8]| -> io::Result<Vec<u8>> {
        let length = u64::from_le_bytes(length);
        let mut bytes: Vec<u8> = Vec::new();
        bytes.try_reserve_exact(length as usize)?;
        let whole = input.by_ref().take(length).read_to_end(&mut bytes)? as u64 == length;
        if whole { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    };
    Ok((serde_json::from_slice(&part(lengths[0])?)?, part(lengths[1])?))
}
