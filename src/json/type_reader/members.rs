//! The fields and the variants of a type, from its text, with the names that serde may give them.

use super::definitions::{spelling, values_of};
use crate::project::syntax::{
    Name, Token, TokenFlags, TokenKind, TokenTrees as _, attribute, skim, word,
};

pub struct Member {
    /// First as it is in Rust. What a tuple holds has none.
    pub names: Vec<String>,
    pub at: usize,
    pub is_variant: bool,
    /// Whether it has `#[serde(other)]`.
    pub takes_others: bool,
    /// The fields of a variant.
    pub inner: Vec<Member>,
    /// The types whose fields may lie in the object around it, as under `flatten`.
    pub spreads: Vec<String>,
}

impl Member {
    /// The likeliest of its names.
    pub fn json_name(&self) -> Option<&String> {
        self.names.get(1).or(self.names.first())
    }
}

/// `item` starts with the keyword of a definition, which has these `attributes`.
pub fn members(text: &str, attributes: &[Token], item: &[Token]) -> Vec<Member> {
    let ends_head = |it: Token| it.is_delimited() || it.name == word::SEMICOLON;
    let body: usize = skim::seek_outside_angles(item, 2, ends_head);
    let variant = |tokens: &[Token]| {
        let name: usize = attribute::outer_end(tokens, 0);
        let own: &[Token] = tokens.between(0, name);
        let inner: Vec<Member> = fields(text, &[attributes, own].concat(), tokens.onward(name + 1));
        Member { is_variant: true, inner, ..named(text, tokens.at(name), own, attributes) }
    };
    match item.name(0) {
        word::ENUM => item.inside(body).comma_separated().map(variant).collect(),
        word::STRUCT => fields(text, attributes, item.onward(body)),
        _ => Vec::new(),
    }
}

/// Those in the group that `group` starts with.
fn fields(text: &str, around: &[Token], group: &[Token]) -> Vec<Member> {
    let types = |tokens: &[Token]| -> Vec<String> {
        let capitalised = tokens.iter().filter(|it| it.has(TokenFlags::CAPITALISED));
        capitalised.map(|it| spelling(text, *it)).collect()
    };
    if group.at(0).kind == TokenKind::Parentheses {
        let whole: Member = named(text, group.at(0), &[], &[]);
        return vec![Member { names: Vec::new(), spreads: types(group.inside(0)), ..whole }];
    }
    let mut fields: Vec<Member> = Vec::new();
    // A comma among a type's arguments gives a part with no colon.
    for tokens in group.inside(0).comma_separated() {
        let own: &[Token] = tokens.between(0, attribute::outer_end(tokens, 0));
        let colon: usize = tokens.seek(0, |it| it.name == word::COLON);
        if (1..tokens.len()).contains(&colon) {
            let flattened: &[Token] =
                if has_word(own, "flatten") { tokens.onward(colon) } else { &[] };
            fields.push(Member {
                spreads: types(flattened),
                ..named(text, tokens.at(colon - 1), own, around)
            });
        }
    }
    fields
}

fn has_word(tokens: &[Token], word: &str) -> bool {
    tokens.iter().any(|it| it.name == Name::of(word))
}

/// `own` are its attributes, and `around` those of what holds it.
fn named(text: &str, token: Token, own: &[Token], around: &[Token]) -> Member {
    let name: String = spelling(text, token);
    let given = |keys: &[&str], tokens: &[Token]| -> Vec<String> {
        keys.iter().flat_map(|key| values_of(key, text, tokens)).collect()
    };
    let mut names: Vec<String> = vec![name.clone()];
    names.extend(given(&["rename", "deserialize"], own));
    let styles: Vec<String> = given(&["rename_all", "rename_all_fields", "deserialize"], around);
    names.extend(styles.iter().map(|style| styled(&name, style)));
    let (at, takes_others) = (token.at.0 as usize, has_word(own, "other"));
    Member { names, at, is_variant: false, takes_others, inner: Vec::new(), spreads: Vec::new() }
}

/// `name` under `rename_all = "STYLE"`.
fn styled(name: &str, style: &str) -> String {
    let mut snake: String = String::new();
    for (position, letter) in name.char_indices() {
        snake.extend((position > 0 && letter.is_uppercase()).then_some('_'));
        snake.push(letter.to_ascii_lowercase());
    }
    let capitalised = |word: &str| match word.split_at_checked(1) {
        Some((first, rest)) => first.to_uppercase() + rest,
        None => word.to_owned(),
    };
    let (first, rest) = snake.split_once('_').unwrap_or((&snake, ""));
    match style {
        "lowercase" => name.to_lowercase(),
        "UPPERCASE" => name.to_uppercase(),
        "camelCase" => first.to_owned() + &String::from_iter(rest.split('_').map(capitalised)),
        "PascalCase" => snake.split('_').map(capitalised).collect(),
        "kebab-case" => snake.replace('_', "-"),
        "SCREAMING-KEBAB-CASE" => snake.replace('_', "-").to_uppercase(),
        "SCREAMING_SNAKE_CASE" => snake.to_uppercase(),
        _ => snake,
    }
}
