//! Version chains of JSON formats: auditing records against them, and rewriting records.
//!
//! From the top: `audit` and `migrate` run in the command's process. They cut files into batches
//! (`records`) and hand them to supervised processes (`worker`). Only there do users' schemas and
//! migrations run: `engine` takes a record along its chain, with `guards` and `generate` beside it.

mod audit;
mod catalog;
mod engine;
mod fault;
mod generate;
mod guards;
mod jq;
mod json;
mod migrate;
mod records;
mod schema;
mod session;
#[path = "../versioned/tag.rs"]
mod tag;
mod worker;

pub use audit::{Audit, Checkout, History};
pub use catalog::{Catalog, Declarations};
pub use migrate::Migration;
pub use records::{Input, tidy};
pub use worker::{SUBCOMMAND as WORKER_SUBCOMMAND, serve};
