//! The walk of one crate, for all of its configurations at once.
//!
//! 1. **Definitions.** From the root file, [`modules`], [`items`] and [`types`] put every name into a
//!    [`DefMap`], with the condition that [`attributes`] works out for it. A macro call is expanded
//!    where it stands, or deferred if its macro is not known yet. Each item's code is postponed.
//! 2. **Deferred macros.** [`macro_calls`] retries those calls until none gets further. Any that is
//!    left makes its module opaque: it may define any name.
//! 3. **Uses.** Now that every name is known, the imports are resolved, and [`signatures`] and
//!    [`code`] scan the postponed items. [`path_uses`] proves that a path leads nowhere.
//!
//! The other proofs are in [`checks`], and are called from whichever phase meets their
//! syntax. All of them end in [`proofs`].

mod attributes;
mod branches;
mod checks;
mod code;
mod items;
mod macro_calls;
mod modules;
mod path_uses;
mod proofs;
mod signatures;
mod types;

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use typed_index_collections::{TiSlice, TiVec};

use super::analysis::CrateAnalysis;
use super::cfg::{CrateCfgs, TargetCfgs};
use super::conditions::{CfgTruth, Condition};
use super::configs::ConfigSet;
use super::crates::{CrateId, CrateToAnalyze};
use super::macros::Fuel;
use super::names::{DefMap, DefMapProvider, ModuleId, Resolution, Resolver};
use super::proof::ProofKind;
use super::reader::FileReader;
use super::script;
use super::source_map::{SourceFile, SourceMap};
use super::syntax::impl_header::ImplHeader;
use super::syntax::{BytePos, Token};
use checks::AssociatedUse;
use macro_calls::{DeferredCall, TextualMacro, TextualMacroId};
use modules::{ModuleDir, ModuleDirId};
use path_uses::LocalScope;

/// The tokens that one crate's files and macros may take. The largest bindings need a tenth.
const CRATE_FUEL: usize = 100_000_000;

/// How deep modules, macros and groups may nest in all.
const DEEPEST_WALK: u16 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WalkMode {
    /// Only what other crates can see.
    DefsOnly,
    Full,
}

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

/// An item whose code is read once every name is known.
struct PostponedItem {
    tokens: Range<usize>,
    context: WalkContext,
    textual_scope: Option<TextualMacroId>,
}

struct CrateWalker<'a> {
    id: CrateId,
    krate: &'a CrateToAnalyze,
    crates: &'a TiSlice<CrateId, CrateToAnalyze>,
    source_map: &'a SourceMap,
    mode: WalkMode,
    reader: FileReader<'a>,
    resolver: Resolver<'a>,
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
    postponed: Vec<PostponedItem>,
    postponed_tokens: Vec<Token>,
    locals: LocalScope,
    /// The paths that need no second look, keyed like `macro_paths`.
    checked: FxHashSet<(ModuleId, u64, Condition)>,
    /// The innermost `impl` around the code that is being read.
    enclosing_impl: Option<Rc<ImplHeader>>,
    /// These three wait for the end of the walk, when all that may supply their names is known.
    atomic_calls: Vec<(Token, WalkContext)>,
    associated_uses: Vec<AssociatedUse>,
    std_macro_calls: Vec<(Token, ModuleId, WalkContext)>,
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
    mode: WalkMode,
) -> (DefMap, CrateAnalysis) {
    let crates = provider.crates();
    let krate = &crates[id];
    let mut reader = FileReader { source_map, seen: Vec::new() };
    let mut analysis = CrateAnalysis::new(krate.configs.len());
    let mut crate_cfgs = CrateCfgs::new(targets, krate, source_map);
    script::analyze(&mut crate_cfgs, &mut reader, &mut analysis);
    let mut walk = CrateWalker {
        id,
        krate,
        crates,
        source_map,
        mode,
        reader,
        without_cas: &krate.all() - &crate_cfgs.may_have(&["target_has_atomic=ptr"]),
        resolver: Resolver::new(crate_cfgs, provider, id),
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
        postponed: Vec::new(),
        postponed_tokens: Vec::new(),
        locals: LocalScope::default(),
        checked: FxHashSet::default(),
        enclosing_impl: None,
        atomic_calls: Vec::new(),
        associated_uses: Vec::new(),
        std_macro_calls: Vec::new(),
        no_std_at: None,
        unstable: Condition::NEVER,
    };
    walk.def_map.adds_crate_folder =
        walk.resolver.crate_cfgs.script_cfgs.adds_crate_folder(&krate.all());
    walk.crate_root();
    walk.expand_deferred();
    if mode == WalkMode::Full {
        walk.check_uses();
    }
    walk.finish()
}

impl CrateWalker<'_> {
    fn check_uses(&mut self) {
        // What was resolved so far saw only a part of the definitions.
        self.resolver.forget_own_imports();
        self.macro_paths.clear();
        self.check_imports(0.into());
        // Where the crate needs `std` or stops on purpose, no use could give a better proof.
        let unsettled = self.analysis.unproved(ProofKind::ScriptFails, &self.krate.all());
        let tokens = std::mem::take(&mut self.postponed_tokens);
        for item in std::mem::take(&mut self.postponed) {
            if self.truth(item.context).surely.intersects(&unsettled) {
                self.textual_scope = item.textual_scope;
                self.outermost_item(&tokens[item.tokens], item.context);
            }
        }
        self.check_std_macro_calls();
        self.check_associated_uses();
        self.check_atomic_calls();
    }

    fn finish(mut self) -> (DefMap, CrateAnalysis) {
        if self.krate.is_local {
            self.analysis.branches = self.branches();
        }
        self.analysis.files = self.reader.seen;
        (self.def_map, self.analysis)
    }

    fn truth(&self, context: WalkContext) -> &CfgTruth {
        &self.def_map.conditions[context.when]
    }

    fn narrowed(&mut self, context: WalkContext, condition: Condition) -> WalkContext {
        WalkContext { when: self.def_map.conditions.and(context.when, condition), ..context }
    }

    /// The context of what lies one level further in; `None` past the limits, which is unknown.
    fn deeper(&mut self, context: WalkContext) -> Option<WalkContext> {
        if context.depth < DEEPEST_WALK && self.fuel.spend(1).is_some() {
            return Some(WalkContext { depth: context.depth + 1, ..context });
        }
        self.unknown(None, "a part of the crate is too large or too deeply nested");
        self.mark_opaque(context);
        None
    }
}
