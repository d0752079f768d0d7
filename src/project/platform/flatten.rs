//! The RFC's flattening: a condition becomes a list of terms, any of which is enough.

use std::collections::BTreeSet;
use std::fmt;

use cargo_platform::{Cfg, CfgExpr, Platform};

/// Flattening is exponential; real conditions give a few dozen terms.
const MAX_TERMS: usize = 4096;
const MAX_LITERALS: usize = 1 << 18;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Literal {
    pub cfg: Cfg,
    pub negated: bool,
}

pub type Conjunction = BTreeSet<Literal>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Term {
    Triple(String),
    All(Conjunction),
}

impl Term {
    pub fn everything() -> Term {
        Term::All(Conjunction::new())
    }
}

pub fn flatten(condition: &Platform) -> Result<Vec<Term>, String> {
    Ok(match condition {
        Platform::Name(name) => vec![Term::Triple(name.clone())],
        Platform::Cfg(cfg) => conjunctions(cfg, false)?.into_iter().map(Term::All).collect(),
    })
}

pub(super) fn conjunctions(
    expression: &CfgExpr,
    negated: bool,
) -> Result<BTreeSet<Conjunction>, String> {
    let always = || BTreeSet::from([Conjunction::new()]);
    match (expression, negated) {
        (CfgExpr::True, false) | (CfgExpr::False, true) => Ok(always()),
        (CfgExpr::True, true) | (CfgExpr::False, false) => Ok(BTreeSet::new()),
        (CfgExpr::Value(cfg), _) => Ok([[Literal { cfg: cfg.clone(), negated }].into()].into()),
        (CfgExpr::Not(inner), _) => conjunctions(inner, !negated),
        (CfgExpr::Any(parts), false) | (CfgExpr::All(parts), true) => {
            parts.iter().try_fold(BTreeSet::new(), |mut any, part| {
                any.extend(conjunctions(part, negated)?);
                if any.len() > MAX_TERMS { Err(too_large()) } else { Ok(any) }
            })
        }
        (CfgExpr::All(parts), false) | (CfgExpr::Any(parts), true) => {
            parts.iter().try_fold(always(), |all, part| product(all, &conjunctions(part, negated)?))
        }
    }
}

fn product(
    left: BTreeSet<Conjunction>,
    right: &BTreeSet<Conjunction>,
) -> Result<BTreeSet<Conjunction>, String> {
    let literals = |all: &BTreeSet<Conjunction>| all.iter().map(BTreeSet::len).sum::<usize>();
    if left.len() * right.len() > MAX_TERMS
        || literals(&left) * right.len() + literals(right) * left.len() > MAX_LITERALS
    {
        return Err(too_large());
    }
    if let (1, Some(only)) = (right.len(), right.first()) {
        let extend = |mut ours: Conjunction| {
            ours.extend(only.iter().cloned());
            ours
        };
        return Ok(left.into_iter().map(extend).collect());
    }
    Ok(left.iter().flat_map(|ours| right.iter().map(move |theirs| ours | theirs)).collect())
}

pub(super) fn expression_of(conjunction: &Conjunction) -> CfgExpr {
    let part = |literal: &Literal| {
        let value = CfgExpr::Value(literal.cfg.clone());
        if literal.negated { CfgExpr::Not(Box::new(value)) } else { value }
    };
    match conjunction.first() {
        None => CfgExpr::True,
        Some(only) if conjunction.len() == 1 => part(only),
        Some(_) => CfgExpr::All(conjunction.iter().map(part).collect()),
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Term::Triple(name) => f.write_str(name),
            Term::All(conjunction) => write!(f, "cfg({})", expression_of(conjunction)),
        }
    }
}

fn too_large() -> String {
    format!("the cfg is too large to flatten (the limit is {MAX_TERMS} alternatives)")
}
