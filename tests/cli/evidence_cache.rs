//! The cache of evidence changes speed only, wherever a crate comes from and however it changes.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::registry::Site;
use crate::support::{LINUX, Project, WINDOWS};

const EVERYWHERE: &str = "#[cfg(any(unix, windows))] pub fn go() {}";
/// As long as `EVERYWHERE`.
const UNIX_ONLY: &str = "#[cfg(any(unix, unix   ))] pub fn go() {}";

const GAUGE: &str = "../third-party/gauge";

fn check() -> String {
    format!("check-targets --target {WINDOWS}")
}

/// `app` uses `gauge::go` from a directory source. Packagers empty a vendored crate's list of
/// checksums once, and then apply and remove patches.
fn with_vendored_gauge() -> Project {
    let project = Project::new(&format!(
        r#"
        -- pkg app --
        [dependencies]
        gauge = "0.1"
        -- file app/src/lib.rs --
        pub use gauge::go;
        -- file app/.cargo/config.toml --
        [source.crates-io]
        replace-with = "folder"
        [source.folder]
        directory = "../third-party"
        -- pkg third-party/gauge --
        -- file third-party/gauge/src/lib.rs --
        {EVERYWHERE}
        -- file third-party/gauge/.cargo-checksum.json --
        {{"files":{{}},"package":"{}"}}"#,
        "1".repeat(64)
    ));
    project.run(&check()).exits(0);
    project
}

/// The one folder inside `folder`.
fn only_child(folder: &Path) -> PathBuf {
    let mut children: Vec<PathBuf> =
        fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    children.retain(|child| child.is_dir());
    assert_eq!(children.len(), 1, "{children:?}");
    children.remove(0)
}

/// Each entry of the cache, with the time at which it was written.
fn entries(project: &Project) -> Vec<(PathBuf, SystemTime)> {
    let paths = fs::read_dir(project.app().join("../cache/evidence")).unwrap();
    let entry = |path: PathBuf| (path.clone(), path.metadata().unwrap().modified().unwrap());
    let mut entries: Vec<_> = paths.map(|it| entry(it.unwrap().path())).collect();
    entries.sort();
    entries
}

#[test]
fn an_edit_of_a_path_crate_is_seen_and_the_cache_may_be_damaged() {
    let project = Project::new("-- pkg app --\n[dependencies]\n@leaf\n-- pkg leaf --");
    project.write("src/lib.rs", "pub use leaf::go;");
    project.write("../leaf/src/lib.rs", "mod imp;\npub use imp::*;");
    project.run(&check()).exits(0);
    project.write("../leaf/src/imp.rs", UNIX_ONLY);
    let first = project.run(&check());
    assert_eq!(first.exits(1).stdout, project.run(&check()).stdout);
    entries(&project).iter().for_each(|(path, _)| fs::write(path, "damaged").unwrap());
    assert_eq!(first.stdout, project.run(&check()).stdout);
    project.write("../leaf/src/imp.rs", EVERYWHERE);
    project.run(&check()).exits(0);
}

#[test]
fn a_patch_that_breaks_a_vendored_crate_is_seen_on_the_next_run() {
    let project = with_vendored_gauge();
    let library = format!("{GAUGE}/src/lib.rs");
    project.write(&library, format!("{EVERYWHERE} pub use std::os::unix::net::UnixStream;"));
    project.json(&check()).exits(1).finds("code=unsupported-dependency dependency=gauge");
    project.write(&library, EVERYWHERE);
    project.run(&check()).exits(0);
}

#[test]
fn a_file_that_is_added_to_a_vendored_crate_or_removed_is_seen() {
    let project = with_vendored_gauge();
    project.write(&format!("{GAUGE}/src/lib.rs"), "mod imp;\npub use imp::*;");
    project.run(&check()).exits(0);
    project.write(&format!("{GAUGE}/src/imp/mod.rs"), UNIX_ONLY);
    project.run(&check()).exits(1).says("`gauge` does not have");
    fs::remove_dir_all(project.app().join(GAUGE).join("src/imp")).unwrap();
    project.run(&check()).exits(0);
}

#[test]
fn a_build_script_that_is_added_to_a_vendored_crate_or_patched_is_seen() {
    let project = with_vendored_gauge();
    project.write(&format!("{GAUGE}/build.rs"), "fn main() { panic!() }");
    project.run(&check()).exits(1).says("its build script panics");
    project.write(&format!("{GAUGE}/build.rs"), "fn main() {}");
    project.run(&check()).exits(0);
}

#[test]
fn a_settled_cache_is_left_alone_and_still_sees_an_edit_that_keeps_size_and_time() {
    let project = with_vendored_gauge();
    // Only a file that is two seconds old is known by its metadata.
    std::thread::sleep(Duration::from_millis(2100));
    project.run(&check()).exits(0);
    let settled = entries(&project);
    project.run(&check()).exits(0);
    assert_eq!(entries(&project), settled);

    let library = project.app().join(GAUGE).join("src/lib.rs");
    let before = library.metadata().unwrap();
    project.edit(&format!("{GAUGE}/src/lib.rs"), EVERYWHERE, UNIX_ONLY);
    let file = fs::File::options().write(true).open(&library).unwrap();
    file.set_modified(before.modified().unwrap()).unwrap();
    assert_eq!(file.metadata().unwrap().len(), before.len());
    // A young file would be compared by its content anyway.
    std::thread::sleep(Duration::from_millis(2100));
    project.run(&check()).exits(1);
}

#[test]
fn an_edit_in_the_registrys_sources_reaches_the_crates_above() {
    let site =
        Site::new("-- pkg app --\n[dependencies]\nfront = { version = '1', registry = 'local' }");
    site.publish("back@1.0.0", "", &[("src/lib.rs", EVERYWHERE)]);
    let uses = |name: &str| format!("[dependencies]\n{name} = {{ version = '1' }}");
    site.publish("middle@1.0.0", &uses("back"), &[("src/lib.rs", "pub use back::*;")]);
    site.publish("front@1.0.0", &uses("middle"), &[("src/lib.rs", "pub use middle::go;")]);
    site.commit("index");
    site.run(&check()).exits(0);
    let unpacked = only_child(&site.project.app().join("../home/registry/src"));
    fs::write(unpacked.join("back-1.0.0/src/lib.rs"), UNIX_ONLY).unwrap();
    site.run(&check()).exits(1).says("it uses `middle::go`");
}

/// `app` depends on the git repository `leaf` in this table.
fn with_git_leaf(table: &str) -> Site {
    let site = Site::new(&format!("-- pkg app --\n[{table}]\nleaf.git = 'REPO'\n-- pkg leaf --"));
    site.project.edit("Cargo.toml", "REPO", &site.url("leaf"));
    site.commit("leaf");
    site
}

#[test]
fn an_edit_in_a_git_checkout_is_seen() {
    let site = with_git_leaf("dependencies");
    site.run(&check()).exits(0);
    let checkout = only_child(&only_child(&site.project.app().join("../home/git/checkouts")));
    fs::write(checkout.join("src/lib.rs"), "compile_error!(\"edited\");").unwrap();
    site.run(&check()).exits(1).says("edited");
}

#[test]
fn a_stub_is_forgotten_once_vendor_restores_the_crate() {
    let site = with_git_leaf("target.'cfg(unix)'.dependencies");
    site.cargo("generate-lockfile").exits(0);
    site.run(&format!("vendor --target {WINDOWS}")).exits(0);
    let config = format!(
        "[source.upstream]\ngit = '{}'\nreplace-with = 'copies'\n[source.copies]\ndirectory = 'vendor'",
        site.url("leaf")
    );
    site.project.write(".cargo/config.toml", config);
    let check = format!("check-targets --target {LINUX}");
    site.run(&check).exits(1).says("is a stub");
    site.run(&format!("vendor --target {LINUX}")).exits(0);
    site.run(&check).exits(0).never_says("is a stub");
}

#[test]
fn an_impl_that_a_macro_writes_in_a_function_is_seen_from_above_a_cached_crate() {
    let project = Project::new(
        "
        -- pkg app --
        [dependencies]
        @sys
        -- pkg sys --
        -- file sys/src/lib.rs --
        pub struct Handle;
        #[cfg(unix)] impl Handle { pub fn inherit() {} }
        macro_rules! function { ($name:ident) => { impl Handle { pub fn $name() {} } } }
        #[cfg(windows)] fn unused() { function!(inherit); }
        ",
    );
    project.run(&check()).exits(0);
    project.write("src/lib.rs", "pub fn open() { sys::Handle::inherit() }");
    project.run(&check()).exits(0);
}
