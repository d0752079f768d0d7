//! Which way doubt falls. A check reports only what is certain, and a lock view keeps whatever is
//! possible. The choice is a type parameter of every build and scope, so the two cannot be mixed.

use std::fmt::Debug;

use crate::project::platform::{Claim, TargetSet, TargetTruth};

pub trait Certainty: Copy + Debug + Default + Send + Sync + 'static {
    /// Whether a package that may or may not be compiled counts as compiled.
    const INCLUDES_DOUBT: bool;

    /// The targets that a claim stands for.
    fn claimed(claim: &Claim) -> &TargetSet {
        if Self::INCLUDES_DOUBT { &claim.possible } else { &claim.sure }
    }

    /// Those of `targets` where a condition is taken to hold.
    fn holding(truth: &TargetTruth, targets: &TargetSet) -> TargetSet {
        if Self::INCLUDES_DOUBT { truth.possible(targets) } else { &truth.yes & targets }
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
