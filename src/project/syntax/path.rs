//! Paths such as `a::b::c`, and the trees of `use`.

use smallvec::SmallVec;

use super::{FragmentKind, Token, TokenKind, TokenTrees as _, word};

#[derive(Clone, Debug, Default)]
pub struct Path {
    /// Written with a leading `::`.
    pub is_global: bool,
    pub segments: SmallVec<[Token; 3]>,
}

impl Path {
    /// The path at `start`, up to any generics, and the index after it.
    #[inline]
    pub fn parse(tokens: &[Token], start: usize) -> (Path, usize) {
        let mut path = Path::default();
        let end = path.extend(tokens, start);
        (path, end)
    }

    #[inline]
    fn extend(&mut self, tokens: &[Token], start: usize) -> usize {
        let mut index = start;
        if tokens.name(index) == word::PATH && self.segments.is_empty() {
            self.is_global = true;
            index += 1;
        }
        let mut end = index;
        loop {
            let token = tokens.at(index);
            if token.is_segment() {
                self.segments.push(token);
            } else if let Some(captured) = captured_path(tokens, index) {
                self.extend(captured, 0);
            } else {
                return end;
            }
            end = tokens.after(index);
            if tokens.name(end) != word::PATH {
                return end;
            }
            index = end + 1;
        }
    }

    #[inline]
    pub fn first(&self) -> Token {
        self.segments.at(0)
    }

    #[inline]
    pub fn last(&self) -> Token {
        self.segments.last().copied().unwrap_or(Token::END)
    }

    #[inline]
    pub fn is_single(&self) -> bool {
        self.segments.len() == 1 && !self.is_global
    }
}

/// The tokens of a plain path that a macro captured.
fn captured_path(tokens: &[Token], index: usize) -> Option<&[Token]> {
    let TokenKind::Captured(FragmentKind::Path | FragmentKind::Type) = tokens.at(index).kind else {
        return None;
    };
    let inner = tokens.inside(index).uncaptured();
    inner.iter().all(|token| token.is_segment() || token.name == word::PATH).then_some(inner)
}

/// One thing that a `use` brings into scope.
pub enum Imported {
    Name { path: Path, name: Token },
    Glob(Path),
    Unreadable,
}

/// Flattens what follows `use`.
pub fn imports(tree: &[Token]) -> Vec<Imported> {
    let mut found = Vec::new();
    collect_imports(tree, Path::default(), &mut found);
    found
}

fn collect_imports(tree: &[Token], mut path: Path, found: &mut Vec<Imported>) {
    let mut index = path.extend(tree, 0);
    index += usize::from(tree.name(index) == word::PATH);
    let next = tree.at(index);
    if next.kind == TokenKind::Braces {
        for branch in tree.inside(index).comma_separated() {
            collect_imports(branch, path.clone(), found);
        }
    } else if next.name == word::STAR {
        found.push(Imported::Glob(path));
    } else if path.segments.is_empty() || next.kind != TokenKind::End && next.name != word::AS {
        found.push(Imported::Unreadable);
    } else {
        if path.last().name == word::SELF && path.segments.len() > 1 {
            path.segments.pop();
        }
        let name = if next.name == word::AS { tree.at(index + 1) } else { path.last() };
        found.push(Imported::Name { path, name });
    }
}
