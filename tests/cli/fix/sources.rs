//! A crate that `--fix` adds is the very one that the lock has, and no URL gives away a password.

use crate::registry::Site;
use crate::support::{Project, WASM};

const FEATURES: &str = "[features]\nweb = []\n";
const NEEDS_WEB: &str = "#[cfg(all(target_arch = \"wasm32\", not(feature = \"web\")))]\n\
    compile_error!(\"turn on the feature web\");";

fn shelve(project: &Project, folder: &str, manifest: &str, source: &str) {
    let name = folder.rsplit('/').next().unwrap();
    let write = |file: &str, text: &str| project.write(&format!("../{folder}/{file}"), text);
    write(".cargo-checksum.json", r#"{"files":{}}"#);
    write("Cargo.toml", &format!("[package]\nname = '{name}'\nversion = '1.0.0'\n{manifest}"));
    write("src/lib.rs", source);
}

const SHELF: &str =
    "source.crates-io.replace-with = 'shelf'\nsource.shelf.directory = '../shelf'\n";

#[test]
fn a_crate_of_another_registry_is_not_taken_for_its_namesake() {
    let site =
        Site::new("-- pkg app --\n[dependencies]\nouter = { version = '1', registry = 'local' }");
    site.publish("inner@1.0.0", FEATURES, &[("src/lib.rs", NEEDS_WEB)]);
    site.publish("outer@1.0.0", "[dependencies]\ninner = { version = \"1\" }", &[]).commit("index");
    site.project.write(".cargo/config.toml", SHELF);
    shelve(&site.project, "shelf/inner", FEATURES, "");

    site.run(&format!("check-targets --fix --target {WASM}")).exits(0);
    let manifest = site.project.read("Cargo.toml");
    assert!(manifest.contains(r#"inner = { version = "1.0.0", registry = "local""#), "{manifest}");
    assert!(!site.project.read("Cargo.lock").contains("crates.io"));
}

#[test]
fn a_patched_crate_is_added_by_its_version() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\nouter = '1'\n[patch.crates-io]\ninner.path = '../inner'",
    );
    project.write(".cargo/config.toml", SHELF);
    shelve(&project, "shelf/outer", "[dependencies]\ninner = '1'", "");
    shelve(&project, "inner", FEATURES, NEEDS_WEB);
    project.run(&format!("check-targets --fix --target {WASM}")).exits(0);
    assert!(project.read("Cargo.toml").contains(r#"inner = { version = "1.0.0", default"#));
}

#[test]
fn a_crate_inside_a_git_repository_is_added_from_there() {
    let site = Site::new(&format!(
        "-- pkg app --\n-- pkg outer --\n[dependencies]\ninner.path = 'inner'\n\
         -- pkg outer/inner --\n{FEATURES}-- file outer/inner/src/lib.rs --\n{NEEDS_WEB}"
    ));
    site.commit("outer");
    let url = site.url("outer");
    site.cargo(&format!("add outer --git {url} --branch main")).exits(0);
    site.run(&format!("check-targets --fix --target {WASM}")).exits(0);
    let added = format!(r#"inner = {{ git = "{url}", branch = "main""#);
    assert!(site.project.read("Cargo.toml").contains(&added));
}

#[test]
fn a_password_is_in_no_format_of_the_report_and_stays_in_the_manifest() {
    const URL: &str = "https://kim:s3cret@example.invalid/dice.git";
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\ndice = {{ git = '{URL}' }}\n-- file app/Cargo.lock --\n\
         version = 4\n[[package]]\nname = 'app'\nversion = '0.1.0'\ndependencies = ['dice']\n\
         [[package]]\nname = 'dice'\nversion = '1.0.0'\nsource = 'git+{URL}#{}'",
        "1".repeat(40)
    ));
    let vendored = format!("{SHELF}source.dice = {{ git = '{URL}', replace-with = 'shelf' }}");
    project.write(".cargo/config.toml", vendored);
    shelve(&project, "shelf/dice", FEATURES, NEEDS_WEB);
    let check = format!("check-targets --target {WASM}");
    for format in ["human", "json", "github", "sarif"] {
        let run = project.run(&format!("{check} -v --message-format {format}"));
        run.exits(1).says("without its credentials").never_says("s3cret");
        run.never_says("\"edits\"").never_says("\"fixes\"");
    }
    project.run(&format!("{check} --fix")).exits(0).never_says("s3cret");
    assert_eq!(project.read("Cargo.toml").matches(URL).count(), 2);

    // Cargo is offline, so it only names what it would fetch.
    let other = URL.replace("dice", "other");
    project.run(&format!("add --git {other}")).exits(2).says("other.git").never_says("s3cret");
    project.edit("Cargo.toml", "[dependencies]", &format!("[dependencies]\nother.git = '{other}'"));
    project.run(&check).exits(2).says("other.git").never_says("s3cret");
}
