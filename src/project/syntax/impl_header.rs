//! What an `impl` is for.

use super::path::Path;
use super::{Token, TokenKind, TokenTrees as _, skim, word};

/// A path here is empty if something else is written in its place, such as `dyn Trait` or `&T`.
#[derive(Debug)]
pub struct ImplHeader {
    /// `None` for an inherent `impl`.
    pub implemented: Option<Path>,
    pub self_type: Path,
}

impl ImplHeader {
    /// `head` is what lies between `impl` and the body.
    pub fn parse(head: &[Token]) -> ImplHeader {
        let generics_end = (head.name(0) == word::LESS).then(|| skim::angles_end(head, 0));
        let rest = head.onward(generics_end.flatten().unwrap_or(0));
        let rest = rest.between(0, rest.seek(0, |token| token.name == word::WHERE));
        let mut start = 0;
        loop {
            let keyword = skim::seek_outside_angles(rest, start, |token| token.name == word::FOR);
            if keyword == rest.len() {
                return ImplHeader { implemented: None, self_type: plain_path(rest) };
            }
            // The `for` of `dyn for<'a> Trait<'a>` does not end a trait.
            let (first, second) = (rest.at(keyword + 1), rest.at(keyword + 2));
            let binds_lifetimes = first.name == word::LESS
                && (second.kind == TokenKind::Lifetime || second.name == word::GREATER);
            if !binds_lifetimes {
                return ImplHeader {
                    implemented: Some(plain_path(rest.between(0, keyword))),
                    self_type: plain_path(rest.onward(keyword + 1)),
                };
            }
            start = keyword + 1;
        }
    }
}

/// The path that these tokens spell, without its generic arguments.
fn plain_path(tokens: &[Token]) -> Path {
    let tokens = tokens.uncaptured();
    let (path, end) = Path::parse(tokens, 0);
    let is_whole = end == tokens.len()
        || tokens.name(end) == word::LESS && skim::angles_end(tokens, end) == Some(tokens.len());
    if is_whole { path } else { Path::default() }
}
