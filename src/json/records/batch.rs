//! Batches: enough segments, of one large file or many small ones, to be worth sending to a worker.

use std::fs::File;
use std::io::{Cursor, Read as _};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use typed_index_collections::TiVec;

use super::encoding::{ByteStream, FileFormat, decode};
use super::split::{FileLayout, MAX_RECORDS, Splitter};
use super::{Segment, gzip};
use crate::json::files::{holds_lines, normalize_path};
use crate::json::value::MAX_BYTES;
use crate::util::index::index_type;

const BATCH_BYTES: usize = 128 << 10;

index_type! {
    /// A position in the list of files that is being read.
    #[derive(Default, Serialize, Deserialize)]
    pub InputId
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum InputFile {
    File(PathBuf),
    Stdin,
}

impl InputFile {
    /// The inputs that a command line names. Each must be there.
    pub fn named(arguments: &[PathBuf]) -> Result<TiVec<InputId, InputFile>> {
        let input = |path: &PathBuf| -> std::io::Result<InputFile> {
            if path == Path::new("-") {
                return Ok(InputFile::Stdin);
            }
            if path.metadata()?.is_dir() {
                return Err(std::io::Error::other("it is a folder; pass the files in it instead"));
            }
            Ok(InputFile::File(normalize_path(&std::path::absolute(path)?)))
        };
        let mut inputs: TiVec<InputId, InputFile> = (arguments.iter())
            .map(|path| input(path).with_context(|| format!("could not read `{}`", path.display())))
            .collect::<Result<_>>()?;
        let mut seen = std::collections::HashSet::new();
        inputs.retain(|input| seen.insert(input.clone()));
        Ok(inputs)
    }

    /// What reports call it.
    pub fn name(&self) -> &Path {
        match self {
            InputFile::File(path) => path,
            InputFile::Stdin => Path::new("<stdin>"),
        }
    }

    /// The length of its text in bytes, where that is known.
    pub fn size(&self) -> u64 {
        match self {
            InputFile::File(path) => {
                let on_disk = path.metadata().map_or(0, |file| file.len());
                on_disk.max(gzip::unpacked_size(path).unwrap_or(0))
            }
            InputFile::Stdin => 0,
        }
    }

    fn open(
        &self,
        lists: bool,
        takes_any_text: bool,
    ) -> std::io::Result<(FileFormat, Splitter<ByteStream>)> {
        let (format, mut text) = decode(match self {
            InputFile::File(path) => Box::new(File::open(path)?),
            InputFile::Stdin => Box::new(std::io::stdin()),
        })?;
        let mut layout = match lists {
            _ if holds_lines(&gzip::unpacked_name(self.name())) => FileLayout::Lines,
            true => FileLayout::Lists,
            false => FileLayout::Values,
        };
        if takes_any_text && layout != FileLayout::Lines {
            let mut start: Vec<u8> = Vec::new();
            text.by_ref().take(MAX_BYTES as u64).read_to_end(&mut start)?;
            let mut values = serde_json::Deserializer::from_slice(&start).into_iter::<IgnoredAny>();
            if start.len() < MAX_BYTES && values.any(|value| value.is_err()) {
                layout = FileLayout::Whole;
            }
            text = Box::new(Cursor::new(start).chain(text));
        }
        Ok((format, Splitter::new(text, layout, BATCH_BYTES)))
    }
}

#[derive(Default)]
pub struct Batch {
    pub segments: Vec<Segment>,
    /// The text of each segment in turn.
    pub text: Vec<u8>,
}

/// Reads `inputs` in order. `lists` says whether a top-level array is a list of records. For a loader that
/// `takes_any_text`, a file that is not JSON is one record.
pub fn batches(
    inputs: TiVec<InputId, InputFile>,
    lists: bool,
    takes_any_text: bool,
) -> impl Iterator<Item = Result<Batch>> + Send {
    let mut reader = BatchReader { inputs, lists, takes_any_text, file: InputId(0), open: None };
    std::iter::from_fn(move || reader.batch().transpose())
}

struct BatchReader {
    inputs: TiVec<InputId, InputFile>,
    lists: bool,
    takes_any_text: bool,
    file: InputId,
    open: Option<(FileFormat, Splitter<ByteStream>)>,
}

impl BatchReader {
    fn batch(&mut self) -> Result<Option<Batch>> {
        let (mut batch, mut records) = (Batch::default(), 0);
        while let Some(input) = self.inputs.get(self.file) {
            let mut read = || {
                let (format, splitter) = match &mut self.open {
                    Some(open) => open,
                    none => none.insert(input.open(self.lists, self.takes_any_text)?),
                };
                let (segment, text) = splitter.segment()?;
                std::io::Result::Ok((Segment { file: self.file, format: *format, ..segment }, text))
            };
            let unreadable = || format!("could not read `{}`", input.name().display());
            let (segment, mut text) = read().with_context(unreadable)?;
            if segment.last {
                (self.file, self.open) = (InputId(self.file.0 + 1), None);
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
                || *input == InputFile::Stdin
            {
                break;
            }
        }
        Ok(Some(batch).filter(|batch| !batch.segments.is_empty()))
    }
}
