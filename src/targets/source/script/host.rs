//! Where a build script asks which machine it runs on.

use super::read_all;
use crate::project::graph::Crate;
use crate::project::platform::{TargetUniverse, VariantId, is_custom};
use crate::report::Location;
use crate::targets::source::cfg;
use crate::targets::source::conditions::CfgTruth;
use crate::targets::source::configs::{ConfigId, ConfigSet};
use crate::targets::source::reader::FileReader;
use crate::targets::source::source_map::{SourceFile, SourceMap};
use crate::targets::source::syntax::{Name, Token, TokenKind, TokenTrees as _, word};

/// The first place at which `script` gets another answer on one of the `hosts` than on the other.
pub fn host_dependence(
    script: &Crate,
    universe: &TargetUniverse,
    hosts: [VariantId; 2],
) -> Option<Location> {
    let mut reader = FileReader { source_map: &SourceMap::default(), seen: Vec::new() };
    let files = read_all(&script.root, script.edition, &mut reader)?;
    files.iter().find_map(|(file, tokens)| {
        let question = Question { file, universe, hosts };
        let at = (0..tokens.len()).find(|&at| question.differs(&tokens[at..]))?;
        Some(file.locate(tokens[at].at))
    })
}

struct Question<'a> {
    file: &'a SourceFile,
    universe: &'a TargetUniverse,
    hosts: [VariantId; 2],
}

impl Question<'_> {
    /// Whether `tokens` start with a `cfg`, a constant of `std::env::consts` or the name of Cargo's
    /// variable `HOST`, and that tells the hosts apart.
    fn differs(&self, tokens: &[Token]) -> bool {
        const CONSTS: Name = Name::of("consts");
        let [one, other] = self.hosts.map(|host| self.universe.variant(host));
        let arguments = || tokens.inside(if tokens.name(1) == word::BANG { 2 } else { 1 });
        match tokens.name(0) {
            word::CFG | word::CFG_ATTR => {
                arguments().comma_separated().next().is_some_and(|it| self.decides(it))
            }
            CONSTS => {
                let key = match self.file.token(tokens.at(2).at) {
                    "OS" => "target_os",
                    "ARCH" => "target_arch",
                    "FAMILY" => "target_family",
                    _ => return false,
                };
                one.value(key) != other.value(key)
            }
            _ => {
                tokens[0].kind == TokenKind::Str
                    && self.file.token(tokens[0].at) == "\"HOST\""
                    && one.triple() != other.triple()
            }
        }
    }

    fn decides(&self, predicate: &[Token]) -> bool {
        let ids: [ConfigId; 2] = [0, 1].map(ConfigId::from);
        let both: ConfigSet = ids.into_iter().collect();
        let truth = cfg::evaluate(predicate, &both, &mut |name, value| {
            let key = self.file.identifier(name.at);
            let value: Option<String> = value.map(|value| self.file.string(value.at));
            let holds = self.universe.atom(key, value.as_deref());
            let truth = CfgTruth::of(&both, |id| holds.at(self.hosts[usize::from(id)]));
            // What rustc was not asked about one of them must not pass for a difference.
            let is_known = !is_custom(key) && truth.unknown().is_empty();
            if is_known { truth } else { CfgTruth::unknown_in(both.clone()) }
        });
        truth.at(ids[0]) != truth.at(ids[1])
    }
}
