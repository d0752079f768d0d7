//! Which way doubt falls. A check reports only what is certain, and a lock view keeps whatever is
//! possible. The choice is a type parameter of every build and scope, so the two cannot be mixed.

use std::fmt::Debug;

use crate::project::platform::{TargetSet, TargetTruth};

pub trait Certainty: Copy + Debug + Default + Send + Sync + 'static {
    /// Whether a package that may or may not be compiled counts as compiled.
    const INCLUDES_DOUBT: bool;

    /// Where a condition is taken to hold.
    fn holding(truth: &TargetTruth) -> &TargetSet {
        if Self::INCLUDES_DOUBT { &truth.maybe } else { &truth.surely }
    }
}

/// Only what Cargo surely compiles. Every finding rests on this.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surely;

/// All that Cargo may compile. Every lock view and vendor folder rests on this.
#[derive(Clone, Copy, Debug, Default)]
pub struct Maybe;

impl Certainty for Surely {
    const INCLUDES_DOUBT: bool = false;
}

impl Certainty for Maybe {
    const INCLUDES_DOUBT: bool = true;
}
