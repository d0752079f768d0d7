//! Makes a [`ManifestEdit`] in a manifest's text, in whichever way the dependency is spelled.

use anyhow::{Context as _, Result, bail};
use cargo_platform::Platform;
use itertools::Itertools as _;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Key, RawString, Table, TableLike, Value};

use super::change::{DEFAULT, DependencyList, EditAction, ManifestEdit};
use crate::project::graph::DependencyKind;
use crate::project::workspace::edit_manifest;

const DEFAULT_FEATURES: [&str; 2] = ["default-features", "default_features"];

pub fn apply(manifest: &str, edit: &ManifestEdit) -> Result<String> {
    edit_manifest(manifest, |document| {
        let (list, name) = (&edit.entry.list, edit.entry.name.as_str());
        match &edit.action {
            EditAction::Features { on, off } => set_features(entry(document, list, name)?, on, off),
            EditAction::Repeat { table, features } => {
                let mut again = bare(entry(document, list, name)?.clone())?;
                again.remove("features");
                declare(document, (&list.under(table), list), name, again, features)
            }
            EditAction::Add { source, features } => {
                let mut new: InlineTable = source.iter().map(|(key, it)| (*key, it)).collect();
                new.insert(DEFAULT_FEATURES[0], false.into());
                let usual = DependencyList::Package { kind: DependencyKind::Normal, table: None };
                declare(document, (list, &usual), name, new, features)
            }
            EditAction::Require { version } => set_version(entry(document, list, name)?, version),
            EditAction::Move { table } => move_entry(document, list, &list.under(table), name),
        }
    })
}

/// A declaration as a manifest has it, without its comments and line breaks.
pub struct Spelling {
    /// The header that it stands under.
    pub header: String,
    /// Whether that header is its own, as `[dependencies.net]` is.
    pub is_table: bool,
    /// Each key below the header, with its value.
    pub pairs: Vec<(String, String)>,
}

pub fn spelling(manifest: &str, list: &DependencyList, name: &str) -> Option<Spelling> {
    let mut document: DocumentMut = manifest.trim_start_matches('\u{feff}').parse().ok()?;
    let lists = spelled_tables(&mut document, list);
    let (keys, (name, item)) = (lists.iter()).find_map(|(keys, list)| {
        Some((keys.join("."), list.as_table_like()?.get_key_value(name)?))
    })?;
    let (name, values) = (name.display_repr(), bare(item.clone()).ok()?);
    let each = |start: &str| -> Vec<(String, String)> {
        let pair =
            |(key, it): (&str, &Value)| (format!("{start}{key}"), it.to_string().trim().to_owned());
        values.iter().map(pair).collect()
    };
    let is_dotted: bool = item.as_table_like().is_some_and(TableLike::is_dotted);
    let is_table: bool = item.is_table() && !is_dotted;
    let (header, pairs) = match (is_table, is_dotted) {
        (true, _) => (format!("[{keys}.{name}]"), each("")),
        (_, true) => (format!("[{keys}]"), each(&format!("{name}."))),
        _ => (format!("[{keys}]"), vec![(name.into_owned(), values.to_string())]),
    };
    Some(Spelling { header, is_table, pairs })
}

/// Such as `[target.'cfg(unix)'.dependencies]`.
pub fn header(list: &DependencyList) -> String {
    format!("[{}]", keys(list).iter().map(Key::display_repr).join("."))
}

/// The keys that lead to a list, as they are usually written.
fn keys(list: &DependencyList) -> Vec<Key> {
    let DependencyList::Package { kind, table } = list else {
        return vec![Key::new("workspace"), Key::new("dependencies")];
    };
    let last = Key::new(match kind {
        DependencyKind::Normal => "dependencies",
        DependencyKind::Build => "build-dependencies",
        DependencyKind::Development => "dev-dependencies",
    });
    table.iter().flat_map(|table| [Key::new("target"), table_key(table)]).chain([last]).collect()
}

fn table_key(table: &Platform) -> Key {
    let literal = matches!(table, Platform::Cfg(_)).then(|| format!("'{table}'").parse().ok());
    literal.flatten().unwrap_or_else(|| Key::new(table.to_string()))
}

/// Each table in the document that is this list, with its keys as they are spelled there.
fn spelled_tables<'a>(
    document: &'a mut DocumentMut,
    list: &DependencyList,
) -> Vec<(Vec<String>, &'a mut Item)> {
    keys(list).iter().fold(vec![(Vec::new(), document.as_item_mut())], |parents, key| {
        let is_key = |name: &str| {
            name.replace("_dependencies", "-dependencies") == key.get()
                || name.parse::<Platform>().is_ok_and(|it| it.to_string() == key.get())
        };
        let mut found: Vec<(Vec<String>, &mut Item)> = Vec::new();
        for (path, parent) in parents {
            let children = parent.as_table_like_mut().into_iter().flat_map(TableLike::iter_mut);
            for (name, child) in children.filter(|(name, _)| is_key(name)) {
                found.push(([&path[..], &[name.display_repr().into_owned()]].concat(), child));
            }
        }
        found
    })
}

fn tables<'a>(document: &'a mut DocumentMut, list: &DependencyList) -> Vec<&'a mut Item> {
    spelled_tables(document, list).into_iter().map(|(_, table)| table).collect()
}

fn entry<'a>(
    document: &'a mut DocumentMut,
    list: &DependencyList,
    name: &str,
) -> Result<&'a mut Item> {
    let all = tables(document, list).into_iter().filter_map(Item::as_table_like_mut);
    let found = all.filter(|it| it.contains_key(name)).find_map(|it| it.get_mut(name));
    found.with_context(|| format!("`{name}` is not in `{}`", header(list)))
}

/// A list to add to. A new one goes right after the list `beside`.
fn destination<'a>(
    document: &'a mut DocumentMut,
    list: &DependencyList,
    beside: &DependencyList,
) -> Result<&'a mut Item> {
    if !tables(document, list).is_empty() {
        return tables(document, list).into_iter().next().context("the list is empty");
    }
    let position = tables(document, beside).iter().find_map(|it| it.as_table()?.position());
    let mut item: &mut Item = document.as_item_mut();
    for key in keys(list) {
        // A header cannot add to a table that is written inline.
        let is_inline = item.is_inline_table();
        let parent = item.as_table_like_mut().context("`target` is not a table")?;
        item = parent.entry_format(&key).or_insert_with(|| {
            let mut table = Table::new();
            table.set_implicit(true);
            table.set_position(position);
            if is_inline { Item::Value(InlineTable::new().into()) } else { Item::Table(table) }
        });
    }
    Ok(item)
}

/// Adds a declaration to the first of two lists, or the features to one that is there.
fn declare(
    document: &mut DocumentMut,
    (list, beside): (&DependencyList, &DependencyList),
    name: &str,
    declaration: InlineTable,
    features: &[String],
) -> Result<()> {
    if entry(document, list, name).is_err() {
        let into = destination(document, list, beside)?;
        into.as_table_like_mut()
            .context("not a table")?
            .insert(name, toml_edit::value(declaration));
    }
    set_features(entry(document, list, name)?, features, &[])
}

fn move_entry(
    document: &mut DocumentMut,
    from: &DependencyList,
    to: &DependencyList,
    name: &str,
) -> Result<()> {
    if entry(document, to, name).is_ok() {
        bail!("`{name}` is in `{}` already", header(to));
    }
    // The comments above a declaration belong to its key, and go with it.
    let taken = (tables(document, from).into_iter().filter_map(Item::as_table_like_mut))
        .find_map(|it| Some((it.key(name)?.clone(), it.remove(name)?)));
    let (key, mut item) =
        taken.with_context(|| format!("`{name}` is not in `{}`", header(from)))?;
    let into = destination(document, to, from)?;
    if into.is_inline_table() {
        item = toml_edit::value(bare(item)?);
        into.as_table_like_mut().context("not a table")?.insert(name, item);
    } else {
        into.as_table_like_mut().context("not a table")?.entry_format(&key).or_insert(item);
    }
    if matches!(from, DependencyList::Package { table: Some(_), .. }) {
        hide_if_empty(document, from);
    }
    Ok(())
}

/// Leaves out the header of a list with nothing in it, unless a comment would go with it.
fn hide_if_empty(document: &mut DocumentMut, list: &DependencyList) {
    for table in tables(document, list).into_iter().filter_map(Item::as_table_mut) {
        let around = text_of(table.decor().prefix()) + &text_of(table.decor().suffix());
        if table.is_empty() && !around.contains('#') {
            table.set_implicit(true);
        }
    }
}

/// A declaration as an inline table, with no comments and the usual spaces.
fn bare(item: Item) -> Result<InlineTable> {
    let plain = |value: &Value| match value {
        Value::Array(list) => {
            Value::Array(list.iter().map(|it| it.clone().decorated("", "")).collect::<Array>())
        }
        other => other.clone().decorated("", ""),
    };
    let mut table = InlineTable::new();
    match item.as_table_like() {
        Some(keys) => {
            table.extend(keys.iter().filter_map(|(key, it)| Some((key, plain(it.as_value()?)))))
        }
        None => drop(table.insert("version", item.as_str().context("not a dependency")?.into())),
    }
    table.iter_mut().filter_map(|(_, value)| value.as_array_mut()).for_each(Array::fmt);
    table.fmt();
    Ok(table)
}

fn set_features(item: &mut Item, on: &[String], off: &[String]) -> Result<()> {
    if let Some(version) = item.as_value_mut().filter(|value| value.is_str()) {
        replace(version, bare(version.clone().into())?);
    }
    let table = item.as_table_like_mut().context("not a dependency")?;
    let key = DEFAULT_FEATURES.into_iter().find(|key| table.contains_key(key));
    let key = key.unwrap_or(DEFAULT_FEATURES[0]);
    // What is inherited has no default features unless it asks, if the workspace has none.
    let when_absent = !table.contains_key("workspace");
    let wanted =
        [(on, true), (off, false)].into_iter().find(|(it, _)| it.iter().any(|it| it == DEFAULT));
    match (wanted, table.get_mut(key).and_then(Item::as_value_mut)) {
        (None, _) => {}
        (Some((_, is_on)), Some(value)) if is_on != when_absent || has_comment(value) => {
            replace(value, is_on);
        }
        (Some((_, is_on)), _) if is_on == when_absent => drop(table.remove(key)),
        (Some((_, is_on)), _) => drop(table.insert(key, toml_edit::value(is_on))),
    }

    let had_list = table.contains_key("features");
    let list = table.entry("features").or_insert(toml_edit::value(Array::new()));
    let list = list.as_array_mut().context("`features` is not a list")?;
    off.iter().for_each(|name| remove_feature(list, name));
    on.iter().filter(|name| *name != DEFAULT).for_each(|name| add_feature(list, name));
    if !list.to_string().trim().contains('\n') {
        list.fmt();
    }
    if list.is_empty() && !list.to_string().contains('#') && (!had_list || !off.is_empty()) {
        table.remove("features");
    }
    // A new last key would otherwise follow the space that stood before the closing brace.
    if let Some(table) = item.as_inline_table_mut().filter(|table| !table.is_dotted()) {
        let last = table.len().saturating_sub(1);
        for (position, (_, value)) in table.iter_mut().enumerate() {
            if text_of(value.decor().suffix()).trim_matches(' ').is_empty() {
                value.decor_mut().set_suffix(if position == last { " " } else { "" });
            }
        }
    }
    Ok(())
}

fn set_version(item: &mut Item, version: &str) -> Result<()> {
    let holder: Option<&mut Item> = match item.is_str() {
        true => Some(item),
        false => item.as_table_like_mut().and_then(|table| table.get_mut("version")),
    };
    replace(holder.and_then(Item::as_value_mut).context("it names no version")?, version);
    Ok(())
}

/// The comments and spaces around the value stay.
fn replace(value: &mut Value, new: impl Into<Value>) {
    let old: Value = std::mem::replace(value, new.into());
    *value.decor_mut() = old.decor().clone();
}

fn has_comment(value: &Value) -> bool {
    text_of(value.decor().suffix()).contains('#')
}

fn text_of(raw: Option<&RawString>) -> String {
    raw.and_then(RawString::as_str).unwrap_or_default().to_owned()
}

/// A comment before an element may be the one that ends the line above, so it stays.
fn remove_feature(list: &mut Array, name: &str) {
    while let Some(at) = { list.iter().position(|it| it.as_str() == Some(name)) } {
        let removed = list.remove(at);
        let around = text_of(removed.decor().prefix()) + &text_of(removed.decor().suffix());
        if !around.contains('#') && !text_of(removed.decor().suffix()).contains('\n') {
            continue;
        }
        let indent = around.rsplit('\n').next().unwrap_or_default();
        let before = |rest: String| match rest.trim_start_matches('\r').starts_with('\n') {
            true => format!("{}{rest}", around.trim_end()),
            false => format!("{}\n{indent}{}", around.trim_end(), rest.trim_start()),
        };
        match list.get_mut(at) {
            Some(next) => {
                let prefix = before(text_of(next.decor().prefix()));
                next.decor_mut().set_prefix(prefix);
            }
            None => list.set_trailing(before(text_of(Some(list.trailing())))),
        }
    }
}

/// In a list with a line for each feature, the new one gets a line too.
fn add_feature(list: &mut Array, name: &str) {
    if list.iter().any(|it| it.as_str() == Some(name)) {
        return;
    }
    let mut ending = text_of(Some(list.trailing()));
    let mut indent = "    ".to_owned();
    if let Some(last) = list.iter_mut().last() {
        ending.insert_str(0, &text_of(last.decor().suffix()));
        last.decor_mut().set_suffix("");
        if let Some((_, own)) = text_of(last.decor().prefix()).rsplit_once('\n') {
            indent = own.to_owned();
        }
    }
    match ending.rsplit_once('\n') {
        Some((comments, before_bracket)) => {
            let prefix = format!("{}\n{indent}", comments.trim_end());
            list.push_formatted(Value::from(name).decorated(prefix, ""));
            list.set_trailing(format!("\n{before_bracket}"));
            list.set_trailing_comma(true);
        }
        None => list.push(name),
    }
}
