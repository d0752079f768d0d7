//! Gzipped files of records.

use std::fs;
use std::io::{Read as _, Write as _};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;

use super::{Chains as _, RENAME, chain, errors, step, utf16};

const OLD: &str = "{\"!v\": 0, \"a\": 1}\n";
const NEW: &str = "{\"!v\": 1, \"b\": 1}\n";

fn gzip(text: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_ref()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_member_is_read_from_a_pattern_a_name_or_standard_input() {
    let project = chain(RENAME, "");
    project.edit("chains.toml", "c.jsonl", "logs/*.gz");
    // In a file of lines an array is one record, and this one has no tag.
    project.write(
        "logs/a.jsonl.gz",
        [gzip(OLD), gzip(""), gzip(format!("[{}]\n", NEW.trim()))].concat(),
    );
    project.write("logs/b.json.GZ", gzip(utf16(&format!("[{NEW}]"), u16::to_le_bytes)));
    let run = project.audit("");
    assert_eq!(errors(&run), ["2 missing-version"]);
    assert_eq!(run.lines("summary")[0]["records"], 3);

    project.write("unnamed", [gzip(&OLD[..5]), gzip(&OLD[5..])].concat());
    assert_eq!(project.migrate("unnamed").exits(0).stdout, NEW);
    let input = fs::File::open(project.app().join("unnamed")).unwrap();
    let run = project.finish(project.command("migrate-json --chains chains.toml -").stdin(input));
    assert_eq!(run.exits(0).stdout, NEW);
}

#[test]
fn a_damaged_file_is_refused_by_name_and_left_alone() {
    let whole = gzip(OLD.repeat(500));
    let mut wrong_sum = whole.clone();
    wrong_sum[whole.len() - 6] ^= 1;
    let cases = [
        (whole[..3].to_vec(), "cut short"),
        (whole[..whole.len() / 2].to_vec(), "cut short"),
        (whole[..whole.len() - 1].to_vec(), "cut short"),
        (wrong_sum, "checksum"),
        ([&whole, OLD.as_bytes()].concat(), "the gzip file is damaged"),
        (gzip(&whole), "a single layer"),
        (gzip(""), "no record"),
    ];
    let project = chain(RENAME, OLD);
    for (bytes, cause) in cases {
        project.write("x.jsonl.gz", &bytes);
        let run = project.audit("x.jsonl.gz c.jsonl");
        assert_eq!(run.exits(1).says(cause).findings("code=invalid-json file=x.jsonl.gz").len(), 1);
        project.migrate("--in-place x.jsonl.gz").exits(1).says("left as it was");
        assert_eq!(fs::read(project.app().join("x.jsonl.gz")).unwrap(), bytes);
    }
}

#[test]
fn a_record_that_unpacks_past_the_limit_is_refused_by_name() {
    let project = chain(RENAME, "");
    project.write("bomb.jsonl.gz", gzip("1".repeat(1 << 20)).repeat(130));
    project.audit("bomb.jsonl.gz").exits(1).finds("file=bomb.jsonl.gz").says("limit of 128 MiB");
}

#[test]
fn a_file_is_replaced_by_a_gzipped_one() {
    let project = step("{b: .a}", "");
    let old = [gzip(NEW.repeat(10_000)), gzip(OLD.replace('}', ", \"lost\": 2}"))].concat();
    project.write("c.jsonl.gz", &old);
    project.migrate("--in-place -W dropped-field c.jsonl.gz").exits(0);
    let (read, mut text) = (|file| fs::read(project.app().join(file)).unwrap(), String::new());
    GzDecoder::new(&read("c.jsonl.gz")[..]).read_to_string(&mut text).unwrap();
    assert!(text == NEW.repeat(10_001) && read("c.jsonl.gz.orig") == old);
}
