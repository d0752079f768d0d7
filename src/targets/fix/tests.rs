//! A manifest and an edit in, and the new text out.

use std::path::PathBuf;

use snapbox::{assert_data_eq, str};

use super::change::{DependencyEntry, DependencyList, EditAction, ManifestEdit};
use super::manifest;
use crate::project::graph::DependencyKind;
use crate::report::TextEdit;

fn names(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}

fn toggle(on: &str, off: &str) -> EditAction {
    EditAction::Features { on: names(on), off: names(off) }
}

fn for_unix() -> EditAction {
    EditAction::Move { table: "cfg(unix)".parse().unwrap() }
}

/// Edits `net` under `[dependencies]`.
#[track_caller]
fn edited(text: &str, action: EditAction) -> String {
    let list = DependencyList::Package { kind: DependencyKind::Normal, table: None };
    let entry = DependencyEntry { manifest: PathBuf::new(), list, name: "net".to_owned() };
    let after = manifest::apply(text, &ManifestEdit { entry, action }).unwrap();
    after.trim_start_matches('\u{feff}').parse::<toml_edit::DocumentMut>().unwrap();
    after
}

const SPELLINGS: [&str; 6] = [
    "[dependencies]\n# why\nnet = \"1\" # pinned\nzip = \"2\"\n",
    "[dependencies]\nnet = { version = \"1\", package = \"network\", default_features = true }\n",
    "[dependencies]\n# why\nnet.version = \"1\"\nnet.optional = true\n",
    "# why\n[dependencies.net]\nversion = \"1\" # pinned\n\n[features]\n",
    "dependencies = { net = \"1\", zip = \"2\" }\ntarget = { 'cfg(windows)' = {} }\n",
    "dependencies.net = \"1\"\n[target.\"cfg( unix )\".dependencies]\nlibc = \"0.2\"\n",
];

#[test]
fn features_change_in_every_spelling() {
    let all = SPELLINGS.map(|text| edited(text, toggle("alloc", "default")));
    assert_data_eq!(
        all.join("---\n"),
        str![[r#"
[dependencies]
# why
net = { version = "1", default-features = false, features = ["alloc"] } # pinned
zip = "2"
---
[dependencies]
net = { version = "1", package = "network", default_features = false, features = ["alloc"] }
---
[dependencies]
# why
net.version = "1"
net.optional = true
net.default-features = false
net.features = ["alloc"]
---
# why
[dependencies.net]
version = "1" # pinned
default-features = false
features = ["alloc"]

[features]
---
dependencies = { net = { version = "1", default-features = false, features = ["alloc"] }, zip = "2" }
target = { 'cfg(windows)' = {} }
---
dependencies.net = { version = "1", default-features = false, features = ["alloc"] }
[target."cfg( unix )".dependencies]
libc = "0.2"

"#]]
    );
}

#[test]
fn a_dependency_moves_with_its_comments_in_every_spelling() {
    assert_data_eq!(
        SPELLINGS.map(|text| edited(text, for_unix())).join("---\n"),
        str![[r#"
[dependencies]
zip = "2"

[target.'cfg(unix)'.dependencies]
# why
net = "1" # pinned
---
[dependencies]

[target.'cfg(unix)'.dependencies]
net = { version = "1", package = "network", default_features = true }
---
[dependencies]

[target.'cfg(unix)'.dependencies]
# why
net.version = "1"
net.optional = true
---
# why
[target.'cfg(unix)'.dependencies.net]
version = "1" # pinned

[features]
---
dependencies = { zip = "2" }
target = { 'cfg(windows)' = {} , "cfg(unix)" = { dependencies = { net = { version = "1" } } } }
---
[target."cfg( unix )".dependencies]
libc = "0.2"
net = "1"

"#]]
    );
}

#[test]
fn a_list_with_a_line_for_each_feature_keeps_its_shape_and_its_comments() {
    let text =
        "[dependencies.net]\nfeatures = [\n  \"dns\", # names\n  \"tcp\",\n  \"udp\", # last\n]\n";
    assert_data_eq!(
        edited(text, toggle("tls", "tcp")),
        str![[r#"
[dependencies.net]
features = [
  "dns", # names
  "udp", # last
  "tls",
]

"#]]
    );
    assert_data_eq!(
        edited(text, toggle("", "dns tcp udp")),
        str![[r#"
[dependencies.net]
features = [ # names
  # last
]

"#]]
    );
}

#[test]
fn a_repeat_has_the_same_source_and_only_its_own_features() {
    let table = "cfg(unix)".parse().unwrap();
    let repeat = EditAction::Repeat { table, features: names("default tcp") };
    let text = "[dependencies]\nnet = { path = \"net\", optional = true, default-features = false, features = [\"dns\"] }\n\n[features]\n";
    assert_data_eq!(
        edited(text, repeat.clone()),
        str![[r#"
[dependencies]
net = { path = "net", optional = true, default-features = false, features = ["dns"] }

[target.'cfg(unix)'.dependencies]
net = { path = "net", optional = true, features = ["tcp"] }

[features]

"#]]
    );
    assert_data_eq!(
        edited("[dependencies]\nnet.workspace = true\n", repeat),
        str![[r#"
[dependencies]
net.workspace = true

[target.'cfg(unix)'.dependencies]
net = { workspace = true, default-features = true, features = ["tcp"] }

"#]]
    );
}

#[test]
fn line_ends_and_a_byte_order_mark_stay() {
    let text = "\u{feff}[dependencies]\r\nnet = { version = \"1\", features = [\"tcp\"] }\r\n";
    assert_eq!(
        edited(text, toggle("", "tcp")),
        "\u{feff}[dependencies]\r\nnet = { version = \"1\" }\r\n"
    );
}

#[test]
fn a_text_edit_has_only_the_lines_that_differ() {
    let edit = TextEdit::between(PathBuf::new(), "a\nb\nb\nc\n", "a\nb\nx\ny\nc\n");
    assert_eq!((edit.line, edit.end_line, edit.text.as_str()), (3, 4, "x\ny\n"));
    let edit = TextEdit::between(PathBuf::new(), "a\n", "a\na\n");
    assert_eq!((edit.line, edit.end_line, edit.text.as_str()), (2, 2, "a\n"));
}
