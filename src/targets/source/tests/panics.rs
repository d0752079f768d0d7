//! Calls that compile on the web, and can only panic there.

use snapbox::str;

use super::{LINUX, check_on};

#[track_caller]
fn check(source: &str, expected: impl snapbox::IntoData) {
    let targets = &[
        LINUX,
        ("web", "wasm32-unknown-unknown"),
        ("wasi", "wasm32-wasip1"),
        ("emscripten", "wasm32-unknown-emscripten"),
    ];
    check_on(targets, source, expected);
}

#[test]
fn clocks_and_threads_panic_without_a_system() {
    check(
        "
        use std::{thread::*, time::{self, Instant as Clock}};
        pub fn start() { Clock::now(); }
        pub fn date() { time::SystemTime::now(); }
        pub fn wait() { spawn(|| std::thread::sleep(time::Duration::ZERO)); }
        pub fn again() { std::time::Instant::now(); }
        ",
        str![[r#"
no proof
web: std::time::Instant::now panics at lib.rs:2
web: std::time::SystemTime::now panics at lib.rs:3
web: std::thread::spawn panics at lib.rs:4
web: std::thread::sleep panics at lib.rs:4
"#]],
    );
}

#[test]
fn a_call_that_may_not_run_there_is_silent() {
    check(
        r#"
        use std::time::Instant;
        #[cfg(not(target_os = "unknown"))] fn gated() { Instant::now(); }
        #[cfg(debug_assertions)] fn unknown() { Instant::now(); }
        fn decided_in_code() { if cfg!(target_family = "wasm") { return; } Instant::now(); }
        #[test] fn tested() { Instant::now(); }
        "#,
        str!["no proof"],
    );
}

#[test]
fn namesakes_and_what_does_not_panic_are_silent() {
    check(
        r#"
        #[cfg(not(target_os = "unknown"))] use std::time::Instant;
        #[cfg(target_os = "unknown")] use web_time::Instant;
        use std::thread::spawn;
        fn start(spawn: fn()) { Instant::now(); spawn(); }
        fn harmless(_: std::time::Instant) { std::thread::Builder::new().spawn(|| ()); }
        --- web_time/lib.rs
        pub struct Instant;
        impl Instant { pub fn now() {} }
        "#,
        str!["no proof"],
    );
}
