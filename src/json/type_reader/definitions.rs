//! The modules and the types of one crate, from its text. Nothing here is certain: rustc or the type confirms it.

use std::path::{Path, PathBuf};

use cargo_metadata::Edition;

use super::members::{Member, members};
use crate::project::syntax::lexer::{first_token, lex, unquote};
use crate::project::syntax::{BytePos, Name, Token, TokenKind, TokenTrees as _, attribute, word};
use crate::report::Location;
use crate::util::files::{read_text, resolve_path};

/// Modules can include each other through `#[path]`.
const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub struct CrateSource {
    /// The root is the first.
    pub files: Vec<(PathBuf, String)>,
    /// A path has several where `cfg`s choose between them.
    pub modules: Vec<Module>,
    pub definitions: Vec<Definition>,
}

pub struct Module {
    pub path: Vec<String>,
    pub file: usize,
    /// Where in the file an item can be added to it.
    pub opening: usize,
}

/// A type or a function.
pub struct Definition {
    pub name: String,
    pub module: Vec<String>,
    pub is_type: bool,
    pub file: usize,
    pub at: usize,
    pub members: Vec<Member>,
}

/// The identifier or the string that a token of `text` stands for.
pub fn spelling(text: &str, token: Token) -> String {
    let written: &str = first_token(text.get(token.at.0 as usize..).unwrap_or_default());
    match token.kind {
        TokenKind::Str => unquote(written),
        _ => written.trim_start_matches("r#").to_owned(),
    }
}

/// The strings that follow `KEY =` among these tokens.
pub fn values_of(key: &str, text: &str, tokens: &[Token]) -> Vec<String> {
    let is_given = |it: &&[Token]| {
        (it[0].name, it[1].name, it[2].kind) == (Name::of(key), word::EQUALS, TokenKind::Str)
    };
    tokens.windows(3).filter(is_given).map(|it| spelling(text, it[2])).collect()
}

impl CrateSource {
    /// A file that cannot be read is left out.
    pub fn read(root: &Path) -> CrateSource {
        let mut source: CrateSource = CrateSource::default();
        source.add_file(root, &[], &root.with_file_name(""));
        source
    }

    /// How many of `segments` are modules, one inside the other.
    pub fn depth(&self, segments: &[String]) -> usize {
        let exists = |end: &usize| self.modules.iter().any(|it| it.path == segments[..*end]);
        (1..segments.len()).take_while(exists).count()
    }

    pub fn types_named<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Definition> {
        self.definitions.iter().filter(move |it| it.is_type && it.name == name)
    }

    /// The place of the word that starts at the byte `at` of a file.
    pub fn place(&self, file: usize, at: usize) -> Location {
        let (path, text) = &self.files[file];
        Location::in_text(path, text, at..at + first_token(&text[at..]).len())
    }

    /// `folder` holds the files of the module's own modules.
    fn add_file(&mut self, file: &Path, path: &[String], folder: &Path) {
        let Some(text) = read_text(file).ok().filter(|_| path.len() < MAX_DEPTH) else { return };
        let tokens: Vec<Token> = lex(&text, BytePos(0), Edition::E2021).unwrap_or_default();
        let module = Module { path: path.to_vec(), file: self.files.len(), opening: text.len() };
        self.files.push((file.to_owned(), text.clone()));
        self.add_module(module, (&text, &tokens), [folder, &file.with_file_name("")]);
    }

    /// `#[path]` starts from the second folder. Items in the calls of macros count too, as in `cfg_if!`.
    fn add_module(
        &mut self,
        module: Module,
        (text, tokens): (&str, &[Token]),
        folders: [&Path; 2],
    ) {
        let (path, file) = (module.path.clone(), module.file);
        self.modules.push(module);
        let (mut index, mut attributes): (usize, &[Token]) = (0, &[]);
        while let Some(&token) = tokens.get(index) {
            let (after, next) = (attribute::outer_end(tokens, index), tokens.at(index + 1));
            if after > index {
                (attributes, index) = (tokens.between(index, after), after);
                continue;
            }
            index += 1;
            let name = || spelling(text, next);
            match token.name {
                _ if token.kind != TokenKind::Ident || !next.is_identifier() => continue,
                word::MOD if tokens.at(index + 1).kind == TokenKind::Braces => {
                    let body: &[Token] = tokens.inside(index + 1);
                    let first: Option<&Token> = body.get(attribute::inner_end(body, 0));
                    let opening: u32 = first.map_or(tokens.at(index + 1).at.0 + 1, |it| it.at.0);
                    let own: String =
                        values_of("path", text, attributes).pop().unwrap_or_else(name);
                    let (path, folder) = ([&path[..], &[name()]].concat(), folders[0].join(own));
                    let inner = Module { path, file, opening: opening as usize };
                    self.add_module(inner, (text, body), [&folder, &folder]);
                    index = tokens.after(index + 1);
                }
                word::MOD => {
                    let (inner, own) = ([&path[..], &[name()]].concat(), folders[0].join(name()));
                    for named in values_of("path", text, attributes) {
                        let named: PathBuf = resolve_path(folders[1], Path::new(&named));
                        self.add_file(&named, &inner, &named.with_file_name(""));
                    }
                    for usual in [own.with_extension("rs"), own.join("mod.rs")] {
                        self.add_file(&usual, &inner, &own);
                    }
                }
                word::STRUCT | word::ENUM | word::TYPE | word::FN => {
                    self.definitions.push(Definition {
                        name: name(),
                        module: path.clone(),
                        is_type: token.name != word::FN,
                        file,
                        at: next.at.0 as usize,
                        members: members(text, attributes, tokens.onward(index - 1)),
                    })
                }
                _ => continue,
            }
            attributes = &[];
        }
    }
}
