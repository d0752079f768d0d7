//! `cfg` predicates, evaluated for all of a crate's cases at once.

use std::sync::{Mutex, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::{Cases, Holds};
use super::script::Emitted;
use super::sources::Sources;
use super::subject::Subject;
use super::syntax::{Kind, Name, Token, Trees as _, word};
use crate::platform::{TargetTruth, TargetUniverse};

const ALL: Name = Name::of("all");
const ANY: Name = Name::of("any");
const NOT: Name = Name::of("not");

/// Set by the profile, or hidden by a stable rustc.
pub const UNKNOWABLE: &[&str] = &[
    "contract_checks",
    "debug_assertions",
    "emscripten_wasm_eh",
    "fmt_debug",
    "overflow_checks",
    "relocation_model",
    "target_has_atomic_equal_alignment",
    "target_has_atomic_load_store",
    "target_has_atomic_primitive_alignment",
    "target_has_reliable_f128",
    "target_has_reliable_f128_math",
    "target_has_reliable_f16",
    "target_has_reliable_f16_math",
    "target_object_format",
    "target_thread_local",
    "ub_checks",
];

/// Evaluates a predicate, given the meaning of each `name` or `name = "value"`.
pub fn evaluate(
    predicate: &[Token],
    all: &Cases,
    atom: &mut impl FnMut(Token, Option<Token>) -> Holds,
) -> Holds {
    let mut listed = predicate.uncaptured().comma_separated();
    let (Some(tokens), None) = (listed.next().map(<[Token]>::uncaptured), listed.next()) else {
        return Holds::perhaps(all.clone());
    };
    let always = || Holds::exactly(all.clone());
    let (first, rest) =
        (tokens.between(0, tokens.after(0)).uncaptured(), tokens.onward(tokens.after(0)));
    let [name @ Token { kind: Kind::Word, .. }] = *first else {
        return Holds::perhaps(all.clone());
    };
    let is_list = rest.at(0).kind == Kind::Parentheses && rest.after(0) == rest.len();
    let parts = rest.inside(0).comma_separated();
    match (name.name, rest.onward(1).uncaptured()) {
        (ALL, _) if is_list => {
            parts.fold(always(), |so_far, part| so_far.and(&evaluate(part, all, atom)))
        }
        (ANY, _) if is_list => {
            parts.fold(Holds::default(), |so_far, part| so_far.or(&evaluate(part, all, atom)))
        }
        (NOT, _) if is_list => always().and_not(&evaluate(rest.inside(0), all, atom)),
        (word::TRUE, _) if rest.is_empty() => always(),
        (word::FALSE, _) if rest.is_empty() => Holds::default(),
        _ if rest.is_empty() => atom(name, None),
        (_, &[value]) if rest.name(0) == word::EQUALS && value.kind == Kind::Text => {
            atom(name, Some(value))
        }
        _ => Holds::perhaps(all.clone()),
    }
}

/// What rustc and the rustflags set. Crates ask about the same few cfgs, so answers are shared.
pub struct TargetCfgs<'a> {
    pub universe: &'a TargetUniverse,
    known: Mutex<FxHashMap<(Name, Option<Name>), TargetTruth>>,
}

impl<'a> TargetCfgs<'a> {
    pub fn new(universe: &'a TargetUniverse) -> Self {
        TargetCfgs { universe, known: Mutex::default() }
    }

    pub fn atom(&self, name: &str, value: Option<&str>) -> TargetTruth {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (Name::of(name), value.map(Name::of));
        known.entry(key).or_insert_with(|| self.universe.atom(name, value)).clone()
    }
}

/// The cfgs of one crate: the target's, its features, and those of its build script.
pub struct Configuration<'a> {
    pub targets: &'a TargetCfgs<'a>,
    pub subject: &'a Subject,
    sources: &'a Sources,
    pub all: Cases,
    pub emitted: Emitted,
    atoms: FxHashMap<(Name, Option<Name>), Holds>,
    tested: FxHashSet<String>,
}

impl<'a> Configuration<'a> {
    pub fn new(targets: &'a TargetCfgs<'a>, subject: &'a Subject, sources: &'a Sources) -> Self {
        Configuration {
            targets,
            subject,
            sources,
            all: subject.all(),
            emitted: Emitted::default(),
            atoms: FxHashMap::default(),
            tested: FxHashSet::default(),
        }
    }

    pub fn evaluate(&mut self, predicate: &[Token]) -> Holds {
        evaluate(predicate, &self.all.clone(), &mut |name, value| {
            let key = (name.name, value.map(|value| value.name));
            if let Some(known) = self.atoms.get(&key) {
                return known.clone();
            }
            let name = self.sources.identifier(name.at);
            let value = value.map(|value| self.sources.string(value.at));
            let holds = self.atom(&name, value.as_deref());
            self.tested.extend(value.filter(|_| name == "feature"));
            self.atoms.entry(key).or_insert(holds).clone()
        })
    }

    pub fn atom(&self, name: &str, value: Option<&str>) -> Holds {
        let feature = self.subject.features.iter().find(|(own, _)| Some(own.as_str()) == value);
        let given = match (name, feature) {
            ("feature", Some((_, on))) => Holds::exactly(on.clone()),
            ("proc_macro", _) if self.subject.is_proc_macro => Holds::exactly(self.all.clone()),
            // A profile can turn unwinding into aborting, but not the reverse.
            ("panic", _) if value == Some("abort") => {
                Holds { maybe: self.all.clone(), ..self.of_target(name, value) }
            }
            ("panic", _) => Holds::perhaps(self.of_target(name, value).maybe),
            _ if UNKNOWABLE.contains(&name) => Holds::perhaps(self.all.clone()),
            _ => self.of_target(name, value),
        };
        given.or(&self.emitted.sets(name, value, feature.is_some()))
    }

    /// The features that a `cfg` has asked about. A build script may ask about any.
    pub fn tested_features(&self) -> Vec<String> {
        let names = self.subject.features.iter().map(|(name, _)| name);
        let is_tested =
            |name: &&String| self.subject.script.is_some() || self.tested.contains(*name);
        names.filter(is_tested).cloned().collect()
    }

    pub fn of_target(&self, name: &str, value: Option<&str>) -> Holds {
        let truth = self.targets.atom(name, value);
        Holds {
            surely: self.subject.cases_where(|case| truth.yes.contains(case.target)),
            maybe: self.subject.cases_where(|case| !truth.no.contains(case.target)),
        }
    }

    /// Where the target may have one of these cfgs, each written `name` or `name=value`.
    pub fn may_have(&self, any_of: &[&str]) -> Cases {
        any_of.iter().fold(Cases::default(), |so_far, cfg| {
            let (name, value) = cfg.split_once('=').map_or((*cfg, None), |(n, v)| (n, Some(v)));
            &so_far | &self.of_target(name, value).maybe
        })
    }

    pub fn without_std(&self) -> Cases {
        self.subject.cases_where(|case| {
            self.targets.universe.variant(case.target).spec.metadata.std == Some(false)
        })
    }
}
