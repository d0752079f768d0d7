//! Reads the expected files in step with their fixtures, so that neither is held in memory.

use std::collections::VecDeque;
use std::path::PathBuf;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use crate::json::records::{Batch, InputFile, InputId, Segment, batches};

/// What is expected of the records of one segment.
#[derive(Default, Serialize, Deserialize)]
pub struct ExpectedValues {
    /// The text of a value for each record, as far as there are any.
    pub texts: Vec<String>,
    pub fault: Option<FileFault>,
}

/// What is wrong with an expected file as a whole.
#[derive(Clone, Serialize, Deserialize)]
pub enum FileFault {
    Missing,
    /// With the reason.
    Damaged(String),
    /// It has so many more values than its fixture has records. Known at the last segment.
    Surplus(usize),
}

pub struct ExpectedReader {
    /// For each fixture.
    files: TiVec<InputId, PathBuf>,
    open: Option<OpenFile>,
}

struct OpenFile {
    batches: Box<dyn Iterator<Item = Result<Batch>> + Send>,
    ahead: VecDeque<String>,
    fault: Option<FileFault>,
}

impl ExpectedReader {
    pub fn new(files: TiVec<InputId, PathBuf>) -> ExpectedReader {
        ExpectedReader { files, open: None }
    }

    /// Segments must come in the order in which they were read.
    pub fn values_for(&mut self, segment: &Segment) -> ExpectedValues {
        let path = &self.files[segment.file];
        let file = self.open.get_or_insert_with(|| OpenFile {
            batches: Box::new(batches(vec![InputFile::File(path.clone())].into(), true, false)),
            ahead: VecDeque::new(),
            fault: (!path.exists()).then_some(FileFault::Missing),
        });
        let texts: Vec<String> = file.by_ref().take(segment.records.len()).collect();
        let surplus = if segment.last { file.by_ref().count() } else { 0 };
        let fault = file.fault.clone().or((surplus > 0).then_some(FileFault::Surplus(surplus)));
        if segment.last {
            self.open = None;
        }
        ExpectedValues { texts, fault }
    }
}

impl Iterator for OpenFile {
    type Item = String;

    fn next(&mut self) -> Option<String> {
        while self.ahead.is_empty() && self.fault.is_none() {
            match self.batches.next()? {
                Ok(batch) => self.take_in(&batch),
                Err(error) => self.fault = Some(FileFault::Damaged(error.root_cause().to_string())),
            }
        }
        self.ahead.pop_front()
    }
}

impl OpenFile {
    fn take_in(&mut self, batch: &Batch) {
        let mut text = batch.text.as_slice();
        for segment in &batch.segments {
            let own = text.split_off(..segment.length).unwrap_or_default();
            let values = segment.records.iter().map(|&(start, end)| &own[start..end]);
            self.ahead.extend(values.map(|value| String::from_utf8_lossy(value).into_owned()));
            if let Some(error) = &segment.error {
                self.fault = Some(FileFault::Damaged(error.message.clone()));
                return;
            }
        }
    }
}
