//! Assignments as jq makes them: first the places are found, and then only those are written.
//!
//! jaq writes on its way down, so `.items[]?.n += 1` would give a record without `items` a `null`
//! there. A left side that may find nothing is therefore wrapped in a filter of `prelude.jq`.

use jaq_core::load::lex::StrPart;
use jaq_core::load::parse::{BinaryOp, Term};
use jaq_core::path::{Opt, Part};

use super::JqTerm;

pub fn resolve_paths_first(term: &mut JqTerm<'_>) {
    parts(term).into_iter().for_each(resolve_paths_first);
    let Term::BinOp(left, operator, right) = term else { return };
    match operator {
        BinaryOp::Assign | BinaryOp::UpdateMath(_) | BinaryOp::UpdateAlt if !is_plain(left) => {
            **left = Term::Call("_places", vec![std::mem::take(left)]);
        }
        BinaryOp::Update if !is_plain(left) || may_lack_its_parent(left) => {
            *term = Term::Call("_update", vec![std::mem::take(left), std::mem::take(right)]);
        }
        _ => {}
    }
}

/// As `.a.b` does. An update that gives nothing must then not leave a `null` for `.a`.
fn may_lack_its_parent(term: &JqTerm<'_>) -> bool {
    let Term::Path(start, path) = term else { return false };
    matches!(path.0[..], [.., (Part::Index(_), _), (Part::Index(_), _)])
        || !matches!(**start, Term::Id)
}

/// Whether a missing key on this path is sure to be written below, or to be an error.
fn is_plain(term: &JqTerm<'_>) -> bool {
    let is_single =
        |index: &JqTerm<'_>| matches!(index, Term::Str(..) | Term::Num(_) | Term::Var(_));
    let is_sure = |(part, optional): &(Part<JqTerm<'_>>, Opt)| match (part, optional) {
        (_, Opt::Optional) => false,
        (Part::Index(index), _) => is_single(index),
        (Part::Range(..), _) => true,
    };
    match term {
        Term::Path(start, path) => is_plain(start) && path.0.iter().all(is_sure),
        other => matches!(other, Term::Id),
    }
}

fn parts<'t, 's>(term: &'t mut JqTerm<'s>) -> Vec<&'t mut JqTerm<'s>> {
    match term {
        Term::Id | Term::Recurse | Term::Num(_) | Term::Break(_) | Term::Var(_) => Vec::new(),
        Term::Str(_, pieces) => (pieces.iter_mut())
            .filter_map(|piece| if let StrPart::Term(inner) = piece { Some(inner) } else { None })
            .collect(),
        Term::Arr(inner) => inner.as_deref_mut().into_iter().collect(),
        Term::Obj(members) => {
            members.iter_mut().flat_map(|(key, value)| [key].into_iter().chain(value)).collect()
        }
        Term::Neg(inner) | Term::Label(_, inner) => vec![inner],
        Term::BinOp(left, _, right) => vec![left, right],
        Term::Fold(_, source, _, rest) => [&mut **source].into_iter().chain(rest).collect(),
        Term::TryCatch(body, handler) => {
            [&mut **body].into_iter().chain(handler.as_deref_mut()).collect()
        }
        Term::IfThenElse(branches, otherwise) => (branches.iter_mut())
            .flat_map(|(condition, then)| [condition, then])
            .chain(otherwise.as_deref_mut())
            .collect(),
        Term::Def(definitions, rest) => {
            definitions.iter_mut().map(|it| &mut it.body).chain([&mut **rest]).collect()
        }
        Term::Call(_, arguments) => arguments.iter_mut().collect(),
        Term::Path(start, path) => {
            let indices = path.0.iter_mut().flat_map(|(part, _)| match part {
                Part::Index(index) => [Some(index), None],
                Part::Range(from, to) => [from.as_mut(), to.as_mut()],
            });
            [&mut **start].into_iter().chain(indices.flatten()).collect()
        }
    }
}
