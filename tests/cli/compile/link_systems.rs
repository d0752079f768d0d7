//! `--link` for other systems than this one, and against the links that Zig makes.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use std::collections::BTreeSet;
use std::path::Path;

use super::link::calling;
use super::stand_ins::with_script;
use super::{FREEBSD, Toolchain};
use crate::support::{LINUX, MACOS, Project, WASM, WINDOWS, seeds};

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn each_system_has_its_own_functions_and_versions() {
    let (toolchain, project) = (Toolchain::with_rust_src(), calling("memfd_create() + mkfifoat()"));
    let link = |target: &str| toolchain.json(&project, &format!("--link --target {target}"));
    project.edit(
        "Cargo.toml",
        "[dependencies]",
        "[profile.release]\npanic = 'abort'\n[dependencies]",
    );
    assert_eq!(link(FREEBSD).links(&[]), "13");
    link(&format!("{FREEBSD} --release")).links(&[]);
    link(&format!("{FREEBSD}12")).exits(1).says("`memfd_create`, which came with FreeBSD 13");
    link(MACOS).exits(1).finds("code=undefined-symbol dependency=scratch").never_says("`mkfifoat`");

    project.edit("../scratch/src/lib.rs", "memfd_create() +", "");
    assert_eq!(link(MACOS).links(&[]), "13");
    link("aarch64-apple-macosx12.0").exits(1).finds("code=unsupported-version dependency=scratch");
    // Nothing says with which release of macOS 12 or 13 it came.
    link("aarch64-apple-macosx12.4").links(&[]);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_function_of_windows_needs_its_library() {
    let toolchain = Toolchain::with_rust_src();
    let project = calling(
        "GetUserNameW() + timeGetTime() + GetTickCount() } }\npub fn unused() -> i32 { unsafe { nowhere()",
    );
    let declared = "extern \"system\" { fn GetUserNameW() -> i32; fn GetTickCount() -> i32; }\n\
        #[link(name = \"winmm\", kind = \"raw-dylib\")]\nextern \"system\" { fn timeGetTime() -> i32; }\npub fn open";
    project.edit("../scratch/src/lib.rs", "pub fn open", declared);
    let link = || toolchain.json(&project, &format!("--link --target {WINDOWS}"));
    link()
        .exits(1)
        .says("`scratch` uses `GetUserNameW`, which nothing defines")
        .says("rustc-link-lib=advapi32");
    project.write("build.rs", "fn main() { println!(\"cargo::rustc-link-lib=Advapi32\\ncargo::rustc-link-arg=/MANIFEST:EMBED\") }");
    project.edit("src/main.rs", "fn main", "use app as _;\nfn main");
    assert_eq!(link().links(&[]), "");

    project.write("build.rs", "fn main() {}");
    let start =
        "#![no_main]\n#[no_mangle]\nextern \"system\" fn WinMain() -> i32 { scratch::open() }";
    project.write("src/main.rs", start);
    link().exits(1).says("`GetUserNameW`, which nothing defines");
    let asks = "#[used]\n#[link_section = \".drectve\"]\nstatic ASK: [u8; 25] = *b\" /DEFAULTLIB:advapi32.lib\";";
    project.write("src/main.rs", format!("{start}\n{asks}"));
    link().links(&[]);
    project.edit("../scratch/src/lib.rs", "GetUserNameW() +", "pthread_create() +");
    link().exits(1).says("`pthread_create`, which only other systems");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn what_the_c_code_of_a_build_may_define_is_unchecked() {
    let toolchain = Toolchain::with_rust_src();
    let project = with_script(
        "$(tool CC) -c wire.c -o $OUT_DIR/wire.o\n$(tool AR) crs $OUT_DIR/libwire.a $OUT_DIR/wire.o\n\
         echo cargo:rustc-link-search=$OUT_DIR\necho cargo:rustc-link-lib=static=wire\n\
         cmake --build .\necho cargo:rustc-link-lib=static=of_cmake",
    );
    project.write("../wire/src/lib.rs", "extern \"C\" { pub fn wire_open(); }");
    project.write("src/main.rs", "extern \"C\" { fn memfd_create(); }\nfn main() { unsafe { wire::wire_open(); memfd_create() } }");
    let link = || toolchain.json(&project, &format!("--link --target {MACOS}"));
    link().exits(1).says("`app` uses `memfd_create`, which nothing defines");
    project.write("../wire/wire.c", "int memfd_create(void) { return -1; }");
    link().links(&["memfd_create", "wire_open"]);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_web_module_must_define_or_import_what_it_calls() {
    let (toolchain, project) = (Toolchain::with_rust_src(), calling("nowhere()"));
    let link = || toolchain.json(&project, &format!("--link --target {WASM}"));
    link().exits(1).finds("code=undefined-symbol dependency=scratch");
    project.write(".cargo/config.toml", "[build]\nrustflags = ['-Clink-arg=--allow-undefined']");
    link().links(&["nowhere"]);
    project.edit(
        "../scratch/src/lib.rs",
        "extern",
        "#[link(wasm_import_module = \"host\")]\nextern",
    );
    link().links(&[]);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_link_that_lacks_its_c_library_is_unverified() {
    let (toolchain, project) = (Toolchain::with_rust_src(), calling("nowhere()"));
    project.write(".cargo/config.toml", "[build]\nrustflags = ['-Clink-arg=-lc']");
    let run = project.finish(&mut toolchain.command(&project, &format!("--link --target {WASM}")));
    run.exits(0).says("warning[unverified-build]").says(&format!("not every link for {WASM}"));
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn firmware_is_linked_with_its_own_script() {
    let project = Project::new(
        r#"
        -- pkg app --
        [features]
        fonts = []
        lock = []
        shuffle = []
        [profile.release]
        lto = true
        -- file app/.cargo/config.toml --
        [build]
        rustflags = ["-Clink-arg=-Tchip.x"]
        -- file app/chip.x --
        MEMORY { ROM : ORIGIN = 0, LENGTH = 8K }
        ENTRY(begin)
        SECTIONS { .text : { *(.text* .rodata*) } > ROM /DISCARD/ : { *(.ARM.exidx*) } }
        -- file app/src/lib.rs --
        #![no_std]
        -- file app/src/main.rs --
        #![no_std]
        #![no_main]
        static FONT: [u8; if cfg!(feature = "fonts") { 9000 } else { 9 }] = [1; _];
        extern "C" { fn __take_lock(); }
        #[no_mangle]
        unsafe fn begin() -> *const u8 {
            #[cfg(feature = "lock")]
            __take_lock();
            #[cfg(feature = "shuffle")]
            core::arch::asm!("shuffle r0");
            FONT.as_ptr()
        }
        #[panic_handler]
        fn stop(_: &core::panic::PanicInfo) -> ! { loop {} }
        "#,
    );
    let toolchain = Toolchain::with_rust_src();
    let link = |flags: &str| {
        toolchain.json(&project, &format!("--link --target thumbv7em-none-eabihf {flags}"))
    };
    link("--release").links(&[]);
    link("-F fonts").exits(1).finds("code=unsupported-target").says("will not fit in region 'ROM'");
    link("-F lock").exits(1).finds("code=undefined-symbol").says("__take_lock");
    link("-F shuffle").exits(1).finds("code=unsupported-target").says("shuffle r0");
    // Cargo does not know that the script is an input.
    project.edit("chip.x", "8K", "16K");
    link("-F fonts").links(&[]);
    for (script, code) in [("chip.x", 0), ("other.x", 0), ("other.x", 1)] {
        let size = if code == 0 { "16K" } else { "1" };
        project.write("other.x", project.read("chip.x").replace("16K", size));
        project.write(".cargo/config.toml", "");
        let line = format!(
            "fn main() {{ println!(\"cargo::rerun-if-changed=build.rs\\ncargo::rustc-link-arg=-T{script}\") }}"
        );
        if code == 0 {
            project.write("build.rs", line);
        }
        link("").exits(code);
    }
}

/// The functions that the `libc` crate declares in these files below `src/unix`, under their own names.
fn functions_of_libc(files: &[&str]) -> Vec<String> {
    let mut command = cargo_metadata::MetadataCommand::new();
    let packages = command
        .manifest_path(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"))
        .exec()
        .unwrap()
        .packages;
    let source = packages
        .iter()
        .find(|it| it.name.as_str() == "libc")
        .unwrap()
        .manifest_path
        .with_file_name("src/unix");
    let text: String =
        files.iter().map(|it| std::fs::read_to_string(source.join(it)).unwrap()).collect();
    let names = text.split("pub fn ").skip(1).filter_map(|it| it.split_once('(')).map(|it| it.0);
    Vec::from_iter(BTreeSet::from_iter(
        names.filter(|it| !it.contains(['<', ' ', '$'])).map(String::from),
    ))
}

/// Each seed is one link of 25 functions. A fifth of them are drawn from another system.
#[test]
#[ignore = "needs Zig, and a toolchain with rust-src"]
fn verdicts_agree_with_the_links_that_zig_makes() {
    let zig = std::env::var_os("CARGO_SAFE_TEST_ZIG")
        .expect("set CARGO_SAFE_TEST_ZIG to the program `zig`");
    let linux = ["mod.rs", "linux_like/mod.rs", "linux_like/linux/mod.rs"];
    let glibc = functions_of_libc(&[&linux[..], &["linux_like/linux/gnu/mod.rs"]].concat());
    let bsd = functions_of_libc(&["bsd/mod.rs", "bsd/freebsdlike/mod.rs", "bsd/apple/mod.rs"]);
    let system = std::env::var("CARGO_SAFE_TEST_SYSTEM").unwrap_or("glibc".to_owned());
    let (toolchain, project) = (Toolchain::with_rust_src(), Project::new("-- pkg app --"));
    let (mut drawn, mut lacking) = (0, 0);
    for seed in seeds(3) {
        let mut random = fastrand::Rng::with_seed(seed);
        let version = format!("2.{}", random.u32(17..40));
        let (ours, theirs, own, other) = match system.as_str() {
            "glibc" => {
                (format!("{LINUX}.{version}"), format!("x86_64-linux-gnu.{version}"), &glibc, &bsd)
            }
            "musl" => {
                ("x86_64-unknown-linux-musl".into(), "x86_64-linux-musl".into(), &glibc, &bsd)
            }
            "macos" => (MACOS.into(), "aarch64-macos".into(), &bsd, &glibc),
            _ => (format!("{FREEBSD}14"), "x86_64-freebsd.14.0".into(), &bsd, &glibc),
        };
        let names: BTreeSet<&String> =
            [random.choose_multiple(own, 20), random.choose_multiple(other, 5)]
                .into_iter()
                .flatten()
                .collect();
        let each = |line: &str| names.iter().map(|it| line.replace("NAME", it)).collect::<String>();
        project.write("src/main.rs", format!("#![allow(warnings)]\nmod c {{ extern \"C\" {{ {} }} }}\nfn main() {{ unsafe {{\n{}}} }}", each("pub fn NAME();"), each("c::NAME();\n")));
        project.write(
            "main.c",
            format!("{}int main() {{ {} }}", each("void NAME();"), each("NAME();")),
        );

        let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("zig");
        let mut command = project.program(&zig);
        command.args([
            "cc",
            "-w",
            "-fno-builtin",
            "-fno-sanitize=all",
            "-target",
            &theirs,
            "main.c",
        ]);
        let said = project
            .finish(command.env("ZIG_GLOBAL_CACHE_DIR", &cache).env("ZIG_LOCAL_CACHE_DIR", &cache));
        let prefix = if system == "macos" { "undefined symbol: _" } else { "undefined symbol: " };
        let undefined: BTreeSet<&String> = names
            .iter()
            .copied()
            .filter(|it| said.stderr.contains(&format!("{prefix}{it}\n")))
            .collect();
        said.exits(i32::from(!undefined.is_empty()));

        let run = toolchain.json(&project, &format!("--link --target {ours}"));
        let symbols =
            |it: &serde_json::Value, key: &str| it[key].as_array().cloned().unwrap_or_default();
        let refused: Vec<_> =
            run.findings("level=error").iter().flat_map(|it| symbols(it, "symbols")).collect();
        let unchecked = symbols(&run.lines("build")[0], "unchecked_symbols");
        for name in &names {
            let [is_refused, is_unchecked] =
                [&refused, &unchecked].map(|all| all.contains(&name.as_str().into()));
            assert!(
                is_unchecked || is_refused == undefined.contains(name),
                "seed {seed}, {ours}: `{name}` is refused: {is_refused}"
            );
        }
        assert!(unchecked.len() < 4, "seed {seed}: {unchecked:?}");
        (drawn, lacking) = (drawn + names.len(), lacking + refused.len());
    }
    println!("{system}: {lacking} of {drawn} functions are refused");
    assert!(lacking > 0 && lacking < drawn);
}
