//! The shape of a record: a hash of its keys, the kinds of its values, and its tag.
//!
//! Hashing a record costs far less than parsing it. One with a known shape has no repeated key, has a
//! known version, and has no field that was not looked at, so only its type has to read it.

use crate::chains::chain_set::Chain;
use crate::chains::tag::{OBJECT_VERSION, WRAPPER_VERSION};

const MAX_DEPTH: usize = 64;
/// The hash of the empty path.
const ROOT: u64 = 1;

// The shapes of scalars, and what those of objects and arrays start from.
const END_OF_ARRAY: u64 = 0;
const STRING: u64 = 1;
const NULL: u64 = 2;
const NUMBER_OR_BOOLEAN: u64 = 3;
const OBJECT: u64 = 4;
const ARRAY: u64 = 5;

pub struct ShapeHasher {
    /// The hashes of the tag's paths. `None` if a path leads through an array.
    tag_paths: Option<Vec<u64>>,
}

fn mix(hash: u64, word: u64) -> u64 {
    let wide =
        u128::from(hash.rotate_left(23) ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (wide >> 64) as u64 ^ wide as u64
}

fn mix_bytes(hash: u64, bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    let last = rest.iter().fold(bytes.len() as u64, |word, &byte| word << 8 | u64::from(byte));
    mix(words.iter().fold(hash, |hash, word| mix(hash, u64::from_le_bytes(*word))), last)
}

impl ShapeHasher {
    pub fn of(chain: &Chain) -> ShapeHasher {
        let library = [OBJECT_VERSION, WRAPPER_VERSION].map(|key| vec![key.to_owned()]);
        let paths = chain.tag_pointers.iter().map(|pointer| &pointer.0).chain(&library);
        let hash = |path: &Vec<String>| {
            let has_index = path.iter().any(|part| part.parse::<usize>().is_ok());
            (!has_index)
                .then(|| path.iter().fold(ROOT, |hash, key| mix_bytes(hash, key.as_bytes())))
        };
        ShapeHasher { tag_paths: paths.map(hash).collect() }
    }

    /// `None` for text that is deep or unusual. Text that is not JSON may have a shape.
    pub fn shape(&self, text: &[u8]) -> Option<u64> {
        ShapeScanner { text, at: 0, tag_paths: self.tag_paths.as_deref()? }.value(ROOT, 0)
    }
}

struct ShapeScanner<'a> {
    text: &'a [u8],
    at: usize,
    tag_paths: &'a [u64],
}

impl ShapeScanner<'_> {
    /// Takes the next byte that is not white space.
    #[inline]
    fn token(&mut self) -> Option<u8> {
        loop {
            let byte = *self.text.get(self.at)?;
            self.at += 1;
            if byte > b' ' {
                return Some(byte);
            }
        }
    }

    /// The shape of the next value, or [`END_OF_ARRAY`] for the bracket that closes an empty array.
    fn value(&mut self, path: u64, depth: usize) -> Option<u64> {
        match self.token()? {
            b'"' => self.string().map(|_| STRING),
            b'{' if depth < MAX_DEPTH => self.object(path, depth + 1),
            b'[' if depth < MAX_DEPTH => self.array(depth + 1),
            b'{' | b'[' => None,
            b']' => Some(END_OF_ARRAY),
            first => {
                let rest = &self.text[self.at..];
                let ends_word = |byte: &u8| matches!(byte, b',' | b'}' | b']' | ..=b' ');
                self.at += rest.iter().position(ends_word).unwrap_or(rest.len());
                Some(if first == b'n' { NULL } else { NUMBER_OR_BOOLEAN })
            }
        }
    }

    fn object(&mut self, path: u64, depth: usize) -> Option<u64> {
        let mut shape = OBJECT;
        loop {
            match self.token()? {
                b'}' => return Some(shape),
                b',' => continue,
                b'"' => {}
                _ => return None,
            }
            let start = self.at;
            // An escape could hide the tag's key.
            self.string().filter(|has_escape| !has_escape)?;
            let path = mix_bytes(path, &self.text[start..self.at - 1]);
            self.token()?;
            let start = self.at;
            shape = mix(shape ^ path, self.value(path, depth)?);
            if self.tag_paths.contains(&path) {
                shape = mix_bytes(shape, &self.text[start..self.at]);
            }
        }
    }

    /// A run of elements with one shape counts as one.
    fn array(&mut self, depth: usize) -> Option<u64> {
        let (mut shape, mut last) = (ARRAY, END_OF_ARRAY);
        loop {
            let element = self.value(0, depth)?;
            if std::mem::replace(&mut last, element) != element {
                shape = mix(shape, element);
            }
            if element == END_OF_ARRAY || self.token()? == b']' {
                return Some(shape);
            }
        }
    }

    /// Passes the rest of a string, and says whether it has an escape.
    #[inline]
    fn string(&mut self) -> Option<bool> {
        const ONES: u64 = u64::MAX / 255;
        let mut has_escape = false;
        loop {
            // Eight bytes at a time, up to the first that is a quote or a backslash.
            while let Some(bytes) = self.text.get(self.at..)?.first_chunk::<8>() {
                let word = u64::from_le_bytes(*bytes);
                let zero_bytes = |word: u64| word.wrapping_sub(ONES) & !word & (ONES << 7);
                let found = zero_bytes(word ^ (ONES * 0x22)) | zero_bytes(word ^ (ONES * 0x5c));
                self.at += found.trailing_zeros() as usize / 8;
                if found != 0 {
                    break;
                }
            }
            self.at += 1;
            match self.text.get(self.at - 1)? {
                b'"' => return Some(has_escape),
                b'\\' => (self.at, has_escape) = (self.at + 1, true),
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(text: &str) -> Option<u64> {
        ShapeHasher { tag_paths: Some(vec![mix_bytes(ROOT, b"v")]) }.shape(text.as_bytes())
    }

    #[test]
    fn keys_kinds_and_the_tag_make_a_shape_and_other_values_do_not() {
        let first = shape(r#"{"v":1,"a":"x","b":[{"c":1},{"c":2}]}"#).unwrap();
        assert_eq!(shape(r#"{"v":1, "a": "a long \" } one", "b": [ {"c": 7.5} ] }"#), Some(first));
        for other in [
            r#"{"v":2,"a":"x","b":[{"c":1}]}"#,
            r#"{"v":1,"a":null,"b":[{"c":1}]}"#,
            r#"{"v":1,"a":"x","b":[]}"#,
            r#"{"v":1,"a":"x","b":[{"c":1},{"d":1}]}"#,
            r#"{"v":1,"a":"x","b":[{"c":1,"c":1}]}"#,
        ] {
            assert_ne!(shape(other).unwrap(), first, "{other}");
        }
    }

    #[test]
    fn text_that_is_cut_short_has_no_shape() {
        let text = r#"{"v":1,"a":"\\ and \" and more","b":[{"c":1},[]]}"#;
        assert!((0..text.len()).all(|end| shape(&text[..end]).is_none()));
    }
}
