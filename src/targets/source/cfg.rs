//! `cfg` predicates, evaluated for all of a crate's configurations at once.

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::conditions::CfgTruth;
use super::configs::ConfigSet;
use super::crates::CrateToAnalyze;
use super::script::ScriptCfgs;
use super::source_map::SourceMap;
use crate::project::platform::{TargetUniverse, VariantId};
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _, lexer, word};
use crate::util::truth::Truth;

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
    all: &ConfigSet,
    atom: &mut impl FnMut(Token, Option<Token>) -> CfgTruth,
) -> CfgTruth {
    let mut listed = predicate.uncaptured().comma_separated();
    let (Some(tokens), None) = (listed.next().map(<[Token]>::uncaptured), listed.next()) else {
        return CfgTruth::unknown_in(all.clone());
    };
    let always = || CfgTruth::exactly(all.clone());
    let (first, rest) =
        (tokens.between(0, tokens.after(0)).uncaptured(), tokens.onward(tokens.after(0)));
    let [name @ Token { kind: TokenKind::Ident, .. }] = *first else {
        return CfgTruth::unknown_in(all.clone());
    };
    let is_list = rest.at(0).kind == TokenKind::Parentheses && rest.after(0) == rest.len();
    let parts = rest.inside(0).comma_separated();
    match (name.name, rest.onward(1).uncaptured()) {
        (ALL, _) if is_list => {
            parts.fold(always(), |so_far, part| so_far.and(&evaluate(part, all, atom)))
        }
        (ANY, _) if is_list => {
            parts.fold(CfgTruth::default(), |so_far, part| so_far.or(&evaluate(part, all, atom)))
        }
        (NOT, _) if is_list => always().and_not(&evaluate(rest.inside(0), all, atom)),
        (word::TRUE, _) if rest.is_empty() => always(),
        (word::FALSE, _) if rest.is_empty() => CfgTruth::default(),
        _ if rest.is_empty() => atom(name, None),
        (_, &[value]) if rest.name(0) == word::EQUALS && value.kind == TokenKind::Str => {
            atom(name, Some(value))
        }
        _ => CfgTruth::unknown_in(all.clone()),
    }
}

/// A `name`, or a `name = "value"`.
type CfgKey = (Name, Option<Name>);

/// What rustc and the rustflags set. Crates ask about the same few cfgs, so answers are shared.
pub struct TargetCfgs<'a> {
    pub universe: &'a TargetUniverse,
    pub known: Mutex<FxHashMap<CfgKey, Truth<VariantId>>>,
}

impl TargetCfgs<'_> {
    pub fn atom(&self, name: &str, value: Option<&str>) -> Truth<VariantId> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (Name::of(name), value.map(Name::of));
        known.entry(key).or_insert_with(|| self.universe.atom(name, value)).clone()
    }
}

/// The cfgs of one crate: the target's, its features, and those of its build script.
pub struct CrateCfgs<'a> {
    pub targets: &'a TargetCfgs<'a>,
    pub krate: &'a CrateToAnalyze,
    pub source_map: &'a SourceMap,
    pub all: ConfigSet,
    pub script_cfgs: ScriptCfgs,
    pub atoms: FxHashMap<CfgKey, CfgTruth>,
    /// The answers of [`CrateCfgs::may_have`].
    pub having: RefCell<FxHashMap<Name, ConfigSet>>,
}

impl CrateCfgs<'_> {
    pub fn evaluate(&mut self, predicate: &[Token]) -> CfgTruth {
        evaluate(predicate, &self.all.clone(), &mut |name, value| {
            let key = (name.name, value.map(|value| value.name));
            if let Some(known) = self.atoms.get(&key) {
                return known.clone();
            }
            let name = lexer::composed(&self.source_map.identifier(name.at)).into_owned();
            let value = value.map(|value| self.source_map.string(value.at));
            let truth = self.atom(&name, value.as_deref());
            self.atoms.entry(key).or_insert(truth).clone()
        })
    }

    pub fn atom(&self, name: &str, value: Option<&str>) -> CfgTruth {
        let features = &self.krate.features;
        let feature = features.binary_search_by_key(&value, |(own, _)| Some(own));
        let feature = feature.ok().map(|id| &features[id]);
        let given = match (name, feature) {
            ("feature", Some((_, on))) => CfgTruth::exactly(on.clone()),
            ("proc_macro", _) if self.krate.is_proc_macro => CfgTruth::exactly(self.all.clone()),
            ("test", _) if self.krate.is_test && value.is_none() => {
                CfgTruth::exactly(self.all.clone())
            }
            ("debug_assertions", _) => self.of_target(name, value),
            // A profile can turn unwinding into aborting, but not the reverse.
            ("panic", _) if value == Some("abort") => {
                CfgTruth { maybe: self.all.clone(), ..self.of_target(name, value) }
            }
            ("panic", _) => CfgTruth::unknown_in(self.of_target(name, value).maybe),
            _ if UNKNOWABLE.contains(&name) => CfgTruth::unknown_in(self.all.clone()),
            _ => self.of_target(name, value),
        };
        given.or(&self.script_cfgs.sets(name, value, feature.is_some()))
    }

    pub fn of_target(&self, name: &str, value: Option<&str>) -> CfgTruth {
        let truth = self.targets.atom(name, value);
        CfgTruth::of(&self.all, |config| truth.at(self.krate.configs[config].target))
    }

    /// Where the target may have one of these cfgs, each written `name` or `name=value`.
    pub fn may_have(&self, any_of: &[&str]) -> ConfigSet {
        let mut having = self.having.borrow_mut();
        any_of.iter().fold(ConfigSet::default(), |so_far, cfg| {
            let (name, value) = cfg.split_once('=').map_or((*cfg, None), |(n, v)| (n, Some(v)));
            so_far
                | having.entry(Name::of(cfg)).or_insert_with(|| self.of_target(name, value).maybe)
        })
    }

    /// Where one of the rustflags holds one of these texts, or names a file of more flags.
    pub fn with_flag(&self, texts: &[&str]) -> ConfigSet {
        let is_meant =
            |flag: &String| flag.starts_with('@') || texts.iter().any(|text| flag.contains(text));
        self.krate.configs_where(|config| {
            self.targets.universe.variant(config.target).flags.iter().any(is_meant)
        })
    }

    pub fn without_std(&self) -> ConfigSet {
        self.krate.configs_where(|config| {
            self.targets.universe.variant(config.target).spec.metadata.std == Some(false)
        })
    }
}
