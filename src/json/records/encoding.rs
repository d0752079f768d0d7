//! The encodings that records are read in. Everything past this file is UTF-8.

use std::io::{self, BufRead as _, BufReader, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8};
use serde::{Deserialize, Serialize};

use super::gzip::{self, GzipReader};
use crate::json::value::SyntaxError;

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
/// read, with a [`SyntaxError`].
pub fn decode(mut raw: ByteStream) -> io::Result<(FileFormat, ByteStream)> {
    let mut start: Vec<u8> = Vec::with_capacity(4);
    raw.by_ref().take(4).read_to_end(&mut start)?;
    let is_gzipped = start.starts_with(&gzip::MAGIC);
    let mut damage: Option<io::Error> = None;
    if is_gzipped {
        let packed = io::Cursor::new(std::mem::take(&mut start)).chain(raw);
        raw = Box::new(GzipReader::new(Box::new(packed)));
        damage = raw.by_ref().take(4).read_to_end(&mut start).err();
    }
    if let Some(error) = damage.or_else(|| foreign_format(&start)) {
        return Ok((FileFormat::default(), Box::new(FailingReader(Some(error)))));
    }
    let (named, mark) = encoding_rs::Encoding::for_bom(&start).unwrap_or((UTF_8, 0));
    let mut marked = [Encoding::Utf8WithBom, Encoding::Utf16Little, Encoding::Utf16Big].into_iter();
    let encoding = marked.find(|it| start.starts_with(it.byte_order_mark())).unwrap_or_default();
    let mut text: ByteStream = Box::new(io::Cursor::new(start.split_off(mark)).chain(raw));
    // The parser checks UTF-8, so that a bad byte costs only its record.
    if named != UTF_8 {
        let (raw, decoder) = (BufReader::new(text), named.new_decoder_without_bom_handling());
        text = Box::new(StrictDecoder { raw, decoder, decoded: io::Cursor::default(), end: None });
    }
    Ok((FileFormat { encoding, is_gzipped }, text))
}

/// Names the cause for a file that starts with these four bytes, where the parser would only name a byte.
fn foreign_format(start: &[u8]) -> Option<io::Error> {
    let (what, help): (&str, &str) = match start {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => ("UTF-32", ENCODING_HELP),
        [0, 1..0x80, 0, _] | [1..0x80, 0, _, 0] => {
            ("UTF-16 without a byte-order mark", ENCODING_HELP)
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd] | [b'P', b'K', 3, 4] => {
            ("compressed data", "unpack it first; only a single layer of gzip is read")
        }
        _ => return None,
    };
    Some(unreadable(format!("the file is not UTF-8: it looks like {what}"), help))
}

/// The fault of a file's bytes, as opposed to a failure to get them.
pub fn unreadable(message: String, help: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, *SyntaxError::new(message, 0..0).help(help))
}

struct FailingReader(Option<io::Error>);

impl Read for FailingReader {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Stops at damaged text, which `encoding_rs_io` would replace without a word.
struct StrictDecoder {
    raw: BufReader<ByteStream>,
    decoder: Decoder,
    decoded: io::Cursor<String>,
    /// Why no more text follows.
    end: Option<DecoderResult>,
}

impl Read for StrictDecoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && self.end != Some(DecoderResult::InputEmpty) {
            if self.end.is_some() {
                let message: &str = "the file starts as UTF-16, but is damaged here";
                return Err(unreadable(message.to_owned(), ENCODING_HELP));
            }
            let (bytes, mut text) = (self.raw.fill_buf()?, String::with_capacity(16 << 10));
            let is_last: bool = bytes.is_empty();
            let (result, read) =
                self.decoder.decode_to_string_without_replacement(bytes, &mut text, is_last);
            self.raw.consume(read);
            self.decoded = io::Cursor::new(text);
            if is_last || matches!(result, DecoderResult::Malformed(..)) {
                self.end = Some(result);
            }
        }
        self.decoded.read(out)
    }
}
