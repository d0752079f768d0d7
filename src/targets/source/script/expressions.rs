//! The expressions, patterns and macros of a build script that can be decided.

use super::interpreter::{Interpreter, Reachability, is_failure_code};
use super::values::{self, ScriptValue};
use crate::project::syntax::item::ItemKind;
use crate::project::syntax::path::Path;
use crate::project::syntax::word::*;
use crate::project::syntax::{
    Name, Token, TokenFlags, TokenKind, TokenTrees as _, attribute, lexer, skim,
};
use crate::targets::source::proof::{ProofKind, quoted_message};

const DEEPEST_EXPRESSION: usize = 200;
const SAME: Name = Name::of("==");
const DIFFERENT: Name = Name::of("!=");

impl Interpreter<'_, '_> {
    pub fn expression(&mut self, tokens: &[Token]) -> ScriptValue {
        if self.nesting >= DEEPEST_EXPRESSION || self.fuel.spend(1 + tokens.len() / 16).is_none() {
            return self.skip(tokens);
        }
        self.nesting += 1;
        let value = self.evaluate(tokens).unwrap_or_else(|| self.skip(tokens));
        self.nesting -= 1;
        value
    }

    fn evaluate(&mut self, tokens: &[Token]) -> Option<ScriptValue> {
        let is_whole = skim::block_like_end(tokens, 0) == Some(tokens.len());
        match tokens.name(0) {
            IF if is_whole => return self.if_expression(tokens),
            MATCH if is_whole => return self.match_expression(tokens),
            RETURN => return Some(self.return_expression(tokens)),
            _ => {}
        }
        // Closures, assignments and the rest of the grammar bind more loosely than `||`.
        let is_foreign = |token: Token| {
            matches!(
                token.name,
                EQUALS | BAR | RANGE | IF | MATCH | LET | ELSE | WHILE | FOR | LOOP | MOVE | AS
            )
        };
        if tokens.seek(0, is_foreign) < tokens.len() || tokens.name(0) == OR {
            return None;
        }
        for operator in [OR, AND, SAME, DIFFERENT] {
            let split = tokens.seek(tokens.after(0), |token| token.name == operator);
            if split < tokens.len() {
                return Some(self.binary(
                    operator,
                    tokens.between(0, split),
                    tokens.onward(split + 1),
                ));
            }
        }
        match tokens.name(0) {
            BANG => {
                Some(ScriptValue::of_truth(self.expression(tokens.onward(1)).truth().map(|it| !it)))
            }
            AMPERSAND | STAR => Some(self.expression(tokens.onward(1))),
            _ => self.chain(tokens),
        }
    }

    fn binary(&mut self, operator: Name, left: &[Token], right: &[Token]) -> ScriptValue {
        let left = self.expression(left);
        if matches!(operator, SAME | DIFFERENT) {
            let is_same = left.equals(&self.expression(right));
            return ScriptValue::of_truth(is_same.map(|is_same| is_same == (operator == SAME)));
        }
        let goes_on = left.truth().map(|left| left == (operator == AND));
        let both =
            [left.truth(), self.branch(goes_on, |this| this.expression(right), right).truth()];
        ScriptValue::of_truth(if operator == AND { values::all(both) } else { values::any(both) })
    }

    fn return_expression(&mut self, tokens: &[Token]) -> ScriptValue {
        let value = self.expression(tokens.onward(1));
        if self.frame.depth == 1 && tokens.name(1) == Name::of("Err") {
            let message = self.message(tokens);
            let reason = format!("its build script fails with {}", quoted_or_none(&message));
            self.fail(ProofKind::ScriptFails, tokens[0].at, reason, message);
        }
        if self.frame.reachability != Reachability::Never {
            self.frame.returned =
                Some(if self.frame.returned.is_none() { value } else { ScriptValue::Unknown });
            self.frame.reachability = Reachability::Never;
        }
        ScriptValue::Unknown
    }

    fn if_expression(&mut self, tokens: &[Token]) -> Option<ScriptValue> {
        let block = tokens.seek(0, |token| token.kind == TokenKind::Braces);
        let (condition, otherwise) = (tokens.between(1, block), tokens.onward(tokens.after(block)));
        let is_plain = |token: Token| !matches!(token.name, LET | IF | MATCH | UNSAFE);
        if !otherwise.is_empty() && otherwise.name(0) != ELSE
            || !condition.onward(1).iter().copied().all(is_plain)
        {
            return None;
        }
        let scope = self.frame.variables.len();
        let taken = if condition.name(0) == LET {
            let equals = condition.seek(0, |token| token.name == EQUALS);
            let value = self.expression(condition.onward(equals + 1));
            self.matches(condition.between(1, equals), &value)
        } else {
            self.expression(condition).truth()
        };
        let first =
            self.branch(taken, |this| this.block(tokens.inside(block)), tokens.inside(block));
        self.frame.variables.truncate(scope);
        let otherwise = otherwise.onward(1);
        let second = self.branch(taken.map(|it| !it), |this| this.expression(otherwise), otherwise);
        Some(taken.map_or(ScriptValue::Unknown, |taken| if taken { first } else { second }))
    }

    fn match_expression(&mut self, tokens: &[Token]) -> Option<ScriptValue> {
        let block = tokens.seek(0, |token| token.kind == TokenKind::Braces);
        let arms = (tokens.after(block) == tokens.len()).then(|| tokens.inside(block))?;
        let scrutinee = self.expression(tokens.between(1, block));
        let (mut index, mut is_open, mut result) = (0, Some(true), ScriptValue::Unknown);
        while index < arms.len() {
            let arrow = arms.seek(index, |token| token.name == FAT_ARROW);
            let end = skim::block_like_end(arms, arrow + 1)
                .or_else(|| skim::expression_end(arms, arrow + 1))?;
            let (head, body) = (arms.between(index, arrow), arms.between(arrow + 1, end));
            let scope = self.frame.variables.len();
            let fits = self.guarded(head, &scrutinee);
            // An arm with an attribute may be configured out.
            let fits = if attribute::outer_end(head, 0) == 0 { fits } else { None };
            let taken = values::all([is_open, fits]);
            let value = self.branch(taken, |this| this.expression(body), body);
            self.frame.variables.truncate(scope);
            result = if taken == Some(true) { value } else { result };
            is_open = values::all([is_open, fits.map(|it| !it)]);
            index = end + usize::from(arms.name(end) == COMMA);
        }
        Some(result)
    }

    fn guarded(&mut self, head: &[Token], value: &ScriptValue) -> Option<bool> {
        let guard = head.seek(0, |token| token.name == IF);
        let fits = self.matches(head.between(0, guard), value);
        if guard == head.len() || fits == Some(false) {
            return fits;
        }
        let holds = self.branch(None, |this| this.expression(head.onward(guard + 1)), &[]);
        values::all([fits, holds.truth()])
    }

    /// Also binds the pattern's names. One that is `mut` is never known.
    pub fn matches(&mut self, pattern: &[Token], value: &ScriptValue) -> Option<bool> {
        let bar = pattern.seek(0, |token| token.name == BAR);
        if bar < pattern.len() && pattern.len() < DEEPEST_EXPRESSION {
            let first = if bar == 0 { Some(false) } else { self.matches(&pattern[..bar], value) };
            let fits = values::any([first, self.matches(&pattern[bar + 1..], value)]);
            self.forget(pattern);
            return fits;
        }
        let is_wrapper =
            pattern.at(1).kind == TokenKind::Parentheses && pattern.after(1) == pattern.len();
        let text = if pattern.at(0).kind == TokenKind::Ident {
            self.script.file.token(pattern[0].at)
        } else {
            ""
        };
        match (pattern, text, value) {
            ([_], "_", _) => Some(true),
            ([literal], ..)
                if literal.kind == TokenKind::Str || matches!(literal.name, TRUE | FALSE) =>
            {
                self.expression(pattern).equals(value)
            }
            ([name], ..) if name.is_identifier() && !name.has(TokenFlags::CAPITALISED) => {
                self.frame.variables.push((name.name, value.clone()));
                Some(true)
            }
            (_, "Some" | "Ok", ScriptValue::Present(inner)) if is_wrapper => {
                self.matches(pattern.inside(1), inner)
            }
            (_, "Some" | "Ok", ScriptValue::Absent)
            | (_, "None" | "Err", ScriptValue::Present(_)) => Some(false),
            ([_], "None", ScriptValue::Absent) => Some(true),
            ([group, inner @ ..], _, ScriptValue::List(parts))
                if group.kind == TokenKind::Parentheses
                    && pattern.after(0) == pattern.len()
                    && inner.comma_separated().count() == parts.len() =>
            {
                let fits: Vec<_> = inner
                    .comma_separated()
                    .zip(parts)
                    .map(|(it, part)| self.matches(it, part))
                    .collect();
                values::all(fits)
            }
            _ => {
                self.forget(pattern);
                None
            }
        }
    }

    /// An operand and the method calls on it.
    fn chain(&mut self, tokens: &[Token]) -> Option<ScriptValue> {
        let (mut value, mut index) = self.operand(tokens)?;
        while index < tokens.len() {
            let arguments = match tokens.name(index + 2) {
                PATH => skim::angles_end(tokens, index + 3)?,
                _ => index + 2,
            };
            (value, index) = match (tokens.name(index), value) {
                (QUESTION, ScriptValue::Present(inner)) => (*inner, index + 1),
                (QUESTION, _) => (self.skip(&tokens[index..=index]), index + 1),
                (DOT, value) if tokens.at(arguments).kind == TokenKind::Parentheses => {
                    let name = self.script.file.token(tokens.at(index + 1).at);
                    (self.method(value, name, tokens.inside(arguments)), tokens.after(arguments))
                }
                _ => return None,
            };
        }
        Some(value)
    }

    fn method(&mut self, receiver: ScriptValue, name: &str, arguments: &[Token]) -> ScriptValue {
        let start = arguments.seek(0, |token| token.name == BAR);
        let is_closure =
            arguments.at(start + 1).is_identifier() && arguments.name(start + 2) == BAR;
        let body = arguments.onward(start + 3).comma_separated().collect::<Vec<_>>();
        let leaves = |token: &Token| matches!(token.name, RETURN | QUESTION);
        let (&[body], true, false) = (body.as_slice(), is_closure, arguments.iter().any(leaves))
        else {
            return receiver.method(name, &self.list(arguments));
        };
        let fallback = self.list(arguments.between(0, start)).pop();
        // The closure is asked for its value only: whether it runs is left open.
        let apply = |value: &ScriptValue| {
            self.frame.variables.push((arguments.name(start + 1), value.clone()));
            let is_only_call = std::mem::take(&mut self.frame.is_only_call);
            let result = self.branch(None, |this| this.expression(body), &[]);
            self.frame.is_only_call = is_only_call;
            self.frame.variables.pop();
            result
        };
        receiver.method_with_closure(name, fallback, apply)
    }

    fn list(&mut self, tokens: &[Token]) -> Vec<ScriptValue> {
        // The commas of a closure's parameters do not separate arguments.
        if tokens.seek(0, |token| matches!(token.name, BAR | SEMICOLON)) < tokens.len() {
            return vec![self.skip(tokens)];
        }
        tokens.comma_separated().map(|part| self.expression(part)).collect()
    }

    fn operand(&mut self, tokens: &[Token]) -> Option<(ScriptValue, usize)> {
        let first = tokens.at(0);
        let is_literal: bool = matches!(first.kind, TokenKind::Str | TokenKind::Literal);
        let spelling = if is_literal { self.script.file.token(first.at) } else { "" };
        let value = match first.kind {
            TokenKind::Str => ScriptValue::Text(lexer::unquote(spelling)),
            TokenKind::Literal if spelling.len() == 3 && spelling.starts_with('\'') => {
                ScriptValue::text(spelling.trim_matches('\''))
            }
            TokenKind::Braces => self.block(tokens.inside(0)),
            TokenKind::Brackets => ScriptValue::List(self.list(tokens.inside(0))),
            TokenKind::Parentheses => {
                match <[ScriptValue; 1]>::try_from(self.list(tokens.inside(0))) {
                    Ok([only]) => only,
                    Err(parts) => ScriptValue::List(parts),
                }
            }
            _ if matches!(first.name, TRUE | FALSE) => ScriptValue::Bool(first.name == TRUE),
            _ => return self.named(tokens),
        };
        Some((value, tokens.after(0)))
    }

    fn named(&mut self, tokens: &[Token]) -> Option<(ScriptValue, usize)> {
        let (path, end) = Path::parse(tokens, 0);
        let (last, file) = (*path.segments.last()?, self.script.file);
        if tokens.name(end) == BANG && tokens.at(end + 1).is_delimited() {
            return Some((self.invocation(last, tokens.inside(end + 1))?, tokens.after(end + 1)));
        }
        let mut variables = self.frame.variables.iter().rev();
        let variable = variables
            .find(|(name, _)| *name == last.name && path.is_single())
            .map(|it| it.1.clone());
        if tokens.at(end).kind != TokenKind::Parentheses {
            let constant =
                if path.is_single() { self.item(last.name, ItemKind::Value) } else { None };
            let text = constant.and_then(|(item, _)| match *item.head {
                [.., equals, text] if equals.name == EQUALS && text.kind == TokenKind::Str => {
                    Some(text)
                }
                _ => None,
            });
            let constant = text.map(|text| ScriptValue::Text(file.string(text.at)));
            return Some((variable.or(constant).unwrap_or(ScriptValue::Unknown), end));
        }
        let arguments = self.list(tokens.inside(end));
        let owner = path.segments.iter().rev().nth(1).map_or("", |it| file.token(it.at));
        let value = match (owner, file.token(last.at), arguments.as_slice()) {
            _ if variable.is_some() => ScriptValue::Unknown,
            ("", ..) if self.script.defines(last.name) => self.call(last.name, &arguments),
            ("env" | "", "var" | "var_os", [ScriptValue::Text(name)])
                if !self.script.has_own_env =>
            {
                values::variable(self.crate_cfgs, self.config, name)
            }
            ("process" | "", "exit", _) if is_failure_code(tokens.inside(end)) => {
                self.stop(last, "its build script exits with an error".to_owned(), None)
            }
            ("", "Some" | "Ok", [inner]) => ScriptValue::Present(Box::new(inner.clone())),
            ("String", "from", [text]) => text.clone(),
            _ => ScriptValue::Unknown,
        };
        Some((value, tokens.after(end)))
    }

    fn invocation(&mut self, name: Token, arguments: &[Token]) -> Option<ScriptValue> {
        let mut parts = arguments.comma_separated();
        let stops = |this: &mut Self| {
            let message = this.message(arguments);
            let reason = format!("its build script panics with {}", quoted_or_none(&message));
            this.stop(name, reason, message)
        };
        let holds = match self.script.file.token(name.at) {
            _ if self.script.defines(name.name) => return None,
            "cfg" => return Some(ScriptValue::of_truth(self.predicate(arguments))),
            "matches" => {
                let value = self.expression(parts.next()?);
                let scope = self.frame.variables.len();
                let fits = self.guarded(parts.next()?, &value);
                self.frame.variables.truncate(scope);
                return Some(ScriptValue::of_truth(fits));
            }
            "println" => return Some(self.print(name, arguments)),
            "format" => {
                return Some(
                    self.format(arguments).map_or(ScriptValue::Unknown, ScriptValue::Text),
                );
            }
            "eprintln" => Some(true),
            "panic" | "unimplemented" | "unreachable" | "todo" => Some(false),
            "assert" => self.expression(parts.next()?).truth(),
            "assert_eq" => self.binary(SAME, parts.next()?, parts.next()?).truth(),
            "assert_ne" => self.binary(DIFFERENT, parts.next()?, parts.next()?).truth(),
            _ => {
                self.run
                    .calls
                    .extend((self.frame.reachability == Reachability::Sure).then_some(name.at));
                return None;
            }
        };
        Some(self.branch(holds.map(|it| !it), stops, &[]))
    }

    fn print(&mut self, name: Token, arguments: &[Token]) -> ScriptValue {
        let Some(line) = self.format(arguments) else { return ScriptValue::Unknown };
        let target = self.crate_cfgs.krate.configs[self.config].target;
        if let Some(message) = line.strip_prefix("cargo::error=") {
            let reason = format!("its build script reports the error {}", quoted_message(message));
            self.fail(ProofKind::ScriptFails, name.at, reason, Some(message.to_owned()));
        } else if line.starts_with("cargo:")
            && line.contains(":rustc-link-lib=framework=")
            && self.crate_cfgs.targets.atom("target_vendor", Some("apple")).at(target)
                == Some(false)
        {
            let reason = "its build script links a framework, which exists only on Apple's systems";
            self.fail(ProofKind::Linking, name.at, reason.to_owned(), None);
        }
        self.run.printed.extend(
            (self.frame.reachability == Reachability::Sure && line.starts_with("cargo:"))
                .then_some(line),
        );
        ScriptValue::Unknown
    }

    /// The text of a format string and its arguments, if all of it is known.
    fn format(&mut self, arguments: &[Token]) -> Option<String> {
        let mut values = self.list(arguments).into_iter();
        let ScriptValue::Text(template) = values.next()? else { return None };
        let mut parts = template.split('{');
        let mut line = parts.next()?.to_owned();
        for part in parts {
            let (name, rest) = part.split_once('}')?;
            let variable = self.frame.variables.iter().rev().find(|(it, _)| *it == Name::of(name));
            let value = if name.is_empty() { values.next()? } else { variable?.1.clone() };
            let ScriptValue::Text(text) = value else { return None };
            line = Some(line + &text + rest).filter(|line| line.len() < 4096)?;
        }
        Some(line)
    }

    fn message(&mut self, tokens: &[Token]) -> Option<String> {
        let last = tokens.iter().rfind(|token| token.kind == TokenKind::Str);
        let written = last.map(|token| self.script.file.string(token.at));
        let formatted =
            (tokens.at(0).kind == TokenKind::Str).then(|| self.format(tokens)).flatten();
        formatted.or(written)
    }

    fn stop(&mut self, token: Token, reason: String, message: Option<String>) -> ScriptValue {
        self.fail(ProofKind::ScriptFails, token.at, reason, message);
        self.frame.reachability = Reachability::Never;
        ScriptValue::Unknown
    }
}

fn quoted_or_none(message: &Option<String>) -> String {
    message.as_deref().map_or_else(|| "no message".to_owned(), quoted_message)
}
