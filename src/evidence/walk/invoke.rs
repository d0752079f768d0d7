//! Macros: defining them, finding the one that a call means, and walking what it expands to.

use std::sync::Arc;

use super::attributes::Attributes;
use super::mentions::digest;
use super::proofs::Claim;
use super::{Context, Walk};
use crate::evidence::cases::{Cases, Condition};
use crate::evidence::macros::{Fuel, Macro};
use crate::evidence::names::standard::{self, Place as Standard};
use crate::evidence::names::{Entity, Meaning, Namespace, Purpose, Resolution, Table};
use crate::evidence::proof::{ProofKind, quoted_message};
use crate::evidence::syntax::item::Item;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::{Kind, Name, Token, Trees as _, skim, word};

/// What one call may cost, with the calls inside it, beside a share for each of its tokens.
/// Calls in code matter less, and are many.
const ITEM_FUEL: usize = 1_000_000;
const CODE_FUEL: usize = 20_000;

const COMPILE_ERROR: Name = Name::of("compile_error");
const CFG_SELECT: Name = Name::of("cfg_select");
const GLOBAL_ASM: Name = Name::of("global_asm");
const INCLUDE: Name = Name::of("include");
const THREAD_LOCAL: Name = Name::of("thread_local");

/// Where a macro is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Item,
    /// In an `impl` or a trait.
    Associated,
    Statement,
    /// In an expression or a type.
    Inline,
}

/// A link in the chain of `macro_rules!` that are in scope, latest first.
pub struct TextualMacro {
    name: Name,
    index: u32,
    when: Condition,
    previous: Option<usize>,
}

/// A call whose macro may yet be imported or exported further down.
pub struct Deferred {
    path: Path,
    arguments: Vec<Token>,
    context: Context,
    textual: Option<usize>,
}

impl Walk<'_> {
    pub(super) fn macro_rules(
        &mut self,
        item: &Item<'_>,
        attributes: &Attributes,
        context: Context,
    ) {
        let definition = Macro::parse(
            item.body.unwrap_or_default(),
            self.subject.edition,
            self.id as u32,
            attributes.calls_home,
        );
        let index = self.table.macros.len() as u32;
        self.table.macros.push(Arc::new(definition));
        let previous = self.textual.replace(self.macros.len());
        self.macros.push(TextualMacro {
            name: item.name.name,
            index,
            when: context.when,
            previous,
        });
        let exported = self.narrowed(context, attributes.macro_export);
        if exported.when != Condition::NEVER {
            let root = Context { module: Table::ROOT, in_code: false, ..exported };
            self.define(item.name, Entity::Macro(index), true, root);
        }
    }

    /// Defines `name` as the `macro_rules!` that `path` names, if there is one.
    pub(super) fn import_macro(
        &mut self,
        path: &Path,
        name: Token,
        item: &Item<'_>,
        context: Context,
    ) -> bool {
        let (candidates, _) = self.textual_macros(path.first().name, context);
        for &(index, context) in &candidates {
            self.define(name, Entity::Macro(index), item.is_public, context);
        }
        !candidates.is_empty()
    }

    /// The definitions in scope with where each one applies, and the cases that have none.
    fn textual_macros(&mut self, name: Name, context: Context) -> (Vec<(u32, Context)>, Cases) {
        let (mut found, mut undecided) = (Vec::new(), context.when);
        let mut uncovered = self.holds(context).maybe.clone();
        let mut link = self.textual;
        while let Some(candidate) = link.map(|link| &self.macros[link]) {
            link = candidate.previous;
            if candidate.name != name {
                continue;
            }
            let conditions = &mut self.table.conditions;
            let when = conditions.and(undecided, candidate.when);
            found.extend(
                (when != Condition::NEVER)
                    .then_some((candidate.index, Context { when, ..context })),
            );
            uncovered -= &conditions[candidate.when].maybe;
            undecided = conditions.and_not(undecided, candidate.when);
            if undecided == Condition::NEVER {
                break;
            }
        }
        (found, uncovered)
    }

    pub(super) fn invoke(
        &mut self,
        path: &Path,
        arguments: &[Token],
        place: Place,
        context: Context,
    ) {
        let mut context = context;
        if path.is_single() {
            let (candidates, uncovered) = self.textual_macros(path.first().name, context);
            for (index, context) in candidates {
                let definition = Arc::clone(&self.table.macros[index as usize]);
                self.expand(&definition, path, arguments, place, context);
            }
            context.when = self.table.conditions.within(context.when, &uncovered);
        }
        if context.when == Condition::NEVER {
            return;
        }
        let rest = self.invoke_by_path(path, arguments, place, context);
        match &mut self.deferred {
            _ if rest.when == Condition::NEVER => {}
            Some(deferred) if place == Place::Item => {
                let (path, arguments) = (path.clone(), arguments.to_vec());
                deferred.push(Deferred { path, arguments, context: rest, textual: self.textual });
            }
            _ => self.unexpanded(path, arguments, place, rest),
        }
    }

    /// Retries the calls whose macros were not known yet, until none gets further.
    pub(super) fn expand_deferred(&mut self) {
        let mut has_advanced = true;
        while has_advanced {
            has_advanced = false;
            for mut call in self.deferred.replace(Vec::new()).unwrap_or_default() {
                self.textual = call.textual;
                let rest =
                    self.invoke_by_path(&call.path, &call.arguments, Place::Item, call.context);
                has_advanced |= rest.when != call.context.when;
                call.context = rest;
                if rest.when != Condition::NEVER {
                    self.deferred.get_or_insert_default().push(call);
                }
            }
        }
        for call in self.deferred.take().unwrap_or_default() {
            self.unexpanded(&call.path, &call.arguments, Place::Item, call.context);
        }
    }

    /// Gives the context of the cases in which no macro was found.
    fn invoke_by_path(
        &mut self,
        path: &Path,
        arguments: &[Token],
        place: Place,
        context: Context,
    ) -> Context {
        let resolution = self.resolve_macro(path, context);
        let mut rest = self.holds(context).maybe.clone();
        for (meaning, cases) in &resolution.meanings {
            // Where two meanings may apply, neither surely does.
            let is_rival =
                |(other, theirs): &(Meaning, Cases)| other != meaning && theirs.meets(cases);
            let mut inner =
                Context { when: self.table.conditions.within(context.when, cases), ..context };
            if resolution.meanings.iter().any(is_rival) {
                inner = self.narrowed(inner, Condition::UNKNOWN);
            }
            match *meaning {
                Meaning::Macro(subject, index) => {
                    let definition = self.resolver.macro_at(&self.table, subject, index);
                    self.expand(&definition, path, arguments, place, inner);
                }
                Meaning::Standard(Standard::Other(name)) => {
                    self.standard_macro(name, path, arguments, place, inner);
                }
                _ => continue,
            }
            rest -= cases;
        }
        Context { when: self.table.conditions.within(context.when, &rest), ..context }
    }

    fn resolve_macro(&mut self, path: &Path, context: Context) -> Resolution {
        let scope = self.function.block.filter(|_| context.in_code).unwrap_or(context.module);
        let home = context.macro_home.filter(|_| path.is_single());
        let key = (scope, digest(path) ^ home.map_or(0, |home| home as u64 + 1), context.when);
        if let Some(known) = self.macro_paths.get(&key) {
            return known.clone();
        }
        let is_final = self.deferred.is_none();
        if !is_final {
            self.resolver.forget_own_imports();
        }
        let wanted = self.holds(context).maybe.clone();
        let mut found = Resolution::default();
        if let Some(home) = home {
            let sought = (path.first().name, Namespace::Macro);
            self.resolver.look_in(
                &self.table,
                self.id,
                (home, Table::ROOT),
                sought,
                &wanted,
                &mut found,
            );
        }
        if found.meanings.is_empty() {
            let origin = ((self.id, scope), Purpose::Mention);
            found = self.resolver.resolve(&self.table, origin, path, Namespace::Macro, &wanted);
        }
        let is_known = |(meaning, _): &(Meaning, Cases)| *meaning != Meaning::Unknown;
        let is_settled = found.found() == wanted && found.meanings.iter().all(is_known);
        if scope == context.module && (is_final || is_settled) {
            self.macro_paths.insert(key, found.clone());
        }
        found
    }

    fn expand(
        &mut self,
        definition: &Macro,
        path: &Path,
        arguments: &[Token],
        place: Place,
        context: Context,
    ) {
        let (is_outermost, before) = (context.call.is_none(), self.fuel.0);
        let allowance = if place == Place::Item {
            ITEM_FUEL + 200 * arguments.len()
        } else {
            CODE_FUEL + 20 * arguments.len()
        };
        let reserve =
            if is_outermost { self.fuel.0.saturating_sub(allowance) } else { self.reserve };
        let outer_reserve = std::mem::replace(&mut self.reserve, reserve);
        let mut fuel = Fuel(self.fuel.0.saturating_sub(reserve));
        let expansion = definition.expand(arguments, &mut fuel);
        self.fuel.0 = self.fuel.0.min(reserve + fuel.0);
        if let Some(expansion) = expansion {
            let context = Context {
                call: context.call.or(Some(path.last().at)),
                fallback: expansion.fallback.map(std::ops::RangeInclusive::into_inner),
                macro_home: definition.calls_home.then_some(definition.home as usize),
                ..context
            };
            self.walk_as(place, &expansion.tokens, context);
        } else {
            self.unexpanded(path, arguments, place, context);
        }
        if is_outermost {
            self.reserve = outer_reserve.saturating_sub(before - self.fuel.0);
        }
    }

    fn walk_as(&mut self, place: Place, tokens: &[Token], context: Context) {
        match place {
            Place::Item => self.items(tokens, context),
            Place::Associated => self.associated_items(tokens, context),
            Place::Statement => self.statements(tokens, context),
            Place::Inline => self.code(tokens, context),
        }
    }

    fn unexpanded(&mut self, path: &Path, arguments: &[Token], place: Place, context: Context) {
        if place == Place::Item {
            let name = self.sources.identifier(path.last().at);
            self.unknown(
                Some(context.call.unwrap_or(path.last().at)),
                &format!("`{name}!` was not expanded"),
            );
        } else {
            self.bind_all(arguments, context);
        }
        if matches!(place, Place::Item | Place::Statement) {
            self.leave_open(context);
        }
        if !path.is_single() {
            self.check_macro_path(path, context);
        }
    }

    fn standard_macro(
        &mut self,
        name: Name,
        path: &Path,
        arguments: &[Token],
        place: Place,
        context: Context,
    ) {
        self.check_standard_macro(name, path.last(), arguments, context);
        match name {
            COMPILE_ERROR => self.compile_error(path.last(), arguments, context),
            CFG_SELECT => self.cfg_select(arguments, place, context),
            INCLUDE => match self.included(path.last(), arguments, context) {
                Some((tokens, context)) => self.walk_as(place, &tokens, context),
                None if place == Place::Inline => {}
                None => self.leave_open(context),
            },
            THREAD_LOCAL => self.walk_as(place, arguments, context),
            GLOBAL_ASM => {}
            _ if place == Place::Item && standard::OTHER_MACROS.contains(&name) => {}
            _ if place == Place::Item => self.leave_open(context),
            _ if standard::EXPRESSION_MACROS.contains(&name) => self.code(arguments, context),
            _ => self.bind_all(arguments, context),
        }
    }

    fn compile_error(&mut self, name: Token, arguments: &[Token], context: Context) {
        if context.fallback.is_some_and(|(first, last)| (first..=last).contains(&name.at)) {
            return;
        }
        let text = |(index, token): (usize, &Token)| {
            let text = self.sources.string(token.at);
            let is_variable = index >= 3 && arguments.name(index - 3) == Name::of("env");
            if is_variable { format!("${{{text}}}") } else { text }
        };
        let texts = arguments.iter().enumerate().filter(|(_, token)| token.kind == Kind::Text);
        let message: String = texts.map(text).collect();
        let reason = format!("it stops with {}", quoted_message(&message));
        let mut claim =
            Claim::new(ProofKind::CompileError, reason, name.at, "this is active there");
        claim.message = Some(message);
        self.prove(claim, &self.holds(context).surely.clone(), context);
    }

    fn cfg_select(&mut self, arms: &[Token], place: Place, context: Context) {
        let (mut index, mut undecided) = (0, context.when);
        while index < arms.len() {
            let arrow = arms.seek(index, |token| token.name == word::FAT_ARROW);
            let holds = match arms.between(index, arrow) {
                [only] if only.name == word::UNDERSCORE => Condition::ALWAYS,
                predicate => self.predicate(predicate),
            };
            let (body, end) = if arms.at(arrow + 1).kind == Kind::Braces {
                (arms.inside(arrow + 1), arms.after(arrow + 1))
            } else {
                let end = skim::expression_end(arms, arrow + 1).unwrap_or(arms.len());
                (arms.between(arrow + 1, end), end)
            };
            let when = self.table.conditions.and(undecided, holds);
            let place = if place == Place::Inline { Place::Statement } else { place };
            self.walk_as(place, body, Context { when, is_gated: true, fallback: None, ..context });
            undecided = self.table.conditions.and_not(undecided, holds);
            index = end + usize::from(arms.name(end) == word::COMMA);
        }
    }
}
