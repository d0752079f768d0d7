//! `init`: drafts declarations that a maintainer would write, and puts them into manifests.
//!
//! 1. [`hints`] reads the targets that the project already names for each member.
//! 2. [`candidates`] tries a few builds of each member, and notes where a check of each is silent.
//! 3. [`choose`] gives each platform to the fullest build that fits it, in the words of [`entries`].
//! 4. [`share`] finds the proposal that the workspace can make for most members.
//! 5. [`draft`] holds the proposals against each other, and goes back to 2 until they agree.
//! 6. [`manifest`] writes the draft, with the settings that it implies.
//!
//! A *proposal* is the entries and builds that would go into one table.
//!
//! Take a library whose default feature `std` needs Unix, and which is `no_std` without it. Its
//! default build fits `cfg(unix)`, which becomes `supported-targets`. Windows and bare metal fit
//! only the build without default features, so they become one entry of `builds`.

mod candidates;
mod choose;
mod draft;
mod entries;
mod hints;
mod manifest;
mod optional;
mod proposal;
mod run;
mod share;

pub use run::run;
