//! `if`: what its conditions read, and which kinds of object reach each branch.

use jaq_core::load::parse::{BinaryOp, Term};
use jaq_core::ops::Cmp;

use super::{ReadFinder, TermContext, TermUse, literal, plain_path};
use crate::json::jq::JqTerm;
use crate::json::jq::hints::{KindTest, constant, operands};
use crate::json::jq::origins::Origins;
use crate::json::value::Value;

impl<'t, 's> ReadFinder<'t, 's> {
    pub(super) fn branches(
        &mut self,
        branches: &'t [(JqTerm<'s>, JqTerm<'s>)],
        otherwise: Option<&'t JqTerm<'s>>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        self.hints.has_branches = true;
        let (mut rest, mut output) = (at.conditional(), Origins::default());
        for (condition, then) in branches {
            if builds_object(then) {
                self.condition_of_building(condition, input, &rest.building());
            } else {
                self.term(condition, input, &rest);
            }
            let mut taken = rest.clone();
            let all_of = operands(condition, &BinaryOp::And);
            taken.kinds.extend(all_of.iter().filter_map(|it| self.kind_test(it, input, &rest)));
            // Later branches can rely on the opposite only if the test was the whole condition.
            if let ([_], Some(kind)) = (all_of.as_slice(), taken.kinds.get(rest.kinds.len())) {
                rest.kinds.push(KindTest { is_among: !kind.is_among, ..kind.clone() });
            }
            output = output.or(self.term(then, input, &taken));
        }
        output.or(otherwise.map_or_else(|| input.clone(), |last| self.term(last, input, &rest)))
    }

    /// `if .old then .new = .odl | del(.old) end` tests that `old` is there, and never uses its value.
    fn condition_of_building(
        &mut self,
        condition: &'t JqTerm<'s>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) {
        let presence = &at.used(TermUse::Presence);
        for part in operands(condition, &BinaryOp::And) {
            match part {
                Term::Path(..) if plain_path(part).is_some() => self.term(part, input, presence),
                Term::BinOp(field, BinaryOp::Cmp(Cmp::Ne), other)
                    if plain_path(field).is_some() && matches!(**other, Term::Call("null", _)) =>
                {
                    self.term(field, input, presence)
                }
                Term::Call("has", key) if key.len() == 1 && constant(&key[0]).is_some() => {
                    self.index(input, &key[0], input, presence)
                }
                _ => self.term(part, input, at),
            };
        }
    }

    /// The test that `condition` makes, if it only compares one field with constants.
    fn kind_test(
        &mut self,
        condition: &'t JqTerm<'s>,
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Option<KindTest> {
        let Term::BinOp(left, operator, right) = condition else { return None };
        let (field, values) = match (operator, &**right) {
            (BinaryOp::Or, _) => {
                let mut first = self.kind_test(left, input, at)?;
                let second = self.kind_test(right, input, at)?;
                first.values.extend(second.values);
                return (first.paths == second.paths && first.is_among && second.is_among)
                    .then_some(first);
            }
            (BinaryOp::Cmp(Cmp::Eq | Cmp::Ne), _) => match literal(left) {
                Some(value) => (right, vec![value]),
                None => (left, literals(right)?),
            },
            (BinaryOp::Pipe(None), Term::Call("IN", arguments)) if arguments.len() == 1 => {
                (left, literals(&arguments[0])?)
            }
            _ => return None,
        };
        if !matches!(**field, Term::Path(..) | Term::Var(_)) {
            return None;
        }
        let is_among = !matches!(operator, BinaryOp::Cmp(Cmp::Ne));
        Some(KindTest { paths: self.term(field, input, at).paths, values, is_among })
    }
}

fn builds_object(term: &JqTerm<'_>) -> bool {
    match term {
        Term::Obj(_) | Term::Call("del", _) => true,
        Term::BinOp(left, BinaryOp::Pipe(_) | BinaryOp::Math(_), right) => {
            builds_object(left) || builds_object(right)
        }
        Term::BinOp(_, operator, _) => matches!(
            operator,
            BinaryOp::Assign | BinaryOp::Update | BinaryOp::UpdateMath(_) | BinaryOp::UpdateAlt
        ),
        _ => false,
    }
}

/// The strings and numbers between commas, if there is nothing else.
fn literals(term: &JqTerm<'_>) -> Option<Vec<Value>> {
    operands(term, &BinaryOp::Comma).into_iter().map(literal).collect()
}
