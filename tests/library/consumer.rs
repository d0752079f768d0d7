//! A new crate outside the checkout uses the library as the manual tells it to.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use tempfile::TempDir;

const MANUAL: &str = include_str!("../../docs/library.md");
const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

fn first_block(language: &str) -> &'static str {
    let (_, rest) = MANUAL.split_once(&format!("```{language}")).unwrap();
    rest.split_once("```").unwrap().0
}

fn cargo_command(package: &Path, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.args(args.split(' ')).args(["--offline", "--quiet"]).current_dir(package);
    command.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("consumer"));
    command
}

fn cargo(package: &Path, args: &str) -> String {
    let output: Output = cargo_command(package, args).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// A package with the manual's dependencies, and `main` as its program.
fn package(name: &str, main: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    let package: &Path = folder.path();
    let dependencies = first_block("toml").replace("\"../cargo-safe\"", &format!("{CHECKOUT:?}"));
    let manifest =
        format!("[workspace]\n[package]\nname = '{name}'\nedition = '2021'\n{dependencies}");
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    // The versions in this lock are downloaded already.
    fs::copy(Path::new(CHECKOUT).join("Cargo.lock"), package.join("Cargo.lock")).unwrap();
    fs::create_dir(package.join("src")).unwrap();
    fs::write(package.join("src/main.rs"), main).unwrap();
    folder
}

#[test]
fn the_first_example_runs_with_only_serde_behind_it() {
    let package: TempDir = package("consumer", first_block("rust"));
    let package: &Path = package.path();

    cargo(package, "run");

    let tree: String = cargo(package, "tree -p cargo-safe -e normal,build --depth 1 --prefix none");
    let direct: BTreeSet<&str> = tree.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(direct, ["cargo-safe", "serde", "serde_json", "serde_path_to_error"].into());
    let features: String = cargo(package, "tree -i serde_json --depth 0 --format {f}");
    assert_eq!(features.trim(), "default,float_roundtrip,raw_value,std");
}

/// A declaration about the types `A`, `B` and `C`, and what its first error must say.
const MISTAKES: [(&str, &str); 14] = [
    ("", "a chain needs at least one entry"),
    ("1 => A, 1 => B", "version 1 is in the chain twice"),
    (r#"tag = "v"; "x" => A, "y" | "x" => B"#, r#"version "x" is in the chain twice"#),
    (r#""0.1" => A"#, r#"version "0.1" is a string, which needs a key of its own"#),
    (r#"tag = "v"; 0.7 => A"#, "a version is a 32-bit integer or a string"),
    ("4294967296 => A", "an integer version must fit in 32 bits"),
    (r#"tag = "/v"; 1 => A"#, "not a JSON pointer: leave out the `/`"),
    (r#"tag = "v", 1 => A"#, "`tag` takes one key and comes before the entries"),
    ("1 => A, untagged => B", "only the first entry of a chain may be `untagged`"),
    ("1 => A, 2 => B, C = 3", "but found `C = 3`"),
    ("1 => A, #[reverse] 2 => B", "the last entry has none"),
    ("#[back] 1 => A, 2 => B", "there is no `#[back]`"),
    ("1 => A, 2 => C", "`C: From<A>` is not satisfied"),
    ("#[reverse] 1 => A, 2 => B", "`A: From<B>` is not satisfied"),
];

const TYPES: &str = "
    #[derive(serde::Deserialize)] struct A;
    #[derive(serde::Deserialize)] struct B;
    struct C;
    impl From<A> for B { fn from(_: A) -> B { B } }
    fn main() {}
";

#[test]
fn a_mistake_in_a_declaration_is_explained() {
    let package: TempDir = package("mistakes", "");
    let mut unexplained: Vec<String> = Vec::new();
    for (declaration, message) in MISTAKES {
        let main = format!("cargo_safe::chain! {{ {declaration} }}{TYPES}");
        fs::write(package.path().join("src/main.rs"), main).unwrap();
        let output: Output =
            cargo_command(package.path(), "build --message-format short").output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let first: &str = errors.lines().find(|line| line.contains("error")).unwrap_or_default();
        if !(first.starts_with("src/main.rs:1:") && first.contains(message)) {
            unexplained.push(format!("{declaration}\n{errors}"));
        }
    }
    assert!(unexplained.is_empty(), "{}", unexplained.join("\n"));
}

const PRIVATE_TYPE: &str = r#"
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Job { millis: u128, labels: Vec<String> }
    fn main() { cargo_safe::testing::assert_chain!(Job, "Cargo.toml", "job") }
"#;

#[test]
fn a_type_in_a_binary_is_blessed_only_when_every_record_passes() {
    let package: TempDir = package("blessing", PRIVATE_TYPE);
    let path = |name: &str| package.path().join(name);
    let chain = "[package.metadata.safe.chains.job]\nfixtures = ['*.jsonl']\nexpected = 'out'\n";
    fs::write(path("Cargo.toml"), fs::read_to_string(path("Cargo.toml")).unwrap() + chain).unwrap();
    let run = |bless: &str| {
        let output = cargo_command(package.path(), "run").env("CARGO_SAFE_BLESS", bless).output();
        let Output { status, stderr, .. } = output.unwrap();
        if status.success() { Ok(()) } else { Err(String::from_utf8(stderr).unwrap()) }
    };

    fs::write(path("a.jsonl"), format!(r#"{{"millis":{},"labels":[]}}"#, u128::MAX)).unwrap();
    fs::write(path("b.jsonl"), r#"{"millis":"5"}"#).unwrap();
    let refused: String = run("1").unwrap_err();
    assert!(refused.contains("nothing was blessed") && !path("out").exists(), "{refused}");

    fs::write(path("b.jsonl"), r#"{"millis":5,"labels":["x"]}"#).unwrap();
    assert!(run("0").unwrap_err().contains("`CARGO_SAFE_BLESS=1 cargo test`"));
    assert_eq!([run("1"), run("0")], [Ok(()), Ok(())]);
    let blessed = format!("[\n  {{\n    \"labels\": [],\n    \"millis\": {}\n  }}\n]\n", u128::MAX);
    assert_eq!(fs::read_to_string(path("out/a.jsonl.expected.json")).unwrap(), blessed);

    fs::write(path("out/a.jsonl.expected.json"), r#"[{"labels":[]}]"#).unwrap();
    assert_eq!([run("0"), run("1")], [Ok(()), Ok(())]);
    assert_eq!(fs::read_to_string(path("out/a.jsonl.expected.json")).unwrap(), blessed);

    fs::remove_file(path("b.jsonl")).unwrap();
    fs::write(path("out/notes.json"), "{}").unwrap();
    run("1").unwrap();
    assert!(!path("out/b.jsonl.expected.json").exists() && path("out/notes.json").exists());
}
