//! Follows a build script's `main` for one configuration, as far as its branches can be decided.
//!
//! Whatever is not understood is skipped. That leaves what follows sure to be reached, or the
//! script to have failed already, unless the skipped code could return.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::values::{self, ScriptValue};
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::word::{self, names};
use crate::project::syntax::{BytePos, Name, Token, TokenKind, TokenTrees as _, attribute, skim};
use crate::targets::source::cfg::{self, CrateCfgs};
use crate::targets::source::configs::ConfigId;
use crate::targets::source::macros::Fuel;
use crate::targets::source::proof::{Proof, ProofKind};
use crate::targets::source::source_map::SourceFile;

const FUEL: usize = 200_000;
const DEEPEST_CALL: usize = 8;
const MAX_ITEMS: usize = 500;

/// What is known of one run of the script.
#[derive(Debug, Default)]
pub struct ScriptRun {
    pub failure: Option<Proof>,
    /// Lines that are surely printed.
    pub printed: Vec<String>,
    /// Other macros that are surely called.
    pub calls: Vec<BytePos>,
    skipped: Vec<RangeInclusive<BytePos>>,
}

impl ScriptRun {
    pub fn skips(&self, at: BytePos) -> bool {
        self.skipped.iter().any(|range| range.contains(&at))
    }
}

pub struct ParsedScript<'a> {
    pub file: &'a SourceFile,
    /// The functions and constants of the root file, and whether each is used only once.
    items: Vec<(Item<'a>, bool)>,
    /// Some code may end the script with success from anywhere, or change what Cargo told it.
    is_unpredictable: bool,
    has_returning_macro: bool,
    /// `env` may be something other than the standard library's.
    pub has_own_env: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reachability {
    #[default]
    Sure,
    Maybe,
    Never,
}

/// The state of one function call.
#[derive(Default)]
pub struct Frame {
    pub variables: Vec<(Name, ScriptValue)>,
    pub reachability: Reachability,
    /// `Unknown` once the function may have returned.
    pub returned: Option<ScriptValue>,
    pub depth: usize,
    /// Nothing else calls this function, so a branch that is not taken now is never taken.
    pub is_only_call: bool,
}

pub struct Interpreter<'a, 'p> {
    pub script: &'a ParsedScript<'p>,
    pub crate_cfgs: &'a CrateCfgs<'a>,
    pub config: ConfigId,
    pub frame: Frame,
    pub run: ScriptRun,
    pub fuel: Fuel,
    pub nesting: usize,
}

impl<'a> ParsedScript<'a> {
    pub fn new(files: &'a [(Arc<SourceFile>, Vec<Token>)]) -> ParsedScript<'a> {
        let (file, tokens) = &files[0];
        let everything = || files.iter().flat_map(|(_, tokens)| tokens.windows(3));
        // The definition is the first occurrence of the name, and its one use the second.
        let is_used_once = |name: Name| {
            let all = files.iter().flat_map(|(_, tokens)| tokens);
            all.filter(|token| token.name == name).nth(2).is_none()
        };
        let (mut items, mut index) = (Vec::new(), attribute::inner_end(tokens, 0));
        while items.len() < MAX_ITEMS
            && let Some(item) = Item::parse(tokens, index)
        {
            index = item.end;
            let is_single = item.kind == ItemKind::Function && is_used_once(item.name.name);
            items.push((item, is_single));
        }
        let succeeds_early = |it: &[Token]| {
            it[0].name == Name::of("exit")
                && it[1].kind == TokenKind::Parentheses
                && !is_failure_code(&it[2..])
        };
        let is_cargos = |name: Token| {
            let mut own_file = files.iter().filter(|(file, _)| file.contains(name.at));
            name.kind != TokenKind::Str
                || own_file.any(|(file, _)| {
                    let name = file.string(name.at);
                    name.starts_with("CARGO_") || name == "TARGET" || name == "HOST"
                })
        };
        let alters_cargos_variables = |it: &[Token]| {
            names!("set_var" "remove_var").contains(&it[0].name)
                && it[1].is_group()
                && is_cargos(it[2])
        };
        let returns = |item: &Item<'_>| {
            item.body.unwrap_or_default().iter().any(|it| it.name == word::RETURN)
        };
        ParsedScript {
            file,
            is_unpredictable: everything()
                .any(|it| succeeds_early(it) || alters_cargos_variables(it)),
            has_returning_macro: items
                .iter()
                .any(|(item, _)| item.kind == ItemKind::MacroRules && returns(item)),
            has_own_env: everything().any(|it| {
                matches!(it[0].name, word::MOD | word::AS) && it[1].name == Name::of("env")
            }),
            items,
        }
    }

    pub fn defines(&self, name: Name) -> bool {
        let is_callable =
            |item: &Item<'_>| matches!(item.kind, ItemKind::Function | ItemKind::MacroRules);
        self.items.iter().any(|(item, _)| item.name.name == name && is_callable(item))
    }

    pub fn run(&self, crate_cfgs: &CrateCfgs<'_>, config: ConfigId) -> ScriptRun {
        let reachability =
            if self.is_unpredictable { Reachability::Maybe } else { Reachability::Sure };
        let mut interpreter = Interpreter {
            script: self,
            crate_cfgs,
            config,
            frame: Frame { reachability, is_only_call: true, ..Frame::default() },
            run: ScriptRun::default(),
            fuel: Fuel(FUEL),
            nesting: 0,
        };
        interpreter.call(Name::of("main"), &[]);
        interpreter.run
    }
}

pub fn is_failure_code(tokens: &[Token]) -> bool {
    tokens.name(0) == word::MINUS || names!("1" "2" "3" "101" "255").contains(&tokens.name(0))
}

impl<'a, 'p> Interpreter<'a, 'p> {
    /// The root file's function or constant of this name.
    pub fn item(&self, name: Name, kind: ItemKind) -> Option<&'a (Item<'p>, bool)> {
        let is_active =
            |item: &Item<'_>| values::all(item.attributes.iter().map(|run| self.is_active(run)));
        let mut candidates = self.script.items.iter();
        candidates.find(|(item, _)| {
            (item.name.name, item.kind) == (name, kind) && is_active(item) == Some(true)
        })
    }

    pub fn call(&mut self, name: Name, arguments: &[ScriptValue]) -> ScriptValue {
        if self.frame.depth >= DEEPEST_CALL {
            return ScriptValue::Unknown;
        }
        let function = self.item(name, ItemKind::Function);
        let Some((function, is_used_once)) = function else { return ScriptValue::Unknown };
        let frame = Frame {
            variables: Vec::new(),
            reachability: self.frame.reachability,
            returned: None,
            depth: self.frame.depth + 1,
            is_only_call: *is_used_once && self.frame.is_only_call,
        };
        let caller = std::mem::replace(&mut self.frame, frame);
        self.forget(function.head);
        let parameters = function.head.inside(0).comma_separated();
        let is_simple = |parameter: &[Token]| parameter.name(1) == word::COLON;
        if function.head.at(0).kind == TokenKind::Parentheses
            && function.head.inside(0).comma_separated().all(is_simple)
        {
            self.frame
                .variables
                .extend(parameters.map(|it| it.name(0)).zip(arguments.iter().cloned()));
        }
        let last = self.block(function.body.unwrap_or_default());
        let callee = std::mem::replace(&mut self.frame, caller);
        // A function that stopped without returning has ended the script.
        if callee.reachability == Reachability::Never && callee.returned.is_none() {
            self.frame.reachability = Reachability::Never;
        }
        callee.returned.unwrap_or(last)
    }

    pub fn block(&mut self, tokens: &[Token]) -> ScriptValue {
        let scope = self.frame.variables.len();
        let (mut index, mut last) = (0, ScriptValue::Unknown);
        while index < tokens.len() {
            if self.frame.reachability == Reachability::Never {
                self.never_runs(tokens.onward(index));
                break;
            }
            let first = attribute::outer_end(tokens, index);
            let end = match tokens.name(first) {
                word::LET | word::SEMICOLON => {
                    tokens.seek(first, |token| token.name == word::SEMICOLON)
                }
                _ if tokens.name(first + 1) == word::BANG
                    && tokens.at(first + 2).kind == TokenKind::Braces =>
                {
                    tokens.after(first + 2)
                }
                _ => skim::statement_end(tokens, index).unwrap_or(tokens.len()),
            };
            let statement = tokens.between(first, end);
            match self.is_active(tokens.between(index, first)) {
                Some(true) => last = self.statement(statement),
                Some(false) => self.never_runs(statement),
                None => last = self.skip(statement),
            }
            index = (end + usize::from(tokens.name(end) == word::SEMICOLON)).max(index + 1);
        }
        self.frame.variables.truncate(scope);
        last
    }

    fn statement(&mut self, tokens: &[Token]) -> ScriptValue {
        if Item::parse(tokens, 0).is_some_and(|item| item.kind != ItemKind::Invocation) {
            self.forget(tokens.between(0, 3));
            return if tokens.name(0) == word::MACRO_RULES {
                self.skip(tokens)
            } else {
                ScriptValue::Unknown
            };
        }
        if tokens.name(0) != word::LET {
            return self.expression(tokens);
        }
        let equals = tokens.seek(0, |token| token.name == word::EQUALS);
        let value = self.expression(tokens.onward(equals + 1));
        let pattern =
            tokens.between(1, tokens.seek(0, |it| matches!(it.name, word::EQUALS | word::COLON)));
        self.matches(pattern, &value);
        ScriptValue::Unknown
    }

    /// Runs `tokens` by way of `run`, as surely as they are `taken`. Gives their value if they run.
    pub fn branch(
        &mut self,
        taken: Option<bool>,
        run: impl FnOnce(&mut Self) -> ScriptValue,
        tokens: &[Token],
    ) -> ScriptValue {
        match taken {
            Some(true) => return run(self),
            Some(false) => self.never_runs(tokens),
            None if self.frame.reachability == Reachability::Never => {}
            None => {
                let before = std::mem::replace(&mut self.frame.reachability, Reachability::Maybe);
                let value = run(self);
                // What follows is as sure as before, unless the branch may have returned.
                self.frame.returned = self.frame.returned.take().map(|_| ScriptValue::Unknown);
                self.frame.reachability =
                    if self.frame.returned.is_some() { Reachability::Maybe } else { before };
                return value;
            }
        }
        ScriptValue::Unknown
    }

    fn never_runs(&mut self, tokens: &[Token]) {
        if self.frame.is_only_call
            && let Some((first, last)) = tokens.first().zip(tokens.last())
        {
            self.run.skipped.push(first.at..=last.at);
        }
    }

    /// Passes over code that is not understood.
    pub fn skip(&mut self, tokens: &[Token]) -> ScriptValue {
        let may_return = |token: &Token| match token.name {
            word::RETURN | word::BREAK | word::CONTINUE => true,
            // In `main` an early error is a failure too; elsewhere the caller may get over it.
            word::QUESTION => self.frame.depth > 1,
            word::BANG => self.script.has_returning_macro || self.frame.depth > 1,
            _ => false,
        };
        if self.frame.reachability != Reachability::Never && tokens.iter().any(may_return) {
            (self.frame.reachability, self.frame.returned) =
                (Reachability::Maybe, Some(ScriptValue::Unknown));
        }
        if tokens.name(0) == word::LET {
            self.forget(tokens);
        }
        ScriptValue::Unknown
    }

    /// Hides whatever the names in these tokens stood for.
    pub fn forget(&mut self, tokens: &[Token]) {
        let words = tokens.iter().filter(|token| token.kind == TokenKind::Ident);
        self.frame.variables.extend(words.map(|token| (token.name, ScriptValue::Unknown)));
    }

    pub fn fail(&mut self, kind: ProofKind, at: BytePos, reason: String, message: Option<String>) {
        if self.frame.reachability == Reachability::Sure && self.run.failure.is_none() {
            let place = self.script.file.locate(at).labelled("this is reached there");
            self.run.failure =
                Some(Proof { kind, reason, message, place, related: None, lacking: None });
        }
    }

    fn is_active(&self, attributes: &[Token]) -> Option<bool> {
        values::all(attribute::contents(attributes).map(|meta| {
            match meta.name(0) {
                word::CFG => self.predicate(meta.inside(1)),
                name => names!("doc" "allow" "inline" "must_use" "rustfmt" "expect")
                    .contains(&name)
                    .then_some(true),
            }
        }))
    }

    /// A script is compiled for the host, with the package's features.
    pub fn predicate(&self, tokens: &[Token]) -> Option<bool> {
        let CrateCfgs { krate, targets, .. } = self.crate_cfgs;
        super::holds(self.script.file, tokens, |name, value| match name {
            "feature" => {
                let mut on = krate.features.iter().filter(|(_, on)| on.contains(self.config));
                Some(on.any(|(feature, _)| Some(feature.as_str()) == value))
            }
            _ if name == "panic" || cfg::UNKNOWABLE.contains(&name) => None,
            _ => targets.atom(name, value).at(krate.configs[self.config].host),
        })
    }
}
