//! The library, through its public API only.
//!
//! These must also pass with `--features serde_json/arbitrary_precision,serde_json/preserve_order`.

mod chains;
mod consumer;
mod declarations;
mod declared_chains;
mod errors;
mod examples;
mod helpers;
mod nested;
mod own_tags;
mod payloads;
mod properties;
mod real_styles;
mod support;
mod tags;
mod values;
