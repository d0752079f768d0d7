//! The first job: will my code and its dependencies build for the targets that I ship to?

pub mod add;
pub mod check;
pub mod check_targets;
pub mod compile;
pub mod fix;
pub mod init;
pub mod link;
pub mod run;
pub mod source;
pub mod survey;
