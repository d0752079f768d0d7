//! Tests of the built binary, with the real `cargo` and `rustc`. One module a topic.

mod lock_formats;
mod registry;
mod support;
mod vendor;
