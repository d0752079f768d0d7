//! Writing out the body of the rule that matched.

use super::matcher::{Binding, Bindings};
use super::{Fuel, Repetition};
use crate::project::syntax::{FragmentKind, Name, Token, TokenKind, TokenTrees as _, word};

/// Macros can nest groups deeper than any file may.
const DEEPEST_NESTING: usize = 256;

pub fn transcribe(
    body: &[Token],
    bindings: &Bindings<'_>,
    defining_crate: Name,
    fuel: &mut Fuel,
) -> Option<Vec<Token>> {
    let output = Vec::with_capacity(body.len().max(64));
    let mut transcriber =
        Transcriber { bindings, defining_crate, fuel, rounds: Vec::new(), output };
    transcriber.write(body)?;
    is_shallow(&transcriber.output).then_some(transcriber.output)
}

fn is_shallow(tokens: &[Token]) -> bool {
    let mut ends: Vec<usize> = Vec::new();
    tokens.len() <= DEEPEST_NESTING
        || (0..tokens.len()).filter(|&index| tokens[index].is_group()).all(|index| {
            while ends.pop_if(|end| *end <= index).is_some() {}
            ends.push(tokens.after(index));
            ends.len() <= DEEPEST_NESTING
        })
}

struct Transcriber<'a> {
    bindings: &'a Bindings<'a>,
    defining_crate: Name,
    fuel: &'a mut Fuel,
    /// The round of each repetition that is being written, outermost first.
    rounds: Vec<usize>,
    output: Vec<Token>,
}

impl<'a> Transcriber<'a> {
    fn write(&mut self, body: &[Token]) -> Option<()> {
        self.fuel.spend(body.len() / 4 + 1)?;
        let mut index = 0;
        while let Some(&token) = body.get(index) {
            // The trees before the one with the next `$` are copied at once.
            let dollar = body[index..].iter().position(|token| token.name == word::DOLLAR);
            let (dollar, mut end) = (dollar.map_or(body.len(), |it| index + it), index);
            while end < dollar && body.after(end) <= dollar {
                end = body.after(end);
            }
            index = if end > index {
                self.output.extend_from_slice(&body[index..end]);
                end
            } else if token.is_group() {
                let group = self.output.len();
                self.output.push(token);
                self.write(body.inside(index))?;
                self.output[group].name = Name((self.output.len() - group - 1) as u64);
                body.after(index)
            } else {
                self.substitute(body, index)?
            };
        }
        Some(())
    }

    fn substitute(&mut self, body: &[Token], dollar: usize) -> Option<usize> {
        let next = body.at(dollar + 1);
        if next.kind == TokenKind::Parentheses {
            return self.repeat(body, dollar + 1);
        }
        if next.name == word::CRATE {
            self.output.push(Token {
                kind: TokenKind::DollarCrate,
                name: self.defining_crate,
                ..next
            });
            return Some(dollar + 2);
        }
        match self.binding(next.variable_name()) {
            Some(Binding::One(fragment, tokens)) => self.capture(*fragment, tokens, next)?,
            Some(Binding::Many(_)) => return None,
            // It belongs to a macro that this one defines.
            None => {
                self.output.push(body.at(dollar));
                return Some(dollar + 1);
            }
        }
        Some(dollar + 2)
    }

    fn capture(&mut self, fragment: FragmentKind, tokens: &[Token], variable: Token) -> Option<()> {
        self.fuel.spend(tokens.len() / 4 + 1)?;
        // As in rustc, other fragments are wrapped, so that a later macro cannot take them apart.
        let is_transparent = matches!(
            fragment,
            FragmentKind::Tree | FragmentKind::Identifier | FragmentKind::Lifetime
        );
        let is_wrapped =
            tokens.at(0).kind == TokenKind::Captured(fragment) && tokens.after(0) == tokens.len();
        if !is_transparent && !is_wrapped {
            let at = tokens.first().map_or(variable.at, |first| first.at);
            self.output.push(Token::new(
                TokenKind::Captured(fragment),
                Name(tokens.len() as u64),
                at,
            ));
        }
        self.output.extend_from_slice(tokens);
        Some(())
    }

    fn repeat(&mut self, body: &[Token], group: usize) -> Option<usize> {
        let repetition = Repetition::after_group(body, group)?;
        let inner = body.inside(group);
        let variables = inner.windows(2).filter(|pair| pair[0].name == word::DOLLAR);
        let mut counts =
            variables.filter_map(|pair| match self.binding(pair[1].variable_name())? {
                Binding::Many(rounds) => Some(rounds.len()),
                Binding::One(..) => None,
            });
        for round in 0..counts.next()? {
            if round > 0 {
                self.output.extend_from_slice(repetition.separator);
            }
            self.rounds.push(round);
            self.write(inner)?;
            self.rounds.pop();
        }
        Some(repetition.end)
    }

    fn binding(&self, name: Name) -> Option<&'a Binding<'a>> {
        let (_, outermost) = self.bindings.iter().find(|(bound, _)| *bound == name)?;
        self.rounds.iter().try_fold(outermost, |binding, &round| match binding {
            Binding::Many(rounds) => rounds.get(round),
            Binding::One(..) => Some(binding),
        })
    }
}
