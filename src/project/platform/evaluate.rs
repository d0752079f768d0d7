//! Where one of Cargo's conditions holds.

use cargo_platform::{Cfg, CfgExpr};

use super::{TargetSet, VariantId};
use crate::util::truth::Truth;

/// The targets of a table or an entry. Those that rustc could not describe are only `maybe`.
pub type TargetTruth = Truth<VariantId>;

/// Where `expression` holds among `targets`, from where each of its cfgs does.
pub(super) fn evaluate(
    expression: &CfgExpr,
    targets: &TargetSet,
    atom: &impl Fn(&Cfg) -> TargetTruth,
) -> TargetTruth {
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

/// The value of `expression` on one target, from the value of each cfg there.
pub fn on_one_target(expression: &CfgExpr, atom: impl Fn(&Cfg) -> Option<bool>) -> Option<bool> {
    let target = VariantId::from(0);
    let only = TargetSet::single(target);
    evaluate(expression, &only, &|cfg: &Cfg| Truth::of(&only, |_| atom(cfg))).at(target)
}
