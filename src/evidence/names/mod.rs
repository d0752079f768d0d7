//! Name resolution, far enough to know that a path leads nowhere.
//!
//! Every answer errs towards "it may exist": all scopes that could supply a name count, privacy
//! counts only between crates, and what a type or trait contains is never looked into.

mod imports;
mod lookup;
mod resolver;
pub mod standard;
mod table;
mod views;

pub use resolver::{Gap, Meaning, Purpose, Resolution, Resolver};
pub use table::{Definition, Entity, Import, Module, ModuleId, Namespace, Table};
pub use views::Dependencies;
