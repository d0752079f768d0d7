//! The second job: which locked crates can really end up in my build?

pub mod vendor;
pub mod view;
