//! Reads the expected files in step with their fixtures, so that neither is held in memory.

use std::iter::Peekable;
use std::path::{Path, PathBuf};

use itertools::Itertools as _;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use crate::json::records::{Batch, InputFile, InputId, Segment, batches};

/// What is expected of the records of one segment.
#[derive(Serialize, Deserialize)]
pub struct ExpectedValues {
    /// The text of a value for each record, as far as there are any.
    pub texts: Vec<String>,
    pub fault: Option<FileFault>,
    /// Whether `--bless` is given.
    pub bless: bool,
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

pub type ExpectedReader = Box<dyn FnMut(&Segment) -> ExpectedValues + Send>;
/// The values of one file, up to what is wrong with it.
type OpenFile = Peekable<Box<dyn Iterator<Item = Result<String, FileFault>> + Send>>;

/// Gives the values for each segment, in the order in which those were read. `files` has one for each fixture.
pub fn expected_reader(files: TiVec<InputId, PathBuf>, bless: bool) -> ExpectedReader {
    let mut open: Option<OpenFile> = None;
    Box::new(move |segment: &Segment| {
        let mut file: OpenFile = open.take().unwrap_or_else(|| open_file(&files[segment.file]));
        let mut values = file.peeking_take_while(Result::is_ok).flatten();
        let texts: Vec<String> = values.by_ref().take(segment.records.len()).collect();
        let surplus: usize = if segment.last { values.count() } else { 0 };
        let fault = file.peek().and_then(|next| next.as_ref().err().cloned());
        let fault = fault.or((surplus > 0).then_some(FileFault::Surplus(surplus)));
        open = (!segment.last).then_some(file);
        ExpectedValues { texts, fault, bless }
    })
}

fn open_file(path: &Path) -> OpenFile {
    let missing = (!path.exists()).then_some(Err(FileFault::Missing));
    let batches = batches(vec![InputFile::File(path.to_owned())].into(), true, false);
    let values = missing.into_iter().chain(batches.flat_map(values_in));
    (Box::new(values) as Box<dyn Iterator<Item = _> + Send>).peekable()
}

fn values_in(batch: anyhow::Result<Batch>) -> Vec<Result<String, FileFault>> {
    let Batch { segments, text } = match batch {
        Ok(batch) => batch,
        Err(error) => return vec![Err(FileFault::Damaged(error.root_cause().to_string()))],
    };
    let values = Segment::with_texts(&segments, &text).flat_map(|(segment, own)| {
        let error = segment.error.as_ref().map(|it| Err(FileFault::Damaged(it.message.clone())));
        segment.records_in(own).map(|it| Ok(String::from_utf8_lossy(it).into_owned())).chain(error)
    });
    values.collect()
}
