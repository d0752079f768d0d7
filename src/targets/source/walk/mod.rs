//! The walk of one crate, for all of its configurations at once.
//!
//! 1. **Definitions.** From the root file, [`modules`], [`items`] and [`types`] put every name into a
//!    [`DefMap`], with the condition that [`attributes`] works out for it. A macro call is expanded
//!    where it stands, or deferred if its macro is not known yet. Each item's code is [`postponed`].
//! 2. **Deferred macros.** [`macro_calls`] retries those calls until none gets further. Any that is
//!    left makes its module opaque: it may define any name.
//! 3. **Uses.** Now that every name is known, the imports are resolved, and [`signatures`] and
//!    [`code`] scan the postponed items. [`path_uses`] proves that a path leads nowhere.
//!
//! The other proofs are in [`checks`], and are called from whichever phase meets their
//! syntax. All of them end in [`proofs`].
//!
//! In the crate below, `start` is a proof for Windows. `trace` is not,
//! since the profile decides whether it is compiled. One call of an unknown macro beside them would
//! end the proof, because that might define `sys`.
//!
//! ```text
//! #[cfg(unix)] mod sys { pub fn open() {} }
//! #[cfg(debug_assertions)] pub fn trace() { sys::open() }
//! pub fn start() { sys::open() }
//! ```

mod attributes;
mod branches;
mod checks;
mod code;
mod items;
mod macro_calls;
mod modules;
mod path_uses;
mod postponed;
mod proofs;
mod signatures;
mod types;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use typed_index_collections::TiVec;

use super::analysis::CrateAnalysis;
use super::cfg::{CrateCfgs, TargetCfgs};
use super::conditions::{CfgTruth, Condition};
use super::configs::ConfigSet;
use super::crates::{CrateId, CrateToAnalyze};
use super::macros::Fuel;
use super::names::stdlib::COMPARE_AND_SWAP;
use super::names::{
    DefMap, DefMapProvider, ForeignCache, ImportCache, ModuleId, Resolution, Resolver,
};
use super::proof::ProofKind;
use super::script;
use super::source_map::{SourceFile, SourceMap};
use crate::project::syntax::BytePos;
use crate::project::syntax::impl_header::ImplHeader;
use macro_calls::{DeferredCall, TextualMacro, TextualMacroId};
use modules::{ModuleDir, ModuleDirId};
use path_uses::{LocalScope, PathUse};
use postponed::Postponed;

/// The tokens that one crate's files and macros may take. The largest bindings need a tenth.
const CRATE_FUEL: usize = 100_000_000;

/// How deep modules, macros and groups may nest in all.
const DEEPEST_WALK: u16 = 1000;

/// Where some tokens stand.
#[derive(Clone, Copy, Debug)]
struct WalkContext {
    module: ModuleId,
    /// Where they are compiled.
    when: Condition,
    dir: ModuleDirId,
    depth: u16,
    /// Whether a `cfg` governs them.
    is_gated: bool,
    /// Whether they lie inside a function, a type or an `impl`.
    in_code: bool,
    /// The outermost macro call that they came from.
    call: Option<BytePos>,
    /// The body of the fallback rule that they came from, with no `cfg` since.
    fallback: Option<(BytePos, BytePos)>,
    /// The crate of the `local_inner_macros` macro that they came from.
    inner_macros_crate: Option<CrateId>,
}

type LastCheck = Box<dyn FnOnce(&mut CrateWalker<'_>)>;

struct CrateWalker<'a> {
    id: CrateId,
    krate: &'a CrateToAnalyze,
    provider: &'a dyn DefMapProvider,
    source_map: &'a SourceMap,
    /// Otherwise it finds only what other crates can see.
    reads_code: bool,
    crate_cfgs: CrateCfgs<'a>,
    foreign: ForeignCache,
    imports: ImportCache,
    names_atomics: ConfigSet,
    def_map: DefMap,
    analysis: CrateAnalysis,
    fuel: Fuel,
    /// The fuel that the macro call under way must leave.
    reserve: usize,
    files: Vec<Arc<SourceFile>>,
    dirs: TiVec<ModuleDirId, ModuleDir>,
    /// Every `macro_rules!` so far, and the latest of those in scope.
    macros: TiVec<TextualMacroId, TextualMacro>,
    textual_scope: Option<TextualMacroId>,
    /// The modules whose `macro_rules!` may stay in scope after their end.
    macro_use_modules: Vec<ModuleId>,
    /// What each macro path resolved to, by its scope, its digest and its condition.
    macro_paths: FxHashMap<(ModuleId, u64, Condition), Resolution>,
    /// `None` once no call is deferred any more.
    deferred: Option<Vec<DeferredCall>>,
    postponed: Postponed,
    locals: LocalScope,
    /// Those of the items that are being read, the innermost last.
    path_uses: Vec<PathUse>,
    /// The paths that need no second look, keyed like `macro_paths`.
    checked: FxHashSet<(ModuleId, u64, Condition)>,
    /// The innermost `impl` around the code that is being read.
    enclosing_impl: Option<Rc<ImplHeader>>,
    last_checks: Vec<LastCheck>,
    /// The crate's first `no_std`, whether or not it applies.
    no_std_at: Option<BytePos>,
    /// Where the target has no atomic compare-and-swap.
    without_cas: ConfigSet,
    /// Where the crate may ask for unstable features, which lift some limits.
    unstable: Condition,
}

pub fn analyze(
    targets: &TargetCfgs<'_>,
    source_map: &SourceMap,
    provider: &dyn DefMapProvider,
    id: CrateId,
    reads_code: bool,
) -> (DefMap, CrateAnalysis) {
    let (krate, mut analysis) = (&provider.crates()[id], CrateAnalysis::default());
    let (all, (script_cfgs, atoms, having)) = (krate.all(), Default::default());
    let mut crate_cfgs = CrateCfgs { targets, krate, source_map, all, script_cfgs, atoms, having };
    script::analyze(&mut crate_cfgs, &mut analysis);
    let mut walk = CrateWalker {
        id,
        krate,
        provider,
        source_map,
        reads_code,
        without_cas: &krate.all() - &crate_cfgs.may_have(COMPARE_AND_SWAP.cfgs),
        crate_cfgs,
        foreign: ForeignCache::default(),
        imports: ImportCache::default(),
        names_atomics: ConfigSet::default(),
        def_map: DefMap::new(krate.all()),
        analysis,
        fuel: Fuel(CRATE_FUEL),
        reserve: 0,
        files: Vec::new(),
        dirs: TiVec::new(),
        macros: TiVec::new(),
        textual_scope: None,
        macro_use_modules: Vec::new(),
        macro_paths: FxHashMap::default(),
        deferred: Some(Vec::new()),
        postponed: Postponed::default(),
        locals: LocalScope::default(),
        path_uses: Vec::new(),
        checked: FxHashSet::default(),
        enclosing_impl: None,
        last_checks: Vec::new(),
        no_std_at: None,
        unstable: Condition::NEVER,
    };
    walk.def_map.adds_crate_folder = walk.crate_cfgs.script_cfgs.adds_crate_folder(&krate.all());
    walk.crate_root();
    walk.expand_deferred();
    if reads_code {
        walk.check_uses();
    }
    if krate.is_local {
        walk.analysis.branches = walk.branches();
    }
    (walk.def_map, walk.analysis)
}

impl CrateWalker<'_> {
    fn check_uses(&mut self) {
        // What was resolved so far saw only a part of the definitions.
        self.resolver().forget_own_imports();
        self.macro_paths.clear();
        self.check_imports(0.into());
        // Where the crate needs `std` or stops on purpose, no use could give a better proof.
        let unsettled = self.analysis.unproved(ProofKind::ScriptFails, &self.krate.all());
        let mut module: ModuleId = DefMap::ROOT;
        for (item, context, textual_scope) in std::mem::take(&mut self.postponed).iter() {
            // A module's items mostly come together, and a small set is a quick one.
            if std::mem::replace(&mut module, context.module) != module {
                self.checked.clear();
                self.checked.shrink_to(256);
            }
            if self.truth(context).surely.intersects(&unsettled) {
                self.textual_scope = textual_scope;
                self.local_item(&item, WalkContext { in_code: true, ..context });
            }
        }
        std::mem::take(&mut self.last_checks).into_iter().for_each(|check| check(self));
    }

    /// Puts off a check until all that may supply its name is known.
    fn after_the_walk(&mut self, check: impl FnOnce(&mut CrateWalker<'_>) + 'static) {
        self.last_checks.push(Box::new(check));
    }

    fn resolver(&mut self) -> Resolver<'_> {
        let CrateWalker { def_map: own, crate_cfgs, foreign, imports, names_atomics, .. } = self;
        let (id, provider) = (self.id, self.provider);
        Resolver { id, own, crate_cfgs, provider, foreign, imports, names_atomics }
    }

    #[inline]
    fn truth(&self, context: WalkContext) -> &CfgTruth {
        &self.def_map.conditions[context.when]
    }

    fn narrowed(&mut self, context: WalkContext, condition: Condition) -> WalkContext {
        WalkContext { when: self.def_map.conditions.and(context.when, condition), ..context }
    }

    /// The context of what lies one level further in; `None` past the limits, which is unknown.
    #[inline]
    fn deeper(&mut self, context: WalkContext) -> Option<WalkContext> {
        if context.depth < DEEPEST_WALK && self.fuel.spend(1).is_some() {
            return Some(WalkContext { depth: context.depth + 1, ..context });
        }
        self.unknown(None, "a part of the crate is too large or too deeply nested");
        self.mark_opaque(context);
        None
    }
}
