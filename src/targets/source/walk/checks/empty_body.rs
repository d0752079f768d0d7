//! A function that must give a value, and whose whole body is configured out.

use crate::project::syntax::item::Item;
use crate::project::syntax::path::Path;
use crate::project::syntax::word::{self, Names, names};
use crate::project::syntax::{Token, TokenTrees as _, attribute, skim};
use crate::targets::source::conditions::Condition;
use crate::targets::source::names::stdlib;
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::{CrateWalker, WalkContext};

/// Results that are surely not `()`.
const VALUE_TYPES: Names =
    names!("Option" "Result" "Vec" "String" "Box" "PathBuf" "OsString" "Duration");

impl CrateWalker<'_> {
    /// A function that must give a value, though each of its blocks is under a `cfg`.
    pub fn check_empty_body(
        &mut self,
        function: &Item<'_>,
        result: &[Token],
        context: WalkContext,
    ) {
        let Some(body) = function.body.filter(|body| body.name(0) == word::HASH) else { return };
        let name = Path::parse(result, 1).0.last().name;
        let gives_value = matches!(result.name(1), word::AMPERSAND | word::STAR)
            || VALUE_TYPES.contains(&name)
            || stdlib::PRIMITIVES.contains(&name);
        if result.name(0) != word::ARROW || !gives_value {
            return;
        }
        let (mut index, mut empty) = (0, context.when);
        while index < body.len() && empty != Condition::NEVER {
            let first = attribute::outer_end(body, index);
            let Some(end) = skim::statement_end(body, index) else { return };
            let attributes = self.attributes(&[body.between(index, first)]);
            empty = self.def_map.conditions.and(empty, attributes.removed);
            index = end + usize::from(body.name(end) == word::SEMICOLON);
        }
        let text = self.source_map.identifier(function.name.at);
        let reason = format!("the whole body of its function `{text}` is configured out there");
        let configs = self.def_map.conditions[empty].surely.clone();
        let places = [(function.name.at, "gives no value there")];
        self.prove(ProofKind::ConfiguredOut, &reason, &places, &configs, context.call);
    }
}
