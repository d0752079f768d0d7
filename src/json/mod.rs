//! Version chains of JSON formats: auditing records against them, and rewriting records.
//!
//! A *chain* lists the versions of one format, each with a schema and a jq migration from the
//! version before it, or names the Rust type that reads them all. Its *reader* is the version that
//! records are brought to. A run has four phases:
//!
//! 1. `chain_set` reads the chains from the settings, and `type_reader` builds a program for each type.
//! 2. `audit_json` or `migrate_json` cuts the files into batches of records (`records`), and hands
//!    them to supervised processes (`worker`). Users' schemas and migrations run only there.
//! 3. In a worker, `engine` takes each record along its chain. For an audit, `guards` looks for data
//!    that a migration loses, and `generate` makes further records from the schemas. `type_checks`
//!    does the same for a type, from which `made` makes records. `changes` compares a chain with its released self.
//! 4. The workers' replies come back in order, and `session` turns their problems into findings.

mod acceptance;
mod audit_json;
mod chain_set;
mod changes;
#[path = "../versioned/decimal.rs"]
mod decimal;
mod declarations;
mod engine;
mod expected;
#[path = "../versioned/testing/files.rs"]
mod files;
mod generate;
mod guards;
mod jq;
mod limits;
mod made;
mod migrate_json;
mod problem;
mod records;
mod schema;
mod session;
mod supervised;
#[path = "../versioned/tag.rs"]
mod tag;
mod type_checks;
mod type_reader;
mod value;
mod worker;

pub use audit_json::AuditOptions;
pub use declarations::{DeclaredChains, NamedTypes};
pub use migrate_json::MigrateRun;
pub use worker::{SUBCOMMAND as WORKER_SUBCOMMAND, serve};
