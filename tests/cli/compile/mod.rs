//! `check-targets --compile`. Tests for other targets than the host need a toolchain with `rust-src`.

mod blame;
mod builds;
mod freshness;
mod guesses;
mod link;
mod link_systems;
mod lints;
mod reported;
mod stand_ins;
mod std_from_source;

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Project, Run};

/// The one target whose `std` the tests build. They share it.
const FREEBSD: &str = "x86_64-unknown-freebsd";

fn rustc_prints(rustc: &Path, what: &str) -> String {
    let output = Command::new(rustc).args(["--print", what]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

fn host() -> String {
    rustc_prints(Path::new("rustc"), "host-tuple")
}

/// `--compile` for this machine, which any toolchain can do.
fn on_host(flags: &str) -> String {
    format!("check-targets --compile --target {} {flags}", host())
}

/// The `bin` folder of a toolchain that has `rust-src`.
struct Toolchain(PathBuf);

impl Toolchain {
    /// The one that `CARGO_SAFE_TEST_RUST_SRC` names, else the current one.
    fn with_rust_src() -> Toolchain {
        let named = std::env::var_os("CARGO_SAFE_TEST_RUST_SRC").map(PathBuf::from);
        let sysroot =
            PathBuf::from(rustc_prints(&named.unwrap_or_default().join("rustc"), "sysroot"));
        assert!(
            sysroot.join("lib/rustlib/src/rust/library").is_dir(),
            "run `rustup component add rust-src`, or set CARGO_SAFE_TEST_RUST_SRC to a toolchain's `bin` folder"
        );
        Toolchain(sysroot.join("bin"))
    }

    /// The standard library has dependencies of its own, so this may use the network.
    fn command(&self, project: &Project, flags: &str) -> Command {
        let mut command = project.command(&format!("check-targets --compile {flags}"));
        let path = std::env::var_os("PATH").unwrap();
        let path = [self.0.clone()].into_iter().chain(std::env::split_paths(&path));
        command.env("PATH", std::env::join_paths(path).unwrap()).env("CARGO", self.0.join("cargo"));
        command
            .env("CARGO_SAFE_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile-cache"));
        command.env_remove("RUSTC").env_remove("CARGO_NET_OFFLINE");
        command
    }

    fn json(&self, project: &Project, flags: &str) -> Run {
        project.finish(&mut self.command(project, &format!("{flags} --message-format json")))
    }
}

impl Run {
    /// The `build` lines are exactly these, each written `package target verdict [stand-ins]`.
    #[track_caller]
    fn has_verdicts(&self, wanted: &[&str]) -> &Self {
        let describe = |line: serde_json::Value| {
            let fields = ["package", "target", "verdict"].map(|key| &line[key]);
            let words = fields.into_iter().chain(line["stand_ins"].as_array().unwrap());
            words.map(|word| word.as_str().unwrap()).collect::<Vec<&str>>().join(" ")
        };
        let mut lines: Vec<String> = self.lines("build").into_iter().map(describe).collect();
        let mut wanted: Vec<String> = wanted.iter().map(|it| it.replace("HOST", &host())).collect();
        lines.sort();
        wanted.sort();
        assert_eq!(lines, wanted, "\n{}{}", self.stdout, self.stderr);
        self
    }
}

#[cfg(unix)]
#[track_caller]
fn wait_until(condition: impl Fn() -> bool) {
    let start = std::time::Instant::now();
    while !condition() {
        assert!(start.elapsed().as_secs() < 240, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

#[test]
fn ignore_rust_version_reaches_the_compiler() {
    let project = Project::new("-- pkg app --\nrust-version = '1.999'");
    project.run(&on_host("")).exits(2).says("1.999");
    project.run(&on_host("--ignore-rust-version")).exits(0).says("no errors");
}
