//! Versioned JSON on serde.
