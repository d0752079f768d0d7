//! Batches: enough segments, of one large file or many small ones, to be worth sending to a worker.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::encoding::{Encoding, Stream, decode};
use super::split::{Layout, MAX_RECORDS, Splitter};
use super::{Segment, tidy};

const BATCH_BYTES: usize = 128 << 10;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    File(PathBuf),
    Stdin,
}

impl Input {
    /// The inputs that a command line names. Each must be there.
    pub fn named(arguments: &[PathBuf]) -> Result<Vec<Input>> {
        let input = |path: &PathBuf| -> std::io::Result<Input> {
            if path == Path::new("-") {
                return Ok(Input::Stdin);
            }
            if path.metadata()?.is_dir() {
                return Err(std::io::Error::other("it is a folder; name the files in it"));
            }
            Ok(Input::File(tidy(&std::path::absolute(path)?)))
        };
        let mut inputs: Vec<Input> = (arguments.iter())
            .map(|path| input(path).with_context(|| format!("could not read `{}`", path.display())))
            .collect::<Result<_>>()?;
        let mut seen = std::collections::HashSet::new();
        inputs.retain(|input| seen.insert(input.clone()));
        Ok(inputs)
    }

    /// What reports call it.
    pub fn name(&self) -> &Path {
        match self {
            Input::File(path) => path,
            Input::Stdin => Path::new("<stdin>"),
        }
    }

    /// Its length in bytes, where that is known.
    pub fn size(&self) -> u64 {
        match self {
            Input::File(path) => path.metadata().map_or(0, |file| file.len()),
            Input::Stdin => 0,
        }
    }

    fn open(&self, lists: bool) -> std::io::Result<(Encoding, Splitter<Stream>)> {
        let (encoding, text) = decode(match self {
            Input::File(path) => Box::new(File::open(path)?),
            Input::Stdin => Box::new(std::io::stdin()),
        })?;
        let extension = self.name().extension().unwrap_or_default().to_ascii_lowercase();
        let layout = match lists {
            _ if extension == "jsonl" || extension == "ndjson" => Layout::Lines,
            true => Layout::Lists,
            false => Layout::Values,
        };
        Ok((encoding, Splitter::new(text, layout, BATCH_BYTES)))
    }
}

#[derive(Default)]
pub struct Batch {
    pub segments: Vec<Segment>,
    /// The text of each segment in turn.
    pub text: Vec<u8>,
}

/// Reads `inputs` in order. `lists` says whether a top-level array is a list of records.
pub fn batches(inputs: Arc<[Input]>, lists: bool) -> impl Iterator<Item = Result<Batch>> + Send {
    let mut reader = Reader { inputs, lists, file: 0, open: None };
    std::iter::from_fn(move || reader.batch().transpose())
}

struct Reader {
    inputs: Arc<[Input]>,
    lists: bool,
    file: usize,
    open: Option<(Encoding, Splitter<Stream>)>,
}

impl Reader {
    fn batch(&mut self) -> Result<Option<Batch>> {
        let (mut batch, mut records) = (Batch::default(), 0);
        while let Some(input) = self.inputs.get(self.file) {
            let mut read = || {
                let (encoding, splitter) = match &mut self.open {
                    Some(open) => open,
                    none => none.insert(input.open(self.lists)?),
                };
                let (segment, text) = splitter.segment()?;
                std::io::Result::Ok((
                    Segment { file: self.file, encoding: *encoding, ..segment },
                    text,
                ))
            };
            let unreadable = || format!("could not read `{}`", input.name().display());
            let (segment, mut text) = read().with_context(unreadable)?;
            if segment.last {
                (self.file, self.open) = (self.file + 1, None);
            }
            records += segment.records.len().max(1);
            batch.segments.push(segment);
            if batch.text.is_empty() {
                batch.text = text
            } else {
                batch.text.try_reserve(text.len()).with_context(unreadable)?;
                batch.text.append(&mut text)
            }
            // Whoever writes to standard input may be waiting for the answer.
            if batch.text.len() >= BATCH_BYTES / 2
                || records >= MAX_RECORDS
                || *input == Input::Stdin
            {
                break;
            }
        }
        Ok(Some(batch).filter(|batch| !batch.segments.is_empty()))
    }
}
