//! The cfgs that a build script sets, or may set.

use std::collections::BTreeMap;
use std::sync::Arc;

use typed_index_collections::TiSlice;

use super::interpreter::ScriptRun;
use crate::project::platform::is_custom;
use crate::project::syntax::word::{self, names};
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _, lexer};
use crate::targets::source::conditions::CfgTruth;
use crate::targets::source::configs::{ConfigId, ConfigSet};
use crate::targets::source::source_map::SourceFile;

const INSTRUCTION: &str = "rustc-cfg";

/// Cargo or a tool sets these. A script that does so too spells them out.
const TOOL_CFGS: &[&str] = &[
    "clippy",
    "coverage",
    "doc",
    "docsrs",
    "doctest",
    "fuzzing",
    "kani",
    "loom",
    "miri",
    "proc_macro",
    "rustdoc",
    "rustfmt",
    "test",
];

#[derive(Debug, Default)]
pub struct ScriptCfgs {
    /// By what follows `rustc-cfg=` in a string, and whether more may follow at run time.
    instructions: BTreeMap<(String, bool), CfgTruth>,
    pub(super) aliases: Vec<(String, CfgTruth)>,
    /// Where the script, or a crate that it calls, may set cfgs whose names it works out.
    pub computed: ConfigSet,
    /// Where Cargo's config replaces the script, and may set any cfg.
    replaced: ConfigSet,
    /// Every string in the script; `None` if a part of it was not read.
    strings: Option<Vec<String>>,
}

impl ScriptCfgs {
    pub fn unread(all: ConfigSet) -> ScriptCfgs {
        ScriptCfgs { computed: all, ..ScriptCfgs::default() }
    }

    pub fn new(
        files: &[(Arc<SourceFile>, Vec<Token>)],
        runs: &TiSlice<ConfigId, ScriptRun>,
        has_dependencies: bool,
        replaced: ConfigSet,
    ) -> ScriptCfgs {
        let mut script_cfgs = ScriptCfgs::default();
        let mut strings = Vec::new();
        let everywhere =
            files.iter().flat_map(|(file, all)| (0..all.len()).map(move |at| (file, &all[at..])));
        for (file, tokens) in everywhere {
            let token = tokens[0];
            let reachable =
                || runs.keys().filter(|&config| !runs[config].skips(token.at)).collect();
            if may_print_anything(file, tokens) {
                script_cfgs.computed |= &reachable();
            }
            if !matches!(token.kind, TokenKind::Str | TokenKind::Literal) {
                continue;
            }
            let string = file.string(token.at);
            for rest in string.split(INSTRUCTION).skip(1) {
                script_cfgs.add(rest, CfgTruth::unknown_in(reachable()));
            }
            strings.push(string);
        }
        for (config, run) in runs.iter_enumerated() {
            for rest in run.printed.iter().flat_map(|line| line.split(INSTRUCTION).skip(1)) {
                script_cfgs.add(rest, CfgTruth::exactly(ConfigSet::single(config)));
            }
        }
        if has_dependencies {
            script_cfgs.computed = runs.keys().collect();
        }
        ScriptCfgs { strings: Some(strings), replaced, ..script_cfgs }
    }

    fn add(&mut self, rest: &str, truth: CfgTruth) {
        let line = rest.lines().next().unwrap_or_default().strip_prefix('=').unwrap_or_default();
        let fixed = line.split('{').next().unwrap_or_default();
        let (text, is_unfinished) = normalized(fixed);
        let is_prefix = is_unfinished || fixed.len() < line.len();
        let truth = if is_prefix { CfgTruth::unknown_in(truth.maybe) } else { truth };
        if text.is_empty() {
            self.computed |= &truth.maybe;
        } else {
            let known = self.instructions.entry((text, is_prefix)).or_default();
            *known = known.or(&truth);
        }
    }

    /// `is_feature`: the cfg is a feature that the manifest declares.
    pub fn sets(&self, name: &str, value: Option<&str>, is_feature: bool) -> CfgTruth {
        let text = value.map_or_else(|| name.to_owned(), |value| format!("{name}=\"{value}\""));
        let mut truth = CfgTruth::default();
        for ((printed, is_prefix), set) in &self.instructions {
            if text == *printed || *is_prefix && text.starts_with(printed) {
                truth = truth.or(set);
            }
        }
        if is_custom(name) {
            truth.maybe |= &self.replaced;
        }
        let mut aliases = self.aliases.iter().filter(|(alias, _)| *alias == text).peekable();
        if aliases.peek().is_some() {
            return aliases.fold(truth, |so_far, (_, alias)| so_far.or(alias));
        }
        // A computed line is taken to set a cfg that others set too only if the script names it.
        let has_other_source = is_feature || !is_custom(name) || TOOL_CFGS.contains(&name);
        if !self.computed.is_empty()
            && (!has_other_source || self.spells_out(name, value.is_some()))
        {
            truth.maybe |= &self.computed;
        }
        truth
    }

    /// Where the script spells out a folder in which rustc also looks for crates, or is replaced.
    pub fn adds_crate_folder(&self, all: &ConfigSet) -> ConfigSet {
        let adds_folder = |string: &String| {
            let mut folders = string.split("rustc-link-search").skip(1);
            folders.any(|rest| !rest.starts_with("=native=")) || string.contains("rustc-flags")
        };
        let is_spelt_out = self.strings.iter().flatten().any(adds_folder);
        if is_spelt_out { all.clone() } else { self.replaced.clone() }
    }

    /// Whether some string of the script could be, or begin, a cfg of this name.
    fn spells_out(&self, name: &str, has_value: bool) -> bool {
        let fits = |string: &String| match string.trim_start_matches("r#").strip_prefix(name) {
            Some(rest) if has_value => {
                rest.trim_start().starts_with('=') || rest.is_empty() && name == "feature"
            }
            // Many scripts compare a system with "windows" or "unix", and rustc denies setting those.
            rest => rest == Some("") && is_custom(name),
        };
        self.strings.as_ref().map_or(is_custom(name), |strings| strings.iter().any(fits))
    }
}

/// A cfg as `name` or `name="value"`, however the script spells it, and whether it breaks off.
fn normalized(cfg: &str) -> (String, bool) {
    let (name, value) = cfg.split_once('=').map_or((cfg, None), |(name, it)| (name, Some(it)));
    let name = &*lexer::composed(name.trim().trim_start_matches("r#"));
    let Some(value) = value.map(str::trim) else { return (name.to_owned(), name.ends_with('_')) };
    let is_whole = value.matches('"').count() >= 2 && lexer::first_token(value) == value;
    if is_whole {
        (format!("{name}=\"{}\"", lexer::unquote(value)), false)
    } else if value.starts_with('"') && !value.contains('\\') {
        (format!("{name}={value}"), true)
    } else {
        (format!("{name}="), true)
    }
}

/// Whether these tokens start something that may write a line which the script does not spell out:
/// a computed `println!`, a line in pieces, standard output itself, or a child that inherits it.
fn may_print_anything(file: &SourceFile, tokens: &[Token]) -> bool {
    const STDOUT: Name = Name::of("stdout");
    let is_bare_call =
        |at: usize| tokens.at(at).kind == TokenKind::Parentheses && tokens.inside(at).is_empty();
    match (tokens.name(0), tokens.name(1)) {
        (word::DOT, method) => names!("status" "spawn").contains(&method) && is_bare_call(2),
        (STDOUT, _) => is_bare_call(1),
        (name, word::BANG) if names!("print" "println").contains(&name) => {
            match tokens.inside(2).first() {
                Some(format) if format.kind == TokenKind::Str => {
                    let text = file.string(format.at);
                    let leaves_line_open = name == Name::of("print") && !text.ends_with('\n');
                    leaves_line_open || text.lines().any(may_become_a_cfg)
                }
                computed => computed.is_some(),
            }
        }
        _ => false,
    }
}

fn may_become_a_cfg(template: &str) -> bool {
    template.split_once('{').is_some_and(|(fixed, _)| {
        ["cargo:", "cargo::"].iter().any(|lead| format!("{lead}{INSTRUCTION}").starts_with(fixed))
    })
}
