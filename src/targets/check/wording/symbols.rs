//! Symbols that a link lacks, in words.

use itertools::Itertools as _;

use super::Wording;
use crate::report::Finding;
use crate::report::text::{count, short_list};
use crate::targets::check::finding::{MissingSymbol, MissingSymbols};
use crate::targets::link::Lack;

const MAX_SYMBOLS: usize = 8;

impl Wording<'_> {
    pub fn symbols(&self, all: &MissingSymbols) -> Finding {
        let Wording { scope, finding, culprit, targets, .. } = self;
        let MissingSymbols { symbols, program, system, .. } = all;
        let names: Vec<String> = symbols.iter().map(|it| format!("`{}`", it.symbol)).collect();
        let names: String = short_list(&names, 3);
        let message: String = self.needs_sibling().unwrap_or_else(|| match all.is_by_version {
            true => format!("`{culprit}` uses {names}, which the version in {targets} lacks"),
            false => format!("`{culprit}` uses {names}, which nothing defines for {targets}"),
        });
        let note = |MissingSymbol { symbol, lack, function, .. }: &MissingSymbol| {
            let why: String = match lack {
                Lack::TooNew(since) => format!(", which came with {system} {since}"),
                Lack::Removed(until) => format!(", which {system} had only until {until}"),
                Lack::NotLinked(library) => {
                    format!(", which is in `{library}`, and nothing links that")
                }
                Lack::Elsewhere => ", which only other systems or processors have".to_owned(),
                Lack::Unknown => String::new(),
            };
            match function {
                Some(function) => format!("in `{program}`, `{function}` uses `{symbol}`{why}"),
                None => format!("the link of `{program}` needs `{symbol}`{why}"),
            }
        };
        let mut notes: Vec<String> = symbols.iter().take(MAX_SYMBOLS).map(note).collect();
        if symbols.len() > MAX_SYMBOLS {
            notes.push(format!(
                "there are {} like these",
                count(symbols.len() - MAX_SYMBOLS, "more symbol")
            ));
        }
        let target = finding.route.target.map(|it| scope.universe.variant(it));
        let is_too_new = |it: &MissingSymbol| matches!(it.lack, Lack::TooNew(_));
        if let (Some(target), Some(needs)) = (target, &all.needs)
            && let Some(scheme) = target.spec.scheme.filter(|_| symbols.iter().any(is_too_new))
        {
            let name: String = scheme.spell(target.triple(), needs);
            notes.push(format!(
                "as it is, `{program}` needs {system} {needs}, which is the target {name}"
            ));
        }
        notes.extend(self.sibling_notes().into_iter().chain(self.tier_note()));
        let unlinked = symbols.iter().filter_map(|it| match it.lack {
            Lack::NotLinked(library) => Some(library),
            _ => None,
        });
        notes.extend(unlinked.unique().map(|library| {
            format!(
                "a build script links `{library}` by printing `cargo::rustc-link-lib={library}`"
            )
        }));
        let places = symbols.iter().take(3).filter_map(|it| it.place.clone());
        Finding {
            notes,
            symbols: symbols.iter().map(|it| it.symbol.clone()).collect(),
            ..self.report(message, places)
        }
        .help(self.for_code(None))
    }
}
