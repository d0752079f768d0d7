//! Failures that people reported and that reading misses. Each has a target on which it compiles.

use super::{FREEBSD, Toolchain};
use crate::support::{MACOS, Project, WASM, WINDOWS};

#[track_caller]
fn fails_only_on(bad: &str, good: &str, culprit: &str, layout: &str) {
    let toolchain = Toolchain::with_rust_src();
    let run = toolchain.json(&Project::new(layout), &format!("--target {good} --target {bad}"));
    run.exits(1).finds(&format!("dependency={culprit} target={bad}"));
    run.finds_no(&format!("target={good}"))
        .says(&format!(r#""target":"{good}","verdict":"compiles""#));
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_name_that_only_one_targets_block_uses() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @unpacker
        -- pkg unpacker --
        -- file unpacker/src/lib.rs --
        use std::io::{self, prelude::*};
        pub fn shortcut(from: &std::path::Path, to: &str) -> io::Result<()> {
            #[cfg(unix)]
            std::os::unix::fs::symlink(to, from)?;
            #[cfg(not(unix))]
            OpenOptions::new().write(true).open(from)?.write_all(to.as_bytes())?;
            Ok(())
        }
    "#;
    fails_only_on(WASM, FREEBSD, "unpacker", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_method_that_is_configured_out() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @sdk
        -- pkg sdk --
        [dependencies]
        @courier
        -- file sdk/src/lib.rs --
        pub fn retry(fault: &courier::Fault) -> bool { fault.was_refused() }
        -- pkg courier --
        -- file courier/src/lib.rs --
        pub struct Fault(pub u16);
        impl Fault {
            #[cfg(not(target_arch = "wasm32"))]
            pub fn was_refused(&self) -> bool { self.0 == 111 }
        }
    "#;
    fails_only_on(WASM, FREEBSD, "sdk", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_field_that_is_narrower_on_32_bits() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @events
        -- pkg events --
        -- file events/src/lib.rs --
        #![no_std]
        pub struct Stamp { pub seconds: core::ffi::c_long }
        pub fn stamp(seconds: u64) -> Stamp { Stamp { seconds: seconds as i64 } }
    "#;
    fails_only_on(WASM, FREEBSD, "events", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn too_few_arguments_in_one_targets_code() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @journal
        -- pkg journal --
        -- file journal/src/lib.rs --
        pub fn ranked(_rank: u8, _topic: &str) {}
        #[cfg(windows)]
        pub fn plain() { ranked(4) }
    "#;
    fails_only_on(WINDOWS, MACOS, "journal", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn an_impl_for_64_bits_only() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @fingerprint
        -- pkg fingerprint --
        [dependencies]
        @bitrow
        -- file fingerprint/src/lib.rs --
        pub struct Print(pub bitrow::Row<u64>);
        -- pkg bitrow --
        -- file bitrow/src/lib.rs --
        pub trait Word {}
        #[cfg(target_pointer_width = "64")]
        impl Word for u64 {}
        pub struct Row<W: Word>(pub [W; 4]);
    "#;
    fails_only_on(WASM, FREEBSD, "fingerprint", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_build_script_that_has_no_file_for_the_target() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @startup
        -- pkg startup --
        -- file startup/build.rs --
        fn main() {
            std::fs::read(format!("layouts/{}.x", std::env::var("TARGET").unwrap())).unwrap();
        }
        -- file startup/layouts/aarch64-apple-darwin.x --
    "#;
    fails_only_on(WASM, MACOS, "startup", layout);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_macro_whose_include_is_configured_out() {
    let layout = r#"
        -- pkg app --
        [dependencies]
        @glue
        -- pkg glue --
        -- file glue/common/wrap.rs --
        macro_rules! wrap { ($name:ident) => { pub struct $name; }; }
        pub(crate) use wrap;
        -- file glue/src/lib.rs --
        pub mod adapter { crate::wrap!(Adapter); }
        #[cfg(unix)]
        include!("../common/wrap.rs");
    "#;
    fails_only_on(WASM, MACOS, "glue", layout);
}
