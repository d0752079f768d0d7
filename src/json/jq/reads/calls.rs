//! Calls of filters. The program's own are followed into their bodies, and jq's are known by name.

use std::rc::Rc;

use super::{ReadFinder, ScopeEntry, TermContext, TermUse};
use crate::json::jq::JqTerm;
use crate::json::jq::origins::Origins;

/// Calls of the program's own filters that are followed with their input.
const MAX_CALLS: usize = 500;

/// Filters whose arguments choose among values, or order them.
const SELECTING: &str = "select any all until while first min_by max_by sort_by group_by unique_by";
/// Filters whose one argument is given each element of the input.
const ON_ELEMENTS: &str = "map map_values any all min_by max_by sort_by group_by unique_by";
/// Filters whose arguments are given the input itself.
const ON_INPUT: &str = "select del first last limit isempty has contains join split test IN";
/// Filters that give their input or less, with every field at the path that it had.
const NARROWING: &str =
    "select del values objects arrays iterables sort sort_by unique unique_by reverse";
const CONSTANT: &str = "null true false empty error";

fn is_one_of(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

impl<'t, 's> ReadFinder<'t, 's> {
    pub(super) fn call(
        &mut self,
        name: &str,
        arguments: &'t [JqTerm<'s>],
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        let own = at.scope.iter().enumerate().rev().find_map(|(position, binding)| match binding {
            ScopeEntry::Filter(it) if it.name == name && it.args.len() == arguments.len() => {
                Some((position, *it))
            }
            _ => None,
        });
        let Some((position, definition)) = own else {
            return self.built_in(name, arguments, input, at);
        };
        // Recursion, or too many calls, would never end. Such a filter is read once, for any input.
        let is_recursive = self.active.iter().any(|active| std::ptr::eq(*active, definition));
        let is_followed = !is_recursive && self.calls < MAX_CALLS;
        self.calls += 1;
        let mut inner = if is_followed { at.clone() } else { TermContext::default().conditional() };
        inner.scope = at.scope[..=position].to_vec();
        for (parameter, argument) in definition.args.iter().zip(arguments) {
            if parameter.starts_with('$') {
                let value = self.term(argument, input, &at.conditional());
                let value = if is_followed { value } else { Origins::unknown() };
                inner.scope.push(ScopeEntry::Variable(parameter, Rc::new(value)));
            } else {
                self.term(argument, &Origins::unknown(), &at.conditional());
            }
        }
        if !is_followed && !self.read_for_any_input.insert(definition) {
            return Origins::unknown();
        }
        self.active.push(definition);
        let input = if is_followed { input } else { &Origins::unknown() };
        let output = self.term(&definition.body, input, &inner);
        self.active.pop();
        output
    }

    fn built_in(
        &mut self,
        name: &str,
        arguments: &'t [JqTerm<'s>],
        input: &Origins,
        at: &TermContext<'t, 's>,
    ) -> Origins {
        self.hints.has_branches |= name == "select";
        let at = match name {
            "del" => &at.used(TermUse::Unread),
            _ if is_one_of(SELECTING, name) => &at.conditional(),
            _ => at,
        };
        let entry = || input.index(&None).inside(Some("value".to_owned()));
        let given = match arguments {
            [_] if name == "with_entries" => entry(),
            [_] if is_one_of(ON_ELEMENTS, name) => input.index(&None),
            _ if is_one_of(ON_INPUT, name) => input.clone(),
            _ => input.clone().or(Origins::unknown()),
        };
        let results = (arguments.iter())
            .fold(Origins::default(), |all, argument| all.or(self.term(argument, &given, at)));
        match name {
            "map" | "map_values" => results.inside(None),
            "to_entries" => entry().inside(None),
            "with_entries" => input.clone().or(results.index(&Some("value".into())).inside(None)),
            "add" => {
                self.note(&input.index(&None).index(&None), true, at);
                Origins::unknown()
            }
            _ if is_one_of(NARROWING, name) => input.clone(),
            _ if is_one_of(CONSTANT, name) => Origins::default(),
            _ => Origins::unknown(),
        }
    }
}
