//! A real Cargo registry and git repositories on disk, for tests that need sources other than paths.

use std::path::{Path, PathBuf};
use std::process::Command;

use flate2::write::GzEncoder;
use serde_json::{Value, json};
use sha2::{Digest as _, Sha256};
use toml_edit::{DocumentMut, Item};

use crate::support::{Project, Run};

/// A project whose Cargo has a home of its own, in which the registry is called `local`.
pub struct Site {
    pub project: Project,
}

impl Site {
    /// `app` is laid out as by [`Project::new`].
    pub fn new(layout: &str) -> Site {
        let site = Site { project: Project::new(layout) };
        let config = json!({ "dl": format!("{}/{{crate}}-{{version}}.crate", site.url("crates")) });
        site.project.write("../index/config.json", config.to_string());
        let registries = format!("[registries.local]\nindex = \"{}\"\n", site.url("index"));
        site.project.write("../.cargo/config.toml", registries);
        site
    }

    /// The URL of a folder beside `app`.
    pub fn url(&self, folder: &str) -> String {
        let path: PathBuf = self.project.app().with_file_name(folder);
        format!("file:///{}", path.to_str().unwrap().replace('\\', "/").trim_start_matches('/'))
    }

    /// Publishes `NAME@VERSION`. `manifest` continues its `[package]` table, and names other crates
    /// of the registry as `leaf = { version = "1" }`. With no `files` it is an empty library.
    pub fn publish(&self, spec: &str, manifest: &str, files: &[(&str, &str)]) -> &Site {
        let (name, version) = spec.split_once('@').unwrap();
        let index: String = format!("{{ registry-index = \"{}\", version", self.url("index"));
        let manifest: String = format!(
            "[package]\nname = \"{name}\"\nversion = \"{version}\"\nedition = \"2021\"\n{}",
            manifest.replace("{ version", &index)
        );
        let files: &[(&str, &str)] = if files.is_empty() { &[("src/lib.rs", "")] } else { files };
        let packed: Vec<u8> = pack(&format!("{name}-{version}"), &manifest, files);
        let entry: Value = index_entry(&manifest.parse().unwrap(), &packed);
        self.project.write(&format!("../crates/{name}-{version}.crate"), packed);
        let path: String = format!("../index/{}/{}/{name}", &name[..2], &name[2..4]);
        let earlier = std::fs::read_to_string(self.project.app().join(&path)).unwrap_or_default();
        self.project.write(&path, format!("{earlier}{entry}\n"));
        self
    }

    /// Commits all that is in a folder beside `app`. Cargo sees what is published once `index` is.
    pub fn commit(&self, folder: &str) {
        for arguments in ["init -q -b main", "add -A", "commit -q -m change"] {
            let mut git: Command = self.project.program("git");
            git.current_dir(self.project.app().with_file_name(folder));
            git.args(["-c", "user.name=test", "-c", "user.email=test@example.com"]);
            git.args(["-c", "commit.gpgsign=false"]).args(arguments.split(' '));
            self.project.finish(&mut git).exits(0);
        }
    }

    /// `cargo safe ARGUMENTS`, not yet started.
    pub fn command(&self, arguments: &str) -> Command {
        self.in_home("home", self.project.command(arguments))
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.project.finish(&mut self.command(arguments))
    }

    /// The view that `prune-lock ARGUMENTS` writes.
    pub fn view(&self, arguments: &str) -> String {
        self.run(&format!("prune-lock --locked --output ../view.lock {arguments}")).exits(0);
        self.project.read("../view.lock")
    }

    pub fn cargo(&self, arguments: &str) -> Run {
        self.cargo_in_home("home", arguments)
    }

    /// `cargo check --frozen ARGUMENTS` with nothing downloaded, as on a build server.
    pub fn check_frozen(&self, arguments: &str) -> Run {
        self.cargo_in_home("empty-home", &format!("check --frozen {arguments}"))
    }

    fn cargo_in_home(&self, home: &str, arguments: &str) -> Run {
        let mut cargo: Command = self.in_home(home, self.project.program(env!("CARGO")));
        self.project.finish(cargo.args(arguments.split_whitespace()))
    }

    fn in_home(&self, home: &str, mut command: Command) -> Command {
        // Cargo counts a `file:` URL as the network.
        command.env("CARGO_NET_OFFLINE", "false");
        command.env("CARGO_HOME", self.project.app().with_file_name(home));
        command
    }
}

fn pack(folder: &str, manifest: &str, files: &[(&str, &str)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(GzEncoder::new(Vec::new(), flate2::Compression::fast()));
    for (path, text) in [("Cargo.toml", manifest)].iter().chain(files) {
        let mut header = tar::Header::new_gnu();
        header.set_size(text.len() as u64);
        header.set_mode(if path.ends_with(".sh") { 0o755 } else { 0o644 });
        tar.append_data(&mut header, Path::new(folder).join(path), text.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap().finish().unwrap()
}

fn index_entry(manifest: &DocumentMut, packed: &[u8]) -> Value {
    let platforms = entries(manifest.get("target")).map(|(name, table)| (Some(name), table));
    let mut dependencies: Vec<Value> = Vec::new();
    for (target, tables) in platforms.chain([(None, manifest.as_item())]) {
        for (table, kind) in [("dependencies", "normal"), ("build-dependencies", "build")] {
            dependencies.extend(entries(tables.get(table)).map(|(name, wanted)| {
                json!({
                    "name": name, "kind": kind, "target": target, "default_features": true,
                    "req": wanted["version"].as_str(), "features": strings(wanted.get("features")),
                    "optional": wanted.get("optional").is_some(),
                })
            }));
        }
    }
    let features = entries(manifest.get("features")).map(|(name, on)| (name, strings(Some(on))));
    let package = |key: &str| manifest["package"].get(key).and_then(Item::as_str);
    let checksum: String =
        Sha256::digest(packed).iter().map(|byte| format!("{byte:02x}")).collect();
    json!({
        "name": package("name"), "vers": package("version"), "links": package("links"),
        "deps": dependencies, "features": Value::from_iter(features), "cksum": checksum,
    })
}

fn entries(table: Option<&Item>) -> impl Iterator<Item = (&str, &Item)> {
    table.and_then(Item::as_table_like).into_iter().flat_map(|table| table.iter())
}

fn strings(list: Option<&Item>) -> Vec<&str> {
    list.and_then(Item::as_array).into_iter().flatten().filter_map(|one| one.as_str()).collect()
}
