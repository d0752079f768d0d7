//! Tests of the built binary, with the real `cargo` and `rustc`. One module a topic.

mod builds;
mod cargo_commands;
mod cargo_config;
mod cargo_oracle;
mod cargo_plugins;
mod chains;
mod check_targets;
mod compile;
mod cover;
mod crate_selection;
mod declarations;
mod docs;
mod evidence_advice;
mod evidence_bad_input;
mod evidence_cache;
mod evidence_findings;
mod evidence_panics;
mod evidence_rules;
mod faults;
mod fix;
mod init;
#[path = "../../src/fixture/layout.rs"]
mod layout;
mod lock_formats;
mod old_toolchains;
mod prune_lock;
mod registry;
mod reports;
mod rfc_supported_targets;
mod rfc_target_versions;
mod support;
mod survey;
mod target_spellings;
mod targets_report;
mod vendor;
mod view_formats;
