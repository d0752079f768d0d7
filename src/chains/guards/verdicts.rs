//! `dropped-field`, the command's half: a field is reported if no trial anywhere showed it to matter.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::chains::catalog::{At, Chain};
use crate::chains::fault::{Fault, Stage};
use crate::chains::json::{ANY, Pointer, brief};

/// More dropped members of one inner object than this are reported as one.
const MAX_SIBLINGS: usize = 12;

/// The outcome of trying one field on the step up from `at`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Verdict {
    pub at: At,
    pub field: Pointer,
    /// The field with `*` for the keys that are data.
    pub family: Pointer,
    /// Set, with its place, if the field made no difference.
    pub suspicion: Option<Fault>,
    /// It is let off by its name alone, which says nothing of the fields around it.
    pub is_excused: bool,
}

/// How a field may be shown, and the place where it was first tried.
type Suspect = (Pointer, Fault);

#[derive(Default)]
pub struct Verdicts {
    /// Fields that matter, those around them, and their families.
    cleared: BTreeSet<(At, Pointer)>,
    suspects: BTreeMap<(At, Pointer), Suspect>,
}

impl Verdicts {
    pub fn add(&mut self, Verdict { at, field, family, suspicion, is_excused }: Verdict) {
        match suspicion {
            Some(fault) => drop(self.suspects.entry((at, field)).or_insert((family, fault))),
            None => {
                let shortest = if is_excused { field.0.len() } else { 1 };
                let around =
                    (shortest..=field.0.len()).map(|length| Pointer(field.0[..length].to_vec()));
                self.cleared.extend(around.chain([family]).map(|pointer| (at, pointer)));
            }
        }
    }

    /// One fault for each field or family that is dropped, with the chain whose step drops it.
    pub fn faults(self, chains: &[Chain]) -> Vec<(usize, Fault)> {
        let mut families: BTreeMap<(At, Pointer), Suspect> = BTreeMap::new();
        let mut outer: Option<(At, Pointer)> = None;
        for (key, (family, fault)) in self.suspects {
            let (at, field) = key.clone();
            let inside =
                outer.as_ref().is_some_and(|outer| outer.0 == at && outer.1.covers(&field.0));
            if inside || self.cleared.contains(&key) {
                continue;
            }
            outer = Some(key);
            if !self.cleared.contains(&(at, family.clone())) {
                let entry = families.entry((at, family.clone()));
                entry.and_modify(|(shown, _)| *shown = family).or_insert((field, fault));
            }
        }
        let mut siblings: BTreeMap<(At, Vec<String>), Vec<Suspect>> = BTreeMap::new();
        for ((at, _), (field, fault)) in families {
            siblings
                .entry((at, field.0[..field.0.len() - 1].to_vec()))
                .or_default()
                .push((field, fault));
        }
        let mut faults: Vec<(usize, Fault)> = Vec::new();
        for ((at, parent), mut fields) in siblings {
            if fields.len() > MAX_SIBLINGS && !parent.is_empty() {
                fields.truncate(1);
                fields[0].0 = Pointer(parent).join(&[ANY.to_owned()]);
            }
            faults.extend(
                fields.into_iter().map(|(field, fault)| (at.chain, word(fault, at, field, chains))),
            );
        }
        faults
    }
}

fn word(fault: Fault, at: At, field: Pointer, chains: &[Chain]) -> Fault {
    let (step, shown) = (Stage::Migrate(at.next()), brief(&field));
    Fault {
        message: format!("{} drops `{shown}`", step.title(chains)),
        notes: vec!["no change to this field changed the step's result".to_owned()],
        help: Some(format!("carry it over, or add `drops = [\"{shown}\"]` beside that `migrate`")),
        pointer: Some(field),
        step: Some(step),
        ..fault
    }
}
