//! The walk of one crate: first its items, which fill the table of names, then the code that uses
//! those names.

mod attributes;
mod code;
mod invoke;
mod items;
mod mentions;
mod modules;
mod platform;
mod proofs;
mod signatures;

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::{Cases, Condition, Holds};
use super::cfg::{Configuration, TargetCfgs};
use super::macros::Fuel;
use super::names::{Dependencies, ModuleId, Resolution, Resolver, Table};
use super::proof::{ProofKind, Verdict};
use super::script;
use super::sources::{File, Reader, Sources};
use super::subject::{Subject, SubjectId};
use super::syntax::{Position, Token};
use invoke::{Deferred, TextualMacro};
use mentions::Function;
use modules::Folder;

/// The tokens that one crate's files and macros may take. The largest bindings need a tenth.
const CRATE_FUEL: usize = 100_000_000;

/// How deep modules, macros and groups may nest in all.
const DEEPEST_WALK: u16 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Only what other crates can see.
    Names,
    Everything,
}

/// Where some tokens stand.
#[derive(Clone, Copy, Debug)]
struct Context {
    module: ModuleId,
    when: Condition,
    /// An index into `Walk::folders`.
    folder: usize,
    depth: u16,
    /// Whether a `cfg` governs them.
    is_gated: bool,
    /// Whether they lie inside a function, a type or an `impl`.
    in_code: bool,
    /// The outermost macro call that they came from.
    call: Option<Position>,
    /// The body of the fallback rule that they came from, with no `cfg` since.
    fallback: Option<(Position, Position)>,
    /// The crate of the `local_inner_macros` macro that they came from.
    macro_home: Option<SubjectId>,
}

/// An item whose code is read once every name is known.
struct Postponed {
    tokens: Range<usize>,
    context: Context,
    textual: Option<usize>,
}

struct Walk<'a> {
    id: SubjectId,
    subject: &'a Subject,
    subjects: &'a [Subject],
    sources: &'a Sources,
    extent: Extent,
    reader: Reader<'a>,
    resolver: Resolver<'a>,
    table: Table,
    verdict: Verdict,
    fuel: Fuel,
    /// The fuel that the macro call under way must leave.
    reserve: usize,
    files: Vec<Arc<File>>,
    folders: Vec<Folder>,
    /// Every `macro_rules!` so far, and the latest of those in scope.
    macros: Vec<TextualMacro>,
    textual: Option<usize>,
    macro_paths: FxHashMap<(ModuleId, u64, Condition), Resolution>,
    deferred: Option<Vec<Deferred>>,
    postponed: Vec<Postponed>,
    postponed_tokens: Vec<Token>,
    function: Function,
    checked: FxHashSet<(ModuleId, u64, Condition)>,
    atomic_calls: Vec<(Token, Context)>,
    without_swap: Cases,
    /// Where the crate may ask for unstable features, which lift some limits.
    unstable: Condition,
}

pub fn analyze(
    targets: &TargetCfgs<'_>,
    sources: &Sources,
    dependencies: &dyn Dependencies,
    id: SubjectId,
    extent: Extent,
) -> (Table, Verdict) {
    let subjects = dependencies.subjects();
    let subject = &subjects[id];
    let mut reader = Reader { sources, seen: subject.can_change.then(Vec::new) };
    let mut verdict = Verdict { failures: vec![None; subject.cases.len()], ..Verdict::default() };
    let mut configuration = Configuration::new(targets, subject, sources);
    script::analyze(&mut configuration, &mut reader, &mut verdict);
    let mut walk = Walk {
        id,
        subject,
        subjects,
        sources,
        extent,
        reader,
        without_swap: &subject.all() - &configuration.may_have(&["target_has_atomic=ptr"]),
        resolver: Resolver::new(configuration, dependencies, id),
        table: Table::new(subject.all()),
        verdict,
        fuel: Fuel(CRATE_FUEL),
        reserve: 0,
        files: Vec::new(),
        folders: Vec::new(),
        macros: Vec::new(),
        textual: None,
        macro_paths: FxHashMap::default(),
        deferred: Some(Vec::new()),
        postponed: Vec::new(),
        postponed_tokens: Vec::new(),
        function: Function::default(),
        checked: FxHashSet::default(),
        atomic_calls: Vec::new(),
        unstable: Condition::NEVER,
    };
    walk.crate_root();
    walk.expand_deferred();
    if extent == Extent::Everything {
        walk.uses();
    }
    walk.finish()
}

impl Walk<'_> {
    fn uses(&mut self) {
        self.resolver.forget_own_imports();
        self.macro_paths.clear();
        self.check_imports(0);
        let unsettled = self.verdict.unproved(ProofKind::ScriptFails, 0..self.subject.cases.len());
        let unsettled: Cases = unsettled.into_iter().collect();
        let tokens = std::mem::take(&mut self.postponed_tokens);
        for item in std::mem::take(&mut self.postponed) {
            if self.holds(item.context).surely.meets(&unsettled) {
                self.textual = item.textual;
                self.outermost_item(&tokens[item.tokens], item.context);
            }
        }
        self.check_atomic_calls();
    }

    fn finish(mut self) -> (Table, Verdict) {
        self.verdict.files = self.reader.seen.unwrap_or_default();
        self.verdict.tested_features = self.resolver.configuration.tested_features();
        (self.table, self.verdict)
    }

    fn holds(&self, context: Context) -> &Holds {
        &self.table.conditions[context.when]
    }

    fn narrowed(&mut self, context: Context, condition: Condition) -> Context {
        Context { when: self.table.conditions.and(context.when, condition), ..context }
    }

    /// The context of what lies one level further in; `None` past the limits, which is unknown.
    fn deeper(&mut self, context: Context) -> Option<Context> {
        if context.depth < DEEPEST_WALK && self.fuel.spend(1).is_some() {
            return Some(Context { depth: context.depth + 1, ..context });
        }
        self.unknown(None, "a part of the crate is too large or too deeply nested");
        self.leave_open(context);
        None
    }
}
