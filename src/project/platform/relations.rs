//! The RFC's subset and exclusivity rules on flattened terms, with versions added.

use cargo_platform::Cfg;

use super::cfgs::{SINGLE_VALUED, parts};
use super::flatten::{Conjunction, Literal, Term, expression_of};
use super::releases::VERSION_KEYS;
use super::universe::CfgReader;
use super::version::VersionRange;
use super::{TargetSet, TargetTruth, TargetUniverse};

impl TargetUniverse {
    /// Whether the rules prove that `term` lies within one of `list`. `None` where the answer
    /// needs the cfgs of a triple that rustc does not know.
    pub fn is_within(&self, term: &Term, list: &[Term]) -> Option<bool> {
        let mut answer = Some(false);
        for other in list {
            match self.is_subset(term, other) {
                Some(true) => return Some(true),
                Some(false) => {}
                None => answer = None,
            }
        }
        answer
    }

    /// Whether the rules prove that no target satisfies both.
    pub fn are_exclusive(&self, one: &Term, other: &Term) -> bool {
        match (one, other) {
            (Term::Triple(a), Term::Triple(b)) => {
                a != b && !self.variants_of(a).intersects(&self.variants_of(b))
            }
            (Term::Triple(name), Term::All(all)) | (Term::All(all), Term::Triple(name)) => {
                let (variants, truth) = self.on_triple(name, all);
                !variants.is_empty() && truth.maybe.is_empty()
            }
            (Term::All(a), Term::All(b)) => a.iter().any(|a| b.iter().any(|b| exclude(a, b))),
        }
    }

    /// The parts of `term` that also satisfy one of `list`. A triple whose cfgs are unknown is
    /// not taken to satisfy anything.
    pub fn narrow(&self, term: &Term, list: &[Term]) -> Vec<Term> {
        let both = |other: &Term| match (term, other) {
            _ if self.are_exclusive(term, other) => None,
            (Term::All(a), Term::All(b)) => Some(Term::All(a | b)),
            (Term::All(_), Term::Triple(_)) => self.is_subset(other, term).map(|_| other.clone()),
            (Term::Triple(_), _) if self.is_subset(other, term) == Some(true) => {
                Some(other.clone())
            }
            (Term::Triple(_), _) => self.is_subset(term, other).map(|_| term.clone()),
        };
        list.iter().filter_map(both).collect()
    }

    fn is_subset(&self, term: &Term, other: &Term) -> Option<bool> {
        match (term, other) {
            (_, Term::All(all)) if all.is_empty() => Some(true),
            (Term::Triple(a), Term::Triple(b)) => {
                let variants = self.variants_of(a);
                Some(a == b || (!variants.is_empty() && variants.is_subset(&self.variants_of(b))))
            }
            (Term::Triple(name), Term::All(all)) => {
                let (variants, truth) = self.on_triple(name, all);
                let known = !variants.is_empty() && truth.unknown().is_empty();
                known.then(|| variants.is_subset(&truth.surely))
            }
            (Term::All(_), Term::Triple(_)) => Some(false),
            (Term::All(a), Term::All(b)) => {
                Some(b.iter().all(|needed| a.iter().any(|given| implies(given, needed))))
            }
        }
    }

    fn on_triple(&self, name: &str, all: &Conjunction) -> (TargetSet, TargetTruth) {
        let variants = self.variants_of(name);
        let truth = self.evaluate(&expression_of(all), &variants, CfgReader::Declaration);
        (variants, truth)
    }
}

fn implies(given: &Literal, needed: &Literal) -> bool {
    given == needed || implies_range(given, &needed.cfg, needed.negated) == Some(true)
}

fn exclude(one: &Literal, other: &Literal) -> bool {
    if let Some(answer) = implies_range(one, &other.cfg, !other.negated) {
        return answer;
    }
    match (parts(&one.cfg), parts(&other.cfg)) {
        (a, b) if a == b => one.negated != other.negated,
        ((key, Some(_)), (other_key, Some(_))) if key == other_key => {
            let single = SINGLE_VALUED.contains(&key) || VERSION_KEYS.contains(&key);
            single && !one.negated && !other.negated
        }
        _ => false,
    }
}

/// `None` unless both are ranges of the same version.
fn implies_range(given: &Literal, needed: &Cfg, is_negated: bool) -> Option<bool> {
    let ((key, a), (other_key, b)) = (parts(&given.cfg), parts(needed));
    if key != other_key || !VERSION_KEYS.contains(&key) {
        return None;
    }
    let (a, b) = VersionRange::parse(a?).ok().zip(VersionRange::parse(b?).ok())?;
    Some(match (given.negated, is_negated) {
        (false, false) => a.is_within(&b),
        (true, true) => b.is_within(&a),
        (false, true) => !a.overlaps(&b),
        (true, false) => false,
    })
}
