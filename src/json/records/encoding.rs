//! The encodings that records are read in. Everything past this file is UTF-8.

use std::fmt;
use std::io::{self, BufRead as _, BufReader, Read};

use serde::{Deserialize, Serialize};

use super::gzip::{self, GzipReader};

const ENCODING_HELP: &str = "save it as UTF-8, or as UTF-16 with a byte-order mark";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf8WithBom,
    Utf16Little,
    Utf16Big,
}

impl Encoding {
    pub fn byte_order_mark(self) -> &'static [u8] {
        match self {
            Encoding::Utf8 => b"",
            Encoding::Utf8WithBom => b"\xef\xbb\xbf",
            Encoding::Utf16Little => b"\xff\xfe",
            Encoding::Utf16Big => b"\xfe\xff",
        }
    }

    /// UTF-8 `text` in this encoding.
    pub fn encode(self, text: Vec<u8>) -> Vec<u8> {
        let unit = match self {
            Encoding::Utf8 | Encoding::Utf8WithBom => return text,
            Encoding::Utf16Little => u16::to_le_bytes,
            Encoding::Utf16Big => u16::to_be_bytes,
        };
        String::from_utf8_lossy(&text).encode_utf16().flat_map(unit).collect()
    }
}

pub type ByteStream = Box<dyn Read + Send>;

/// How a file holds its text.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct FileFormat {
    pub encoding: Encoding,
    pub is_gzipped: bool,
}

/// The text of `raw`, unpacked and without its byte-order mark. Bytes in no format of ours fail to be
/// read, with an [`UnreadableText`].
pub fn decode(mut raw: ByteStream) -> io::Result<(FileFormat, ByteStream)> {
    let mut start: Vec<u8> = Vec::with_capacity(4);
    raw.by_ref().take(4).read_to_end(&mut start)?;
    let is_gzipped = start.starts_with(&gzip::MAGIC);
    if is_gzipped {
        let packed = io::Cursor::new(std::mem::take(&mut start)).chain(raw);
        raw = Box::new(GzipReader::new(Box::new(packed)));
        if let Err(error) = raw.by_ref().take(4).read_to_end(&mut start) {
            return Ok((FileFormat::default(), Box::new(FailingReader(Some(error)))));
        }
    }
    let (encoding, text) = decode_text(start, raw);
    Ok((FileFormat { encoding, is_gzipped }, text))
}

/// `start` holds the first four bytes, and `raw` the rest.
fn decode_text(mut start: Vec<u8>, raw: ByteStream) -> (Encoding, ByteStream) {
    let unsupported = |what: &str, help: &'static str| {
        let error = unreadable(format!("the file is not UTF-8: it looks like {what}"), help);
        (Encoding::Utf8, Box::new(FailingReader(Some(error))) as ByteStream)
    };
    let encoding = match start.as_slice() {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => return unsupported("UTF-32", ENCODING_HELP),
        [0xef, 0xbb, 0xbf, ..] => Encoding::Utf8WithBom,
        [0xff, 0xfe, ..] => Encoding::Utf16Little,
        [0xfe, 0xff, ..] => Encoding::Utf16Big,
        [0, 1..0x80, 0, _] | [1..0x80, 0, _, 0] => {
            return unsupported("UTF-16 without a byte-order mark", ENCODING_HELP);
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd] | [b'P', b'K', 3, 4] => {
            return unsupported(
                "compressed data",
                "unpack it first; only a single layer of gzip is read",
            );
        }
        _ => Encoding::Utf8,
    };
    let text = io::Cursor::new(start.split_off(encoding.byte_order_mark().len())).chain(raw);
    let unit = match encoding {
        Encoding::Utf8 | Encoding::Utf8WithBom => return (encoding, Box::new(text)),
        Encoding::Utf16Little => u16::from_le_bytes,
        Encoding::Utf16Big => u16::from_be_bytes,
    };
    let raw = BufReader::new(Box::new(text) as ByteStream);
    (
        encoding,
        Box::new(Utf16Decoder { raw, unit, pending: Vec::new(), decoded: io::Cursor::default() }),
    )
}

/// The fault of a file's bytes, as opposed to a failure to get them.
#[derive(Debug)]
pub struct UnreadableText {
    message: String,
    pub help: &'static str,
}

impl fmt::Display for UnreadableText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for UnreadableText {}

pub fn unreadable(message: String, help: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, UnreadableText { message, help })
}

struct FailingReader(Option<io::Error>);

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

struct Utf16Decoder {
    raw: BufReader<ByteStream>,
    unit: fn([u8; 2]) -> u16,
    /// Bytes that make no whole character yet.
    pending: Vec<u8>,
    decoded: io::Cursor<String>,
}

impl Read for Utf16Decoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        /// The bytes of a surrogate pair.
        const LONGEST: usize = 4;
        while self.decoded.fill_buf()?.is_empty() {
            let fresh = self.raw.fill_buf()?;
            let length = fresh.len();
            self.pending.extend_from_slice(fresh);
            self.raw.consume(length);
            let units = self.pending.as_chunks::<2>().0.iter().copied().map(self.unit);
            let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
            if self.pending.is_empty() {
                break;
            }
            if text.is_empty() && (length == 0 || self.pending.len() >= LONGEST) {
                return Err(unreadable(
                    "the file starts as UTF-16, but is damaged here".to_owned(),
                    ENCODING_HELP,
                ));
            }
            self.pending.drain(..2 * text.encode_utf16().count());
            self.decoded = io::Cursor::new(text);
        }
        self.decoded.read(out)
    }
}
