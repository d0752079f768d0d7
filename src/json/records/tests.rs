//! Seeded fuzzing of the decoder, the splitter and the parser, with `serde_json` as the oracle.

use std::io::{Cursor as Bytes, Read as _};

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::SegmentLocator;
use super::encoding::{Encoding, decode};
use super::split::{FileLayout, Splitter};
use crate::json::value::{self, Value};

/// Rounds of each test. `CARGO_SAFE_FUZZ_ROUNDS` asks for a longer run.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("CARGO_SAFE_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}

/// What a text is read as: a record, or a fault with its line and column.
type ReadOutcome = Result<String, (usize, usize, String)>;

fn read(text: &[u8], layout: FileLayout, chunk: usize) -> Vec<ReadOutcome> {
    let mut splitter = Splitter::new(text, layout, chunk);
    let (mut items, mut joined) = (Vec::<ReadOutcome>::new(), Some(Vec::<u8>::new()));
    loop {
        let (segment, own) = splitter.segment().unwrap();
        let mut cursor = SegmentLocator::new(&segment, &own);
        let mut problem = |start: usize, error: &value::SyntaxError| {
            let place = cursor.locate(start + error.span.start..start + error.span.end);
            (place.line, place.column, error.message.clone())
        };
        for &(start, end) in &segment.records {
            let parsed = value::parse(&own[start..end]);
            items.push(
                parsed.map(|value| value.to_string()).map_err(|error| problem(start, &error)),
            );
        }
        items.extend(segment.error.iter().map(|error| Err(problem(0, error))));
        if segment.error.is_some() {
            joined = None;
        } else if let Some(joined) = &mut joined {
            joined.extend(&own);
        }
        if segment.last {
            let cut_short = items.last().is_some_and(Result::is_err);
            assert!(cut_short || joined.is_none_or(|joined| joined == text), "text was lost");
            return items;
        }
    }
}

fn value(random: &mut Rng, depth: usize) -> Json {
    let text = |random: &mut Rng| -> String {
        (0..random.usize(..5))
            .map(|_| {
                *random.choice(&['a', '"', '\\', '\n', '{', ']', ',', 'é', '😀', '\u{1}']).unwrap()
            })
            .collect()
    };
    match random.usize(..if depth == 0 { 5 } else { 8 }) {
        0 => Json::Null,
        1 => random.bool().into(),
        2 => random.i64(..).into(),
        3 => json!(f64::from(random.i16(..)) / 8.0),
        4 => text(random).into(),
        5 => (0..random.usize(..4)).map(|_| value(random, depth - 1)).collect(),
        _ => (0..random.usize(..4)).map(|_| (text(random), value(random, depth - 1))).collect(),
    }
}

fn damaged_text(random: &mut Rng) -> Vec<u8> {
    const DEBRIS: [&[u8]; 18] = [
        b"{", b"}", b"[", b"]", b",", b":", b"\"", b"\\", b"\n", b"\n{", b"//", b"\\ud83d", b"-",
        b"0", b"e", b"\xff", b"\x0c", b"tru",
    ];
    let print = |random: &mut Rng| match (value(random, 3), random.bool()) {
        (value, true) => format!("{value:#}\n"),
        (value, false) => format!("{value}\n"),
    };
    let mut text = (0..random.usize(1..4)).map(|_| print(random)).collect::<String>().into_bytes();
    for _ in 0..random.usize(..3) {
        let at = random.usize(..=text.len());
        let end = text.len().min(at + random.usize(..3));
        text.splice(at..end, random.choice(DEBRIS).unwrap().iter().copied());
    }
    text
}

#[test]
fn the_parser_takes_what_serde_json_takes() {
    for seed in seeds() {
        let text = damaged_text(&mut Rng::with_seed(seed));
        let shown = String::from_utf8_lossy(&text);
        match (value::parse(&text), serde_json::from_slice::<Json>(&text)) {
            (Ok(ours), Ok(theirs)) => {
                assert_eq!(
                    serde_json::from_str::<Json>(&ours.to_string()).unwrap(),
                    theirs,
                    "{shown}"
                );
                assert_eq!(
                    value::locate(&text, &["missing".into()]).len(),
                    text.trim_ascii().len()
                );
            }
            (Ok(_), Err(error)) => assert!(error.to_string().contains("out of range"), "{shown}"),
            (Err(error), Ok(_)) => assert!(error.repeated_key.is_some(), "{shown}"),
            (Err(_), Err(_)) => {}
        }
    }
}

#[test]
fn a_stream_has_the_records_that_serde_json_finds() {
    for seed in seeds() {
        let text = damaged_text(&mut Rng::with_seed(seed));
        let theirs: Result<Vec<Json>, _> =
            serde_json::Deserializer::from_slice(&text).into_iter().collect();
        for layout in [FileLayout::Values, FileLayout::Lists] {
            let ours: Result<Vec<String>, _> = read(&text, layout, 64).into_iter().collect();
            let shown = format!("{layout:?} of {:?}: {ours:?}", String::from_utf8_lossy(&text));
            let records = |value: &Json| match value {
                Json::Array(elements) if layout == FileLayout::Lists => {
                    elements.iter().map(Value::from).collect()
                }
                other => vec![Value::from(other)],
            };
            match (&ours, &theirs) {
                (Ok(ours), Ok(theirs)) => {
                    let ours = ours.iter().map(|text| value::parse(text.as_bytes()).unwrap());
                    assert!(ours.eq(theirs.iter().flat_map(records)), "{shown}");
                }
                (Ok(_), Err(error)) => {
                    assert!(error.to_string().contains("out of range"), "{shown}")
                }
                (Err((.., why)), Ok(_)) => {
                    let ours_alone = ["repeated", "no record"];
                    assert!(ours_alone.iter().any(|cause| why.contains(cause)), "{shown}");
                }
                (Err(_), Err(_)) => {}
            }
        }
    }
}

#[test]
fn how_the_text_arrives_changes_nothing() {
    for seed in seeds() {
        let mut random = Rng::with_seed(seed);
        let text = damaged_text(&mut random);
        // A fault at the end of the text is placed on the last token only if that is at hand.
        let placeless = |item: ReadOutcome| match item {
            Err((.., why))
                if ["text ends", "trailing comma", "no record"].iter().any(|w| why.contains(w)) =>
            {
                Err((0, 0, why))
            }
            other => other,
        };
        for layout in [FileLayout::Lines, FileLayout::Values, FileLayout::Lists] {
            let [whole, pieces] = [1 << 16, random.usize(1..9)].map(|chunk| {
                read(&text, layout, chunk).into_iter().map(placeless).collect::<Vec<ReadOutcome>>()
            });
            assert_eq!(whole, pieces, "{layout:?} of {:?}", String::from_utf8_lossy(&text));
        }
    }
}

#[test]
fn a_record_that_is_cut_short_hides_no_later_one() {
    let items = read(
        b"{\"a\": 1\n{\"b\": \"x\n{\"c\": 3}\nnoise here\n{\"d\": 4}\n",
        FileLayout::Lists,
        64,
    );
    let lines: Vec<Result<&str, usize>> =
        items.iter().map(|item| item.as_deref().map_err(|problem| problem.0)).collect();
    assert_eq!(lines, [Err(1), Err(2), Ok("{\"c\":3}"), Err(4), Ok("{\"d\":4}")]);
}

#[test]
fn utf_16_is_decoded_across_every_buffer_boundary() {
    let text = "a😀é".repeat(5000);
    for encoding in [Encoding::Utf16Little, Encoding::Utf16Big] {
        let bytes =
            [encoding.byte_order_mark(), &encoding.encode(text.clone().into_bytes())].concat();
        let decoded = |bytes: &[u8]| {
            let (mut stream, mut text) =
                (decode(Box::new(Bytes::new(bytes.to_vec()))).unwrap().1, String::new());
            stream.read_to_string(&mut text).map(|_| text)
        };
        assert_eq!(decoded(&bytes).unwrap(), text);
        assert!(decoded(&bytes[..bytes.len() - 1]).is_err(), "half a unit");
        assert!(decoded(&bytes[..bytes.len() - 4]).is_err(), "half a pair");
    }
}
