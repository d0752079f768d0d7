//! The module tree: which files a crate is made of.

use std::path::{Path, PathBuf};

use super::attributes::Attributes;
use super::proofs::Claim;
use super::{Context, Walk};
use crate::evidence::cases::Condition;
use crate::evidence::names::{Entity, Module, Table};
use crate::evidence::proof::ProofKind;
use crate::evidence::sources::Unreadable;
use crate::evidence::syntax::item::Item;
use crate::evidence::syntax::{Kind, Token, Trees as _, attribute, lexer, word};

/// Where the `mod` items of one module look for their files.
pub struct Folder {
    children: PathBuf,
    /// What a `#[path]` is relative to.
    base: PathBuf,
    /// The file that the module was read from, and the folder of the module around it.
    file: Option<PathBuf>,
    outer: Option<usize>,
}

impl Walk<'_> {
    pub(super) fn crate_root(&mut self) {
        let subject = self.subject;
        let context = Context {
            module: Table::ROOT,
            when: Condition::ALWAYS,
            folder: self.add_folder(&subject.root, None, None),
            depth: 0,
            is_gated: false,
            in_code: false,
            call: None,
            fallback: None,
            macro_home: None,
        };
        let tokens = match self.tokens_of(&subject.root, None) {
            Ok(tokens) => tokens,
            Err(why) => return self.unreadable(&subject.root, why, context),
        };
        let (inner, rest) = tokens.split_at(attribute::inner_end(&tokens, 0));
        let attributes = Attributes { rewritten: Condition::NEVER, ..self.attributes(&[inner]) };
        self.table.implies_std =
            self.table.conditions.and_not(Condition::ALWAYS, attributes.no_std);
        self.table.module_mut(Table::ROOT).varies = attributes.gate.is_some();
        self.unstable = attributes.unstable;
        if subject.has_old_edition() {
            self.inject_crates(attributes.no_std, context);
        }
        self.check_root(&attributes, rest.first().or(inner.first()).copied());
        let context = self.under(&attributes, context);
        if context.when != Condition::NEVER {
            self.items(rest, context);
        }
    }

    /// In the 2015 edition `std`, or else `core`, is an item of the root.
    fn inject_crates(&mut self, no_std: Condition, context: Context) {
        let at = self.files.first().map(|file| file.start).unwrap_or_default();
        for (name, when) in [(word::STD, self.table.implies_std), (word::CORE, no_std)] {
            let token = Token::new(Kind::Word, name, at);
            self.define(token, Entity::Crate(name), true, Context { when, ..context });
        }
    }

    pub(super) fn module(&mut self, item: &Item<'_>, attributes: &Attributes, context: Context) {
        let parent = self.scope(context);
        let open = self.table.conditions[attributes.rewritten].maybe.clone();
        let varies = context.is_gated || !attributes.paths.is_empty();
        let module = self.table.add_module(Module {
            parent: Some(parent),
            open,
            varies,
            ..Module::default()
        });
        let (outer_macros, outer_function) = (self.textual, std::mem::take(&mut self.function));
        let mut inner = Context { module, in_code: false, ..context };
        let mut shares_macros = attributes.macro_use != Condition::NEVER;
        let mut present = Condition::NEVER;
        let chosen = attributes.paths.iter().map(|&(path, applies)| (Some(path), applies));
        let mut undecided = context.when;
        for (path, applies) in chosen.chain([(None, Condition::ALWAYS)]) {
            inner.when = self.table.conditions.and(undecided, applies);
            undecided = self.table.conditions.and_not(undecided, applies);
            if inner.when != Condition::NEVER {
                let own = self.module_contents(item, path, !attributes.paths.is_empty(), inner);
                let kept = self.table.conditions.and(inner.when, own.when);
                present = self.table.conditions.or(present, kept);
                shares_macros |= own.macro_use != Condition::NEVER;
            }
        }
        self.function = outer_function;
        if !shares_macros {
            self.textual = outer_macros;
        }
        self.define(
            item.name,
            Entity::Module(module),
            item.is_public,
            Context { when: present, ..context },
        );
    }

    /// Gives the attributes at the top of the module's file.
    fn module_contents(
        &mut self,
        item: &Item<'_>,
        path: Option<Token>,
        has_paths: bool,
        context: Context,
    ) -> Attributes {
        let name = self.sources.identifier(item.name.at);
        let Folder { children, base, .. } = &self.folders[context.folder];
        let chosen = path.map(|path| base.join(self.sources.string(path.at).replace('\\', "/")));
        if path.is_some_and(|path| path.kind != Kind::Text) {
            self.unknown(Some(item.name.at), "the path of this module is computed");
            self.leave_open(context);
        } else if let Some(body) = item.body {
            let children = chosen.unwrap_or_else(|| children.join(name));
            let outer = Some(context.folder);
            self.folders.push(Folder { base: children.clone(), children, file: None, outer });
            self.items(body, Context { folder: self.folders.len() - 1, ..context });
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
        Attributes::NONE
    }

    /// Each candidate comes with the folder of its children, where that is not its own.
    fn module_file(
        &mut self,
        name: Token,
        candidates: Vec<(PathBuf, Option<PathBuf>)>,
        is_last_resort: bool,
        context: Context,
    ) -> Attributes {
        for (file, children) in &candidates {
            match self.tokens_of(file, Some(context.folder)) {
                Ok(tokens) => {
                    let (inner, rest) = tokens.split_at(attribute::inner_end(&tokens, 0));
                    let attributes = self.attributes(&[inner]);
                    let folder = self.add_folder(file, children.clone(), Some(context.folder));
                    let context =
                        Context { folder, call: None, fallback: None, macro_home: None, ..context };
                    let context = self.under(&attributes, context);
                    self.note_rewriting(&attributes, context);
                    if context.when != Condition::NEVER {
                        self.items(rest, context);
                    }
                    return attributes;
                }
                Err(Unreadable::Missing) => {}
                Err(why) => {
                    self.unreadable(file, why, context);
                    return Attributes::NONE;
                }
            }
        }
        if is_last_resort {
            let name_text = self.sources.identifier(name.at);
            let reason = format!("its module `{name_text}` has files for other targets only");
            let claim =
                Claim::new(ProofKind::ConfiguredOut, reason, name.at, "no `path` applies here");
            self.prove(claim, &self.holds(context).surely.clone(), context);
        }
        self.unreadable(&candidates[0].0, Unreadable::Missing, context);
        Attributes::NONE
    }

    /// The tokens that `include!` brings in, and their context.
    pub(super) fn included(
        &mut self,
        name: Token,
        arguments: &[Token],
        context: Context,
    ) -> Option<(Vec<Token>, Context)> {
        let literal = match *arguments.comma_separated().next()?.uncaptured() {
            [literal] if literal.kind == Kind::Text => literal,
            _ => {
                self.unknown(Some(name.at), "the included code is generated");
                return None;
            }
        };
        let including = self.sources.file(context.call.unwrap_or(name.at))?;
        let file = including.path.parent()?.join(self.sources.string(literal.at));
        let tokens = self.tokens_of(&file, Some(context.folder));
        let tokens = tokens.map_err(|why| self.unreadable(&file, why, context)).ok()?;
        let folder = self.add_folder(&file, None, Some(context.folder));
        Some((tokens, Context { folder, call: None, ..context }))
    }

    fn add_folder(
        &mut self,
        file: &Path,
        children: Option<PathBuf>,
        outer: Option<usize>,
    ) -> usize {
        let base = file.parent().unwrap_or(file).to_owned();
        let children = children.unwrap_or_else(|| base.clone());
        self.folders.push(Folder { children, base, file: Some(simplified(file)), outer });
        self.folders.len() - 1
    }

    fn tokens_of(&mut self, path: &Path, outer: Option<usize>) -> Result<Vec<Token>, Unreadable> {
        let simple = Some(simplified(path));
        let mut around = std::iter::successors(outer, |&folder| self.folders[folder].outer);
        if around.any(|folder| self.folders[folder].file == simple) {
            return Err(Unreadable::Because("it is a module of itself"));
        }
        // Opening a file takes as long as many tokens do.
        self.fuel.spend(2000).ok_or(Unreadable::Because("the crate is too large"))?;
        let file = self.reader.open(path)?;
        let tokens = lexer::lex(&file.text, file.start, self.subject.has_old_edition());
        self.fuel.spend(file.text.len() / 4);
        // Reading is not charged to the macro call that declared the module.
        self.reserve = self.reserve.saturating_sub(2000 + file.text.len());
        self.files.push(file);
        tokens.map_err(Unreadable::Because)
    }

    fn unreadable(&mut self, file: &Path, why: Unreadable, context: Context) {
        self.unknown(None, &format!("`{}` was not read: {}", file.display(), why.reason()));
        self.leave_open(context);
    }
}

/// The path without its `.` and `..`, for comparing only.
fn simplified(path: &Path) -> PathBuf {
    let mut simple = PathBuf::new();
    for component in path.components() {
        if component != std::path::Component::ParentDir || !simple.pop() {
            simple.push(component);
        }
    }
    simple
}
