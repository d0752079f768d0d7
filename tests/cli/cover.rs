//! `targets --cover`: a few targets that stand for all those of a `cfg(…)`.

use std::collections::BTreeSet;

use crate::support::{LINUX, MACOS, Project};

fn cover(project: &Project, flags: &str) -> BTreeSet<String> {
    let lines = project.json(&format!("targets --cover -p app {flags}")).exits(0).lines("targets");
    lines[0]["targets"].as_array().unwrap().iter().map(|it| it.as_str().unwrap().into()).collect()
}

fn cfgs(project: &Project, target: &str) -> String {
    project.finish(project.program("rustc").args(["--print", "cfg", "--target", target])).stdout
}

#[test]
fn the_set_has_every_kind_of_target_and_stays_small() {
    let project = Project::new("-- pkg app --\nmetadata.safe.supported-targets = 'cfg(unix)'");
    assert_eq!(cover(&project, "--tier 1").len(), 4);
    let set = cover(&project, "--tier 2");
    assert!(
        set.len() <= 20
            && set.contains("aarch64-apple-ios")
            && set.contains(LINUX)
            && set.contains(MACOS),
        "{set:?}"
    );
    let all: Vec<String> = set.iter().map(|target| cfgs(&project, target)).collect();
    for wanted in ["\"freebsd\"", "\"android\"", "\"ios\"", "endian=\"big\"", "width=\"32\""] {
        assert!(all.iter().any(|cfgs| cfgs.contains(wanted)), "{wanted} in {set:?}");
    }
    assert!(all.iter().any(|cfgs| !cfgs.contains("atomic=\"64\"")), "{set:?}");
    assert!(set.contains("aarch64-unknown-linux-gnu"), "no unsigned char in {set:?}");
}

#[test]
fn the_set_reaches_every_line_of_the_members() {
    let project = Project::new(
        r#"
        -- pkg app --
        [workspace]
        [dependencies]
        @inner
        @outer
        @derive
        [target.'cfg(target_arch = "s390x")'.dependencies]
        @mainframe
        -- file app/src/lib.rs --
        #[cfg(target_env = "musl")]
        mod musl {
            #[cfg(target_arch = "riscv64")]
            fn nested() {}
        }
        derive::anything! { #[cfg(target_arch = "sparc64")] fn hidden() {} }
        -- pkg app/inner --
        -- file app/inner/src/lib.rs --
        outer::choose! { target_arch = "loongarch64" }
        -- pkg outer --
        -- file outer/src/lib.rs --
        #[macro_export]
        macro_rules! choose { ($($p:tt)*) => { #[cfg($($p)*)] fn chosen() {} } }
        #[cfg(target_env = "ohos")]
        fn no_member() {}
        -- pkg derive --
        [lib]
        proc-macro = true
        -- pkg mainframe --"#,
    );
    project.write(
        "inner/Cargo.toml",
        project.read("inner/Cargo.toml") + "[dependencies]\nouter.path = '../../outer'",
    );
    let set = cover(&project, "--target 'cfg(target_os = \"linux\")' --tier 2");
    for wanted in ["riscv64gc-unknown-linux-musl", "sparc64", "loongarch64", "s390x"] {
        assert!(set.iter().any(|target| target.contains(wanted)), "{wanted} in {set:?}");
    }
    assert!(!set.iter().any(|target| target.contains("ohos")), "{set:?}");
}

#[test]
fn named_triples_stay_and_what_is_ruled_out_goes() {
    let project = Project::new(
        r#"
        -- pkg app --
        metadata.safe.supported-targets = ["x86_64-pc-windows-gnu", "x86_64-pc-windows-msvc", 'cfg(target_vendor = "apple")']
        -- file app/src/lib.rs --
        #[cfg(all(target_vendor = "apple", not(target_os = "macos")))]
        compile_error!("desktops only");"#,
    );
    let set = cover(&project, "--tier 2");
    assert_eq!(Vec::from_iter(set), [MACOS, "x86_64-pc-windows-gnu", "x86_64-pc-windows-msvc"]);
    project
        .run("targets --cover --tier 2")
        .says("app: 3 of 4 targets")
        .says(&format!("\n  {MACOS}\n"));
}
