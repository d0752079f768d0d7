//! Where one of Cargo's conditions holds.

use cargo_platform::{Cfg, CfgExpr};

use super::{TargetSet, VariantId};
use crate::util::truth::Truth;

/// Where `expression` holds among `targets`, from where each of its cfgs does.
pub(super) fn evaluate(
    expression: &CfgExpr,
    targets: &TargetSet,
    atom: &impl Fn(&Cfg) -> Truth<VariantId>,
) -> Truth<VariantId> {
    let part = |part: &CfgExpr| evaluate(part, targets, atom);
    let always = || Truth::exactly(targets.clone());
    match expression {
        CfgExpr::True => always(),
        CfgExpr::False => Truth::default(),
        CfgExpr::Value(cfg) => atom(cfg),
        CfgExpr::Not(inner) => always().and_not(&part(inner)),
        CfgExpr::All(parts) => parts.iter().fold(always(), |all, next| all.and(&part(next))),
        CfgExpr::Any(parts) => parts.iter().fold(Truth::default(), |any, next| any.or(&part(next))),
    }
}

/// The result for a table or a declaration: where it surely holds, and where it surely does not.
#[derive(Clone, Debug)]
pub struct TargetTruth {
    pub yes: TargetSet,
    pub no: TargetSet,
}

impl TargetTruth {
    pub(super) fn among(all: &TargetSet, truth: Truth<VariantId>) -> TargetTruth {
        TargetTruth { yes: truth.surely, no: all - &truth.maybe }
    }

    /// The value of `expression` on one target, from the value of each cfg there.
    pub fn on_one_target(
        expression: &CfgExpr,
        atom: impl Fn(&Cfg) -> Option<bool>,
    ) -> Option<bool> {
        let target = VariantId::from(0);
        let only = TargetSet::single(target);
        evaluate(expression, &only, &|cfg: &Cfg| Truth::of(&only, |_| atom(cfg))).at(target)
    }

    /// Those of `targets` where it may hold.
    pub fn possible(&self, targets: &TargetSet) -> TargetSet {
        targets - &self.no
    }

    /// Those of `targets` where it is unknown.
    pub fn unknown(&self, targets: &TargetSet) -> TargetSet {
        self.possible(targets) - &self.yes
    }
}
