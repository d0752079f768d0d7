//! The module tree: which files a crate is made of.

use std::path::{Path, PathBuf};

use cargo_metadata::Edition;

use super::attributes::Attributes;
use super::{CrateWalker, WalkContext};
use crate::project::syntax::item::Item;
use crate::project::syntax::{Token, TokenKind, TokenTrees as _, attribute, lexer, word};
use crate::targets::source::conditions::Condition;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::names::{DefKind, DefMap, Module};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::source_map::{MISSING, Unreadable};
use crate::util::files::resolve_path;
use crate::util::index::index_type;

index_type!(pub ModuleDirId);

/// Where the `mod` items of one module look for their files.
pub struct ModuleDir {
    children: PathBuf,
    /// What a `#[path]` is relative to.
    base: PathBuf,
    /// The file that the module was read from, and the folder of the module around it.
    file: Option<PathBuf>,
    outer: Option<ModuleDirId>,
}

impl CrateWalker<'_> {
    pub(super) fn crate_root(&mut self) {
        let krate = self.krate;
        let context = WalkContext {
            module: DefMap::ROOT,
            when: Condition::ALWAYS,
            dir: self.add_dir(&krate.root, None, None),
            depth: 0,
            is_gated: false,
            in_code: false,
            call: None,
            fallback: None,
            inner_macros_crate: None,
        };
        let tokens = match self.tokens_of(&krate.root, None) {
            Ok(tokens) => tokens,
            Err(why) => return self.unreadable(&krate.root, why, context),
        };
        let (inner, rest) = tokens.split_at(attribute::inner_end(&tokens, 0));
        let attributes =
            Attributes { attribute_macro: Condition::NEVER, ..self.attributes(&[inner]) };
        self.def_map.implies_std =
            self.def_map.conditions.and_not(Condition::ALWAYS, attributes.no_std);
        self.def_map.modules[DefMap::ROOT].depends_on_cfg = attributes.gate.is_some();
        self.unstable = attributes.unstable;
        self.no_std_at = attributes.no_std_at;
        self.def_map.custom_prelude = self.custom_prelude(&attributes);
        if krate.edition == Edition::E2015 {
            self.inject_crates(attributes.no_std, context);
        }
        self.check_root(&attributes, rest.first().or(inner.first()).copied());
        let context = self.under(&attributes, context);
        if context.when != Condition::NEVER {
            self.items(rest, context);
        }
    }

    /// Where a feature, a flag or a dependency in the place of `core` may add names to every module.
    fn custom_prelude(&self, root: &Attributes) -> ConfigSet {
        let mut configs = self.crate_cfgs.with_flag(&["--extern", "crate-attr"]);
        configs |= &self.def_map.conditions[root.prelude_import].maybe;
        for dependency in self.krate.externs.iter().filter(|it| it.name == Some(word::CORE)) {
            configs |= dependency.present();
        }
        configs
    }

    /// In the 2015 edition `std`, or else `core`, is an item of the root.
    fn inject_crates(&mut self, no_std: Condition, context: WalkContext) {
        let at = self.files.first().map(|file| file.start).unwrap_or_default();
        for (name, when) in [(word::STD, self.def_map.implies_std), (word::CORE, no_std)] {
            let token = Token::new(TokenKind::Ident, name, at);
            self.define(token, DefKind::Crate(name), true, WalkContext { when, ..context });
        }
    }

    pub(super) fn module(
        &mut self,
        item: &Item<'_>,
        attributes: &Attributes,
        context: WalkContext,
    ) {
        let parent = self.scope(context);
        let opaque = self.def_map.conditions[attributes.attribute_macro].maybe.clone();
        let depends_on_cfg = context.is_gated || !attributes.paths.is_empty();
        let module = self.def_map.modules.push_and_get_key(Module {
            parent: Some(parent),
            opaque,
            depends_on_cfg,
            ..Module::default()
        });
        let (outer_macros, outer_locals) = (self.textual_scope, std::mem::take(&mut self.locals));
        let mut inner = WalkContext { module, in_code: false, ..context };
        let mut shares_macros = attributes.macro_use != Condition::NEVER;
        let mut present = Condition::NEVER;
        // The first `path` that applies wins, and the default file comes last. All of the files
        // fill one module, each under its own condition.
        let chosen = attributes.paths.iter().map(|&(path, applies)| (Some(path), applies));
        let mut undecided = context.when;
        for (path, applies) in chosen.chain([(None, Condition::ALWAYS)]) {
            inner.when = self.def_map.conditions.and(undecided, applies);
            undecided = self.def_map.conditions.and_not(undecided, applies);
            if inner.when != Condition::NEVER {
                let own = self.module_contents(item, path, !attributes.paths.is_empty(), inner);
                let kept = self.def_map.conditions.and_not(inner.when, own.removed);
                present = self.def_map.conditions.or(present, kept);
                shares_macros |= own.macro_use != Condition::NEVER;
            }
        }
        self.locals = outer_locals;
        if shares_macros {
            self.macro_use_modules.push(module);
        } else {
            self.textual_scope = outer_macros;
        }
        self.define(
            item.name,
            DefKind::Module(module),
            item.is_public,
            WalkContext { when: present, ..context },
        );
    }

    /// Gives the attributes at the top of the module's file.
    fn module_contents(
        &mut self,
        item: &Item<'_>,
        path: Option<Token>,
        has_paths: bool,
        context: WalkContext,
    ) -> Attributes {
        let name = self.source_map.identifier(item.name.at);
        let ModuleDir { children, base, .. } = &self.dirs[context.dir];
        let chosen = path.map(|path| base.join(self.source_map.string(path.at).replace('\\', "/")));
        if path.is_some_and(|path| path.kind != TokenKind::Str) {
            self.unknown(Some(item.name.at), "the path of this module is computed");
            self.macro_use_modules.push(context.module);
            self.mark_opaque(context);
        } else if let Some(body) = item.body {
            let children = chosen.unwrap_or_else(|| children.join(name));
            let outer = Some(context.dir);
            let dir = self.dirs.push_and_get_key(ModuleDir {
                base: children.clone(),
                children,
                file: None,
                outer,
            });
            self.items(body, WalkContext { dir, ..context });
        } else {
            let candidates = match chosen {
                Some(file) => vec![(file, None)],
                None => vec![
                    (children.join(format!("{name}.rs")), Some(children.join(&name))),
                    (children.join(&name).join("mod.rs"), None),
                ],
            };
            return self.module_file(item.name, candidates, has_paths && path.is_none(), context);
        }
        Attributes::default()
    }

    /// Each candidate comes with the folder of its children, where that is not its own.
    fn module_file(
        &mut self,
        name: Token,
        candidates: Vec<(PathBuf, Option<PathBuf>)>,
        is_last_resort: bool,
        context: WalkContext,
    ) -> Attributes {
        for (file, children) in &candidates {
            match self.tokens_of(file, Some(context.dir)) {
                Ok(tokens) => {
                    let (inner, rest) = tokens.split_at(attribute::inner_end(&tokens, 0));
                    let attributes = self.attributes(&[inner]);
                    let dir = self.add_dir(file, children.clone(), Some(context.dir));
                    let context = WalkContext {
                        dir,
                        call: None,
                        fallback: None,
                        inner_macros_crate: None,
                        ..context
                    };
                    let context = self.under(&attributes, context);
                    self.note_proc_macros(&attributes, context);
                    if context.when != Condition::NEVER {
                        self.items(rest, context);
                    }
                    return attributes;
                }
                Err(MISSING) => {}
                Err(why) => {
                    self.unreadable(file, why, context);
                    return Attributes::default();
                }
            }
        }
        // A missing file proves something only if `cfg_attr` gives other targets theirs.
        if is_last_resort {
            let name_text = self.source_map.identifier(name.at);
            let reason = format!("its module `{name_text}` has files for other targets only");
            let (places, configs) =
                ([(name.at, "no `path` applies here")], self.truth(context).surely.clone());
            self.prove(ProofKind::ConfiguredOut, &reason, &places, &configs, context.call);
        }
        self.unreadable(&candidates[0].0, MISSING, context);
        Attributes::default()
    }

    /// The tokens that `include!` brings in, and their context.
    pub(super) fn included(
        &mut self,
        name: Token,
        arguments: &[Token],
        context: WalkContext,
    ) -> Option<(Vec<Token>, WalkContext)> {
        let literal = match *arguments.comma_separated().next()?.uncaptured() {
            [literal] if literal.kind == TokenKind::Str => literal,
            _ => {
                self.unknown(Some(name.at), "the included code is generated");
                return None;
            }
        };
        let including = self.source_map.file(context.call.unwrap_or(name.at))?;
        let file = including.path.parent()?.join(self.source_map.string(literal.at));
        let tokens = self.tokens_of(&file, Some(context.dir));
        let tokens = tokens.map_err(|why| self.unreadable(&file, why, context)).ok()?;
        let dir = self.add_dir(&file, None, Some(context.dir));
        Some((tokens, WalkContext { dir, call: None, ..context }))
    }

    fn add_dir(
        &mut self,
        file: &Path,
        children: Option<PathBuf>,
        outer: Option<ModuleDirId>,
    ) -> ModuleDirId {
        let base = file.parent().unwrap_or(file).to_owned();
        let children = children.unwrap_or_else(|| base.clone());
        self.dirs.push_and_get_key(ModuleDir {
            children,
            base,
            file: Some(resolve_path(Path::new(""), file)),
            outer,
        })
    }

    fn tokens_of(
        &mut self,
        path: &Path,
        outer: Option<ModuleDirId>,
    ) -> Result<Vec<Token>, Unreadable> {
        let simple = Some(resolve_path(Path::new(""), path));
        let mut around = std::iter::successors(outer, |&dir| self.dirs[dir].outer);
        if around.any(|dir| self.dirs[dir].file == simple) {
            return Err("it is a module of itself");
        }
        // Opening a file takes as long as many tokens do.
        self.fuel.spend(2000).ok_or("the crate is too large")?;
        let file = self.source_map.load(path, &mut self.analysis.files)?;
        let tokens = lexer::lex(&file.text, file.start, self.krate.edition);
        self.fuel.spend(file.text.len() / 4);
        // Reading is not charged to the macro call that declared the module.
        self.reserve = self.reserve.saturating_sub(2000 + file.text.len());
        self.files.push(file);
        let tokens = tokens?;
        if self.krate.is_local {
            self.note_cfgs(&tokens);
        }
        Ok(tokens)
    }

    fn unreadable(&mut self, file: &Path, why: Unreadable, context: WalkContext) {
        self.unknown(None, &format!("`{}` was not read: {why}", file.display()));
        // The file may start with `#![macro_use]`.
        self.macro_use_modules.push(context.module);
        self.mark_opaque(context);
    }
}
