//! Views of lock files that Cargo wrote in formats 1 to 4, read by the reader of cargo-audit.

use cargo_lock::dependency::graph::EdgeDirection;
use cargo_lock::{Lockfile, ResolveVersion};

use crate::registry::Site;
use crate::support::LINUX;
use crate::vendor::{ELSEWHERE, OTHER_TARGET, is_stub, vendor_and_configure};

/// Cargo writes the newest format that the package's `rust-version` can read.
const FORMATS: [(&str, ResolveVersion); 4] = [
    ("1.40", ResolveVersion::V1),
    ("1.41", ResolveVersion::V2),
    ("1.53", ResolveVersion::V3),
    ("1.85", ResolveVersion::V4),
];

/// Another system alone needs `faraway` and the older `twice`. `gitty` comes from a branch.
fn site(rust_version: &str) -> Site {
    let site = Site::new("-- pkg gitty --\n-- file app/src/lib.rs --");
    site.publish("twice@1.0.0", "", &[]).publish("twice@2.0.0", "", &[]);
    site.publish("faraway@1.0.0", "[dependencies]\ntwice = { version = '1' }", &[]);
    site.publish(
        "ported@1.0.0",
        &format!("[{ELSEWHERE}.dependencies]\nfaraway = {{ version = '1' }}"),
        &[],
    );
    site.commit("index");
    site.commit("gitty");
    let manifest: String = format!(
        "[package]\nname = 'app'\nversion = '0.1.0'\nrust-version = '{rust_version}'\n[dependencies]\n\
         ported = {{ version = '1', registry = 'local' }}\n\
         twice = {{ version = '2', registry = 'local' }}\n\
         gitty = {{ git = '{}', branch = 'main' }}\n",
        site.url("gitty")
    );
    site.project.write("Cargo.toml", manifest);
    site.cargo("generate-lockfile").exits(0);
    site
}

fn edges(lock: &Lockfile) -> Vec<String> {
    let tree = lock.dependency_tree().unwrap();
    let graph = tree.graph();
    let mut edges: Vec<String> = Vec::new();
    for from in graph.node_indices() {
        let targets = graph.neighbors_directed(from, EdgeDirection::Outgoing).map(|to| &graph[to]);
        edges
            .extend(targets.map(|to| format!("{} > {} {}", graph[from].name, to.name, to.version)));
    }
    edges.sort();
    edges
}

#[test]
fn a_view_keeps_its_format_its_checksums_and_a_whole_tree() {
    for (rust_version, format) in FORMATS {
        let site: Site = site(rust_version);
        let text: String = site.project.read("Cargo.lock");
        let real: Lockfile = text.parse().unwrap();
        assert_eq!(real.version, format);

        let pruned: String = site.view(&format!("--target {LINUX} --host {LINUX}"));
        let view: Lockfile = pruned.parse().unwrap();
        assert_eq!(view.packages.len(), 4);
        assert_eq!(view.version, format);
        assert_eq!(edges(&view), ["app > gitty 0.1.0", "app > ported 1.0.0", "app > twice 2.0.0"]);
        assert!(!pruned.contains("faraway") && !pruned.contains("twice 1.0.0"));
        for kept in &view.packages {
            let same = |one: &&cargo_lock::Package| {
                (&one.name, &one.version) == (&kept.name, &kept.version)
            };
            let original = real.packages.iter().find(same).unwrap();
            assert_eq!((&kept.source, &kept.checksum), (&original.source, &original.checksum));
        }

        assert_eq!(site.view(&format!("--target {OTHER_TARGET}")), text);
        assert_eq!(site.project.read("Cargo.lock"), text);
    }
}

#[test]
fn a_view_without_the_first_package_keeps_the_opening_comment_and_the_line_ends() {
    for (rust_version, _) in FORMATS {
        let site = Site::new("-- pkg abroad --\n-- file app/src/lib.rs --");
        let manifest: String = format!(
            "[package]\nname = 'app'\nversion = '0.1.0'\nrust-version = '{rust_version}'\n\
             [{ELSEWHERE}.dependencies]\nabroad = {{ path = '../abroad' }}\n"
        );
        site.project.write("Cargo.toml", manifest);
        site.cargo("generate-lockfile").exits(0);
        let text: String = site.project.read("Cargo.lock").replace('\n', "\r\n");
        site.project.write("Cargo.lock", &text);
        site.run(&format!("prune-lock --locked --target {LINUX} --output view.lock")).exits(0);
        let opening: &str = text.split("[[package]]").next().unwrap();
        assert_eq!(
            site.project.read("view.lock").trim_end(),
            format!("{opening}[[package]]\r\nname = \"app\"\r\nversion = \"0.1.0\"")
        );
    }
}

#[test]
fn every_format_can_be_vendored() {
    for (rust_version, _) in FORMATS {
        let site: Site = site(rust_version);
        vendor_and_configure(&site, "--locked");
        assert!(is_stub(&site, "faraway"));
        site.check_frozen("").exits(0);
    }
}
