//! Three-valued logic, for many targets at once.

use cargo_platform::{Cfg, CfgExpr};

use super::{TargetSet, VariantId};

/// Where a condition surely holds and where it surely does not. Elsewhere it is unknown.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TargetTruth {
    pub yes: TargetSet,
    pub no: TargetSet,
}

impl TargetTruth {
    /// True on all of `targets`.
    pub fn always(targets: &TargetSet) -> TargetTruth {
        TargetTruth { yes: targets.clone(), no: TargetSet::default() }
    }

    /// False on all of `targets`.
    pub fn never(targets: &TargetSet) -> TargetTruth {
        !TargetTruth::always(targets)
    }

    /// Asks about each of `targets`; `None` is unknown.
    pub fn of(
        targets: &TargetSet,
        mut holds: impl FnMut(VariantId) -> Option<bool>,
    ) -> TargetTruth {
        let mut truth = TargetTruth::default();
        for index in targets.iter() {
            match holds(index) {
                Some(true) => truth.yes.insert(index),
                Some(false) => truth.no.insert(index),
                None => {}
            }
        }
        truth
    }

    pub fn evaluate(
        expression: &CfgExpr,
        targets: &TargetSet,
        atom: &impl Fn(&Cfg) -> TargetTruth,
    ) -> TargetTruth {
        let part = |part: &CfgExpr| TargetTruth::evaluate(part, targets, atom);
        match expression {
            CfgExpr::True => TargetTruth::always(targets),
            CfgExpr::False => TargetTruth::never(targets),
            CfgExpr::Value(cfg) => atom(cfg),
            CfgExpr::Not(inner) => !part(inner),
            CfgExpr::All(parts) => {
                parts.iter().fold(TargetTruth::always(targets), |all, next| all.and(&part(next)))
            }
            CfgExpr::Any(parts) => {
                parts.iter().fold(TargetTruth::never(targets), |any, next| any.or(&part(next)))
            }
        }
    }

    /// The value of `expression` on one target, from the value of each cfg there.
    pub fn on_one_target(
        expression: &CfgExpr,
        atom: impl Fn(&Cfg) -> Option<bool>,
    ) -> Option<bool> {
        let only = TargetSet::single(VariantId::from(0));
        let atom = |cfg: &Cfg| TargetTruth::of(&only, |_| atom(cfg));
        let truth = TargetTruth::evaluate(expression, &only, &atom);
        truth.unknown(&only).is_empty().then_some(truth.no.is_empty())
    }

    pub fn and(self, other: &TargetTruth) -> TargetTruth {
        TargetTruth { yes: self.yes & &other.yes, no: self.no | &other.no }
    }

    pub fn or(self, other: &TargetTruth) -> TargetTruth {
        TargetTruth { yes: self.yes | &other.yes, no: self.no & &other.no }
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

impl std::ops::Not for TargetTruth {
    type Output = TargetTruth;

    fn not(self) -> TargetTruth {
        TargetTruth { yes: self.no, no: self.yes }
    }
}
