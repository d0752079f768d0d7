//! Where a build script asks which machine it runs on.

use super::{holds, read_all};
use crate::project::graph::Crate;
use crate::project::platform::{TargetUniverse, VariantId, is_custom};
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _, word};
use crate::report::Location;
use crate::targets::source::source_map::{SourceFile, SourceMap};

/// The first place at which `script` gets another answer on one of the `hosts` than on the other.
pub fn host_dependence(
    script: &Crate,
    universe: &TargetUniverse,
    hosts: [VariantId; 2],
) -> Option<Location> {
    let files = read_all(&script.root, script.edition, &SourceMap::default(), &mut Vec::new())?;
    files.iter().find_map(|(file, tokens)| {
        let at = (0..tokens.len()).find(|&at| differs(file, &tokens[at..], universe, hosts))?;
        Some(file.locate(tokens[at].at))
    })
}

/// Whether `tokens` start with a `cfg`, a constant of `std::env::consts` or the name of Cargo's
/// variable `HOST`, and that tells the hosts apart.
fn differs(
    file: &SourceFile,
    tokens: &[Token],
    universe: &TargetUniverse,
    hosts: [VariantId; 2],
) -> bool {
    const CONSTS: Name = Name::of("consts");
    let [one, other] = hosts.map(|host| universe.variant(host));
    let on = |host: VariantId| {
        let arguments = tokens.inside(if tokens.name(1) == word::BANG { 2 } else { 1 });
        holds(file, arguments.comma_separated().next()?, |key, value| {
            let truth = universe.atom(key, value);
            // What rustc was not asked about one of them must not pass for a difference.
            let is_known = !is_custom(key) && hosts.iter().all(|&it| truth.at(it).is_some());
            if is_known { truth.at(host) } else { None }
        })
    };
    match tokens.name(0) {
        word::CFG | word::CFG_ATTR => on(hosts[0]) != on(hosts[1]),
        CONSTS => {
            let key = match file.token(tokens.at(2).at) {
                "OS" => "target_os",
                "ARCH" => "target_arch",
                "FAMILY" => "target_family",
                _ => return false,
            };
            one.value(key) != other.value(key)
        }
        _ => {
            tokens[0].kind == TokenKind::Str
                && file.token(tokens[0].at) == "\"HOST\""
                && one.triple() != other.triple()
        }
    }
}
