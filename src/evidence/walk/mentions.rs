//! The paths that a crate uses, and the proof that one of them leads nowhere.

use rustc_hash::FxHashMap;

use super::proofs::Claim;
use super::{Context, Walk};
use crate::evidence::cases::{Cases, Condition};
use crate::evidence::names::{Gap, ModuleId, Namespace, Purpose, standard};
use crate::evidence::proof::ProofKind;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::{Kind, Name, Position, Token, word};

/// What is local to one item. Nothing leaves scope before the item ends, which can only hide a gap.
#[derive(Default)]
pub struct Function {
    /// Holds the items inside it.
    pub block: Option<ModuleId>,
    /// Variables and generics, with the place of the first binding.
    bound: FxHashMap<Name, (Condition, Position)>,
    mentions: Vec<Mention>,
    first_import: usize,
    /// False for a module, an `impl` or a trait, whose items have a scope each.
    is_body: bool,
}

struct Mention {
    path: Path,
    /// It cannot be a variable whose binding was overlooked.
    is_plain: bool,
    context: Context,
}

pub fn digest(path: &Path) -> u64 {
    let start = u64::from(path.is_global) + 2 * u64::from(path.first().old_edition);
    let mix = |hash: u64, segment: &Token| {
        (hash ^ segment.name.0).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    path.segments.iter().fold(start, mix)
}

impl Walk<'_> {
    /// Starts an item inside the present one, and gives what `leave_function` needs.
    pub(super) fn enter_function(&mut self, is_body: bool) -> Option<Function> {
        // The methods of an `impl` inside a function share that function's items.
        if self.function.is_body {
            return None;
        }
        let first_import = self.table.imports.len();
        let inner = Function {
            bound: self.function.bound.clone(),
            first_import,
            is_body,
            ..Function::default()
        };
        Some(std::mem::replace(&mut self.function, inner))
    }

    pub(super) fn leave_function(&mut self, outer: Option<Function>) {
        let Some(outer) = outer else { return };
        let inner = std::mem::replace(&mut self.function, outer);
        if inner.block.is_some() {
            self.resolver.forget_imports(inner.first_import..self.table.imports.len());
            self.check_imports(inner.first_import);
        }
        for mention in &inner.mentions {
            self.check_mention(mention, &inner);
        }
    }

    /// Binds every name in these tokens.
    pub(super) fn bind_all(&mut self, tokens: &[Token], context: Context) {
        for token in tokens.iter().filter(|token| token.kind == Kind::Word) {
            let (when, _) =
                self.function.bound.entry(token.name).or_insert((context.when, token.at));
            *when = self.table.conditions.or(*when, context.when);
        }
    }

    pub(super) fn mention(&mut self, path: Path, is_plain: bool, context: Context) {
        let first = path.first().name;
        let is_bound =
            self.function.bound.get(&first).is_some_and(|(when, _)| *when == context.when);
        let is_settled = is_bound && path.is_single()
            || first == word::SELF_TYPE
            || path.segments.is_empty()
            || standard::PRIMITIVES.contains(&first);
        if !is_settled && !self.holds(context).surely.is_empty() {
            self.function.mentions.push(Mention { path, is_plain, context });
        }
    }

    fn check_mention(
        &mut self,
        Mention { path, is_plain, context }: &Mention,
        function: &Function,
    ) {
        let first = path.first();
        let mut wanted = self.holds(*context).surely.clone();
        // A variable does not hide a module, but a generic may be spelt in either case.
        let binding = function.bound.get(&first.name).filter(|_| !path.is_global);
        let is_local = path.is_single() || first.capitalised;
        if let Some((when, _)) = binding.filter(|_| is_local) {
            wanted -= &self.table.conditions[*when].maybe;
        }
        let scope = function.block.unwrap_or(context.module);
        let key = (scope, digest(path) ^ u64::from(*is_plain), context.when);
        if wanted.is_empty() || binding.is_none() && !self.checked.insert(key) {
            return;
        }
        let origin = ((self.id, scope), Purpose::Mention);
        for mut gap in
            self.resolver.resolve(&self.table, origin, path, Namespace::Any, &wanted).gaps
        {
            match binding {
                Some(_) if !is_local && gap.segment == 0 => continue,
                Some((_, at)) if path.is_single() => gap.trace.definition = Some(*at),
                _ => {}
            }
            self.report_gap(path, gap, *is_plain, context.call);
        }
    }

    /// Checks the imports from this index on.
    pub(super) fn check_imports(&mut self, first: usize) {
        for index in first..self.table.imports.len() {
            for gap in self.resolver.gaps_of_import(&self.table, index as u32) {
                let path = self.table.imports[index].path.clone();
                self.report_gap(&path, gap, true, self.table.imports[index].call);
            }
        }
    }

    /// Checks the modules on the way to a macro that was not found.
    pub(super) fn check_macro_path(&mut self, path: &Path, context: Context) {
        let mut modules = path.clone();
        modules.segments.pop();
        if context.in_code {
            self.mention(modules, true, context);
        }
    }

    fn report_gap(&mut self, path: &Path, gap: Gap, is_plain: bool, call: Option<Position>) {
        let Gap { cases, segment, trace, need, within } = gap;
        let is_named = trace.is_named();
        let cases: Cases = if is_named || need.is_some() { cases } else { &cases - &trace.derived };
        if !(is_named || need.is_some() || trace.varies && is_plain) {
            return;
        }
        let kind = match need {
            Some(need) => need.kind(),
            None if within == self.id => ProofKind::ConfiguredOut,
            None => ProofKind::DependencyItem,
        };
        if self.verdict.unproved(kind, cases.iter()).is_empty() {
            return;
        }
        let segments = path.segments[..=segment].iter();
        let name =
            segments.map(|token| self.sources.spelling(token.at)).collect::<Vec<_>>().join("::");
        let (reason, label) = match need {
            Some(need) => {
                (format!("it uses `{name}`, which {}", need.explanation()), "missing there")
            }
            None if within != self.id => {
                let owner = &self.subjects[within].name;
                (format!("it uses `{name}`, which `{owner}` does not have there"), "missing there")
            }
            None if trace.is_dependency => (
                format!("it uses `{name}`, which is not among its dependencies there"),
                "missing there",
            ),
            None => {
                (format!("it uses `{name}`, which is configured out there"), "not defined there")
            }
        };
        let mut claim = Claim::new(kind, reason, path.segments[segment].at, label);
        claim.related =
            trace.definition.filter(|_| need.is_none()).map(|at| (at, "configured out"));
        claim.lacking = (kind == ProofKind::DependencyItem).then_some(within);
        self.prove_at(claim, &cases, call);
    }
}
