//! `--link` on Linux, with any toolchain, and the versions of glibc.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use super::host;
use crate::support::{Project, Run};

/// `app` calls `scratch::open`, which has this body. `scratch` declares a few C functions.
pub(super) fn calling(body: &str) -> Project {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@scratch\n-- pkg scratch --\n[features]\nby-number = []\n\
         -- file app/src/main.rs --\nfn main() { std::process::exit(scratch::open()) }",
    );
    let functions = "memfd_create getrandom syscall strlcpy kqueue pthread_create stat64 __error \
        __errno_location mkfifoat getifaddrs open64 nowhere __nowhere";
    let declared: String =
        functions.split_whitespace().map(|it| format!("fn {it}() -> i32;\n")).collect();
    let head = format!("#![allow(warnings)]\nextern \"C\" {{\n{declared}}}\n");
    project.write(
        "../scratch/src/lib.rs",
        format!("{head}pub fn open() -> i32 {{ unsafe {{\n{body}\n}} }}"),
    );
    project
}

fn link(project: &Project, version: &str) -> Run {
    project.json(&format!("check-targets --link --target {}{version}", host()))
}

impl Run {
    /// The only `build` line has this verdict and these unchecked symbols. Returns its `needs`.
    #[track_caller]
    pub(super) fn links(&self, unchecked: &[&str]) -> String {
        let [line] = &self.exits(0).lines("build")[..] else { panic!("{}", self.stdout) };
        let listed = line["unchecked_symbols"].as_array().cloned().unwrap_or_default();
        assert!(line["verdict"] == "links" && listed == unchecked, "{}", self.stdout);
        line["needs"].as_str().unwrap_or_default().to_owned()
    }
}

#[test]
fn a_function_that_came_later_is_blamed_on_the_crate_that_calls_it() {
    let project = calling("memfd_create() + getrandom()");
    assert_eq!(link(&project, "").links(&[]), "2.27");
    assert_eq!(link(&project, ".2.27").links(&[]), "2.27");
    let run = link(&project, ".2.25");
    run.exits(1).finds("code=unsupported-version dependency=scratch").never_says("getrandom`");
    run.says("`scratch::open` uses `memfd_create`, which came with glibc 2.27");
    assert_eq!(run.lines("finding")[0]["related"][0]["line"], 19);
    // The second run has it from the cache.
    let readable = project.run(&format!("check-targets --link --target {}", host()));
    readable.says("needs glibc 2.27, because `scratch` uses `memfd_create`").says("1 links");
    link(&project, ".2.17").exits(1).says("`getrandom` and `memfd_create`");
    let optimised = format!("check-targets --link --release --target {}.2.17", host());
    project.json(&optimised).finds("code=unsupported-version dependency=scratch");
}

#[test]
fn a_declared_range_is_linked_for_its_oldest_version() {
    let project = calling("memfd_create()");
    let declare = |range: &str| {
        let arch = std::env::consts::ARCH;
        let entry = format!(
            "cfg(all(target_os = \"linux\", target_env = \"gnu\", target_arch = \"{arch}\", target_abi = \"\", target_endian = \"little\", target_env_version = \"{range}\"))"
        );
        let manifest = project.read("Cargo.toml");
        let own = manifest.split("[package.metadata.safe]").next().unwrap();
        project.write(
            "Cargo.toml",
            format!("{own}[package.metadata.safe]\ntier = 1\nsupported-targets = ['{entry}']"),
        );
        project.json("check-targets --link")
    };
    declare(">=2.27").exits(0).says("\"needs\":\"2.27\"");
    declare(">=2.26").exits(1).finds("code=unsupported-version dependency=scratch");
    // A dependency's word on versions is no claim of the member's.
    let project = calling("memfd_create()");
    project.edit(
        "../scratch/Cargo.toml",
        "[features]",
        "[target.'cfg(target_env_version = \"2.17\")'.dependencies]\n[features]",
    );
    link(&project, "").exits(0).finds_no("code=unsupported-version");
}

#[test]
fn a_version_counts_however_it_is_named() {
    let project = calling("memfd_create()");
    let alias = format!(
        "[workspace.metadata.safe]\naliases = {{ {0} = '{0}.2.17' }}\n[dependencies]",
        host()
    );
    project.edit("Cargo.toml", "[dependencies]", &alias);
    link(&project, "").exits(1).finds("code=unsupported-version dependency=scratch");
    project.write(".cargo/config.toml", "build.rustflags = ['-Ctarget-feature=+crt-static']");
    link(&project, "").links(&["memfd_create"]);

    let project = calling("nowhere()");
    let renamed = "#[link_name = \"pthread_create@GLIBC_2.34\"]\nfn nowhere";
    project.edit("../scratch/src/lib.rs", "fn nowhere", renamed);
    assert_eq!(link(&project, "").links(&[]), "2.34");
    project.edit("../scratch/src/lib.rs", "pthread_create@GLIBC_2.34", "__isoc23_strtol");
    project.edit("../scratch/src/lib.rs", "pub fn open", "#[inline]\npub fn open");
    let optimised = format!("check-targets --link --release --target {}.2.17", host());
    project.json(&optimised).exits(1).finds("code=unsupported-version dependency=scratch");
}

#[test]
fn what_a_real_link_accepts_is_no_error() {
    // Unused code, a function that moved into libc, and one that was static before it was shared.
    let project =
        calling("pthread_create() + stat64() } }\npub fn unused() -> i32 { unsafe { nowhere()");
    assert_eq!(link(&project, ".2.17").links(&[]), "2.17");
    // std looks these up when it runs. With LTO, its code is in the program's own object.
    project.write("src/main.rs", r#"fn main() {
        std::collections::HashSet::from([std::fs::copy("a", "b").is_ok()]);
        std::thread::spawn(|| std::process::Command::new("a").current_dir("b").status()).join().ok();
    }"#);
    project.edit("Cargo.toml", "[dependencies]", "[profile.dev]\nlto = true\n[dependencies]");
    assert_eq!(link(&project, ".2.17").links(&[]), "2.17");

    let weak = calling(
        "0 } }\nstd::arch::global_asm!(\".weak memfd_create\", \".section .init_array\", \".8byte memfd_create\", \".text\");\nfn rest() { {",
    );
    assert_eq!(link(&weak, ".2.17").links(&[]), "2.17");
}

#[test]
fn an_unused_call_that_makes_a_weak_one_of_std_strong_is_found() {
    let project = calling("0 } }\npub fn unused() -> i32 { unsafe { getrandom()");
    project.edit(
        "src/main.rs",
        "std::process",
        "std::collections::HashSet::from([1]); std::process",
    );
    link(&project, ".2.17").exits(1).finds("code=unsupported-version dependency=scratch");
}

#[test]
fn a_symbol_that_nothing_has_is_an_error_unless_something_may_supply_it() {
    let project = calling("nowhere() + kqueue() + __error() + __nowhere()");
    let run = link(&project, "");
    run.exits(1).finds("code=undefined-symbol dependency=scratch");
    run.says("`__error`, `kqueue` and `nowhere`, which nothing defines");
    link(&project, ".2.999").links(&["__error", "__nowhere", "kqueue", "nowhere"]);

    // The host of a plugin may have anything, but glibc is still the one that has its functions.
    let project = calling("nowhere() + kqueue() + memfd_create()");
    std::fs::remove_file(project.app().join("src/main.rs")).unwrap();
    project
        .write("src/lib.rs", "#[no_mangle]\npub extern \"C\" fn run() -> i32 { scratch::open() }");
    project.edit("Cargo.toml", "[dependencies]", "[lib]\ncrate-type = ['cdylib']\n[dependencies]");
    link(&project, "").links(&["kqueue", "nowhere"]);
    project.edit("Cargo.toml", "cdylib", "staticlib");
    link(&project, "").links(&["kqueue", "nowhere"]);
    link(&project, ".2.17").exits(1).finds("code=unsupported-version dependency=scratch");
}

#[test]
fn a_library_without_a_table_excuses_only_what_it_may_have() {
    let project = calling("nowhere() + strlcpy()");
    project.edit("../scratch/src/lib.rs", "extern", "#[link(name = \"bsd\")]\nextern");
    link(&project, ".2.17").links(&["nowhere", "strlcpy"]);
    project
        .run(&format!("check-targets --link --target {}.2.17", host()))
        .says("2 unchecked symbols")
        .says("libraries that were not checked: `bsd`");

    let project = calling("nowhere() + strlcpy()");
    project.write("../packer/Cargo.toml", "[package]\nname = 'packer'\nedition = '2021'");
    project.write("../packer/src/lib.rs", "#[link(name = \"z\")]\nextern \"C\" {}");
    project.edit("Cargo.toml", "[dependencies]", "[dependencies]\npacker.path = '../packer'");
    project.edit("src/main.rs", "fn main", "use packer as _;\nfn main");
    link(&project, ".2.17")
        .exits(1)
        .says("uses `strlcpy`, which the version")
        .finds_no("code=undefined-symbol");
}

#[test]
fn bindings_that_a_script_writes_tell_what_its_library_may_have() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @ids
        -- file app/src/main.rs --
        fn main() { unsafe { ids::uuid_generate() } }
        -- pkg ids --
        -- file ids/src/lib.rs --
        include!(concat!(env!("OUT_DIR"), "/c.rs"));
        -- file ids/build.rs --
        fn main() {
            let text = format!("extern \"C\" {{ pub fn uuid_{}(); }}", "generate");
            std::fs::write(std::env::var("OUT_DIR").unwrap() + "/c.rs", text).unwrap();
            println!("cargo::rustc-link-lib=dylib=uuid");
        }
        "#,
    );
    link(&project, "").links(&["uuid_generate"]);
}

#[test]
fn a_feature_that_avoids_the_call_is_tried_and_advised() {
    let project = calling(
        "#[cfg(feature = \"by-number\")]\nreturn syscall();\n#[cfg(not(feature = \"by-number\"))]\nreturn memfd_create();",
    );
    let run = link(&project, ".2.17");
    assert!(
        run.exits(1).lines("finding")[0]["advice"].to_string().contains("by-number"),
        "{}",
        run.stdout
    );
    project.run(&format!("check-targets --link --fix --target {}.2.17", host())).exits(0);
}

#[test]
fn the_projects_own_linker_and_arguments_are_followed_as_far_as_lld_can() {
    let project = calling("memfd_create() + nowhere()");
    let with = |arguments: &str| {
        let flags =
            arguments.split(' ').map(|it| format!("'-Clink-arg={it}', ")).collect::<String>();
        project.write(
            ".cargo/config.toml",
            format!("[target.{}]\nlinker = 'no-such-cc'\nrustflags = [{flags}]", host()),
        );
        link(&project, "")
    };
    with("-fuse-ld=mold -Wl,-z,relro,--defsym=nowhere=0 -rdynamic -Wl,-Map=app.map").links(&[]);
    assert!(!project.app().join("app.map").exists() && !project.app().join("target").exists());
    with("-Wl,--unresolved-symbols=ignore-all").links(&["nowhere"]);
    let run = with("--only-for-another-linker");
    run.exits(1).finds("code=unverified-build package=app").says("--only-for-another-linker");
}

#[test]
fn errors_of_code_generation_and_of_the_linker_are_found_and_edits_are_noticed() {
    let project = calling("0");
    link(&project, "").links(&[]);
    // The program is only a copy of Cargo's, and its source keeps its time.
    let main = project.app().join("src/main.rs");
    let time = main.metadata().unwrap().modified().unwrap();
    project.write(
        "src/main.rs",
        "#[no_mangle]\nfn twice() {}\nfn main() { twice(); scratch::open(); }",
    );
    project.edit(
        "src/main.rs",
        "fn main",
        "fn wide<T>() { const { assert!(size_of::<T>() > 1) } }\nfn main",
    );
    project.edit("src/main.rs", "twice();", "twice(); wide::<u8>();");
    std::fs::File::options().write(true).open(&main).unwrap().set_modified(time).unwrap();
    link(&project, "").exits(1).finds("code=unsupported-target").says("E0080");

    project.edit("src/main.rs", "u8", "u16");
    project.edit(
        "../scratch/src/lib.rs",
        "pub fn open",
        "#[no_mangle]\nfn twice() {}\npub fn open",
    );
    link(&project, "").exits(1).finds("code=unsupported-target").says("duplicate symbol: twice");
}

#[test]
fn a_pass_says_what_was_not_linked_or_checked() {
    let library = Project::new("-- pkg app --");
    link(&library, "").exits(0).finds("code=unchecked-member").has_verdicts(&["app HOST compiles"]);
    library.json(&format!("check-targets --link --tests --target {}", host())).links(&[]);
    for flag in ["", "--compile"] {
        library
            .run(&format!("check-targets {flag} --target {}.2.17", host()))
            .exits(0)
            .says("only to select code; `--link`");
    }
    library.run(&format!("check-targets --target {}", host())).never_says("--link");
    library.json("check-targets --target x86_64-unknown-linux-gnu.2.17 --deny warnings").exits(0);
    for (target, oldest) in
        [("x86_64-unknown-linux-gnu.2.5", "2.17"), ("aarch64-apple-macosx10.12", "11.0")]
    {
        let run = library.json(&format!("check-targets --target {target}"));
        run.exits(0).finds("code=unsupported-version level=warning").says(oldest);
    }
}

#[test]
fn build_scripts_macros_and_rust_dylibs_work_in_a_build_for_this_machine() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{}']\n[dependencies]\n@shared\n@same\n\
         -- file app/build.rs --\nfn main() {{}}\n-- file app/src/main.rs --\nfn main() {{ same::same!(shared::ONE); }}\n\
         -- pkg shared --\n[lib]\ncrate-type = ['dylib']\n-- file shared/src/lib.rs --\npub const ONE: u8 = 1;\n\
         -- pkg same --\n[lib]\nproc-macro = true\n-- file same/src/lib.rs --\nuse proc_macro::TokenStream as T;\n\
         #[proc_macro]\npub fn same(given: T) -> T {{ given }}",
        host()
    ));
    assert_eq!(project.json("check-targets --link").links(&[]), "2.17");
    project
        .json("check-targets --link --target wasm32-wasip1")
        .exits(1)
        .finds_no("code=unchecked-member");
}

#[test]
fn lints_and_links_are_checked_in_one_run() {
    let project = calling("memfd_create()");
    project.write("src/lib.rs", "//! [`Lost`]");
    let run = project.json(&format!("check-targets --link --doc --target {}.2.17", host()));
    run.finds("code=unsupported-version").finds("lint=rustdoc::broken_intra_doc_links");
}

#[test]
fn a_toolchain_without_lld_is_refused() {
    let project = calling("0");
    let rustc = project.script(
        "../rustc",
        "[ \"$*\" = '--print sysroot' ] && { echo \"$0-root\"; exit; }\nexec rustc \"$@\"",
    );
    let library = format!("../rustc-root/lib/rustlib/{}/lib/libcore-1.rlib", host());
    project.write(&library, "");
    let run = project.run_with(
        ("RUSTC", rustc.to_str().unwrap()),
        &format!("check-targets --link --target {}", host()),
    );
    run.exits(2).says("`--link` needs rust-lld");
}

#[test]
fn a_build_for_an_older_glibc_than_it_needs_fails() {
    let project = calling("memfd_create()");
    let build = |version: &str, flags: &str| {
        project.run(&format!("build --target {}.{version} {flags}", host()))
    };
    let run = build("2.17", "");
    run.exits(1).says("debug/app` needs glibc 2.").says("cargo safe zigbuild");
    assert_eq!(run.stdout, "");
    build("2.17", "--message-format json")
        .exits(1)
        .says("compiler-artifact")
        .says("\"unsupported-version\"");
    build("2.17", "--message-format short --allow unsupported-version").exits(0);
    build("2.99", "").exits(0);
    build("2.17", "--lib").exits(0);

    let cargo = project.script(
        "../cargo",
        &format!(
            "[ $1 = zigbuild ] && {{ echo \"got $*\" >&2; exit; }}\nexec '{}' \"$@\"",
            env!("CARGO")
        ),
    );
    let run = project.run_with(
        ("CARGO", cargo.to_str().unwrap()),
        &format!("zigbuild -r --target {}.2.17", host()),
    );
    run.exits(0).says(&format!("got zigbuild -r --target {}.2.17", host()));
}
