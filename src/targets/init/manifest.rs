//! Writes declarations into manifests, and changes nothing else.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};
use itertools::Itertools as _;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, TableLike, Value};

use super::draft::Draft;
use super::proposal::BuildShape;
use crate::project::scope::SureScope;
use crate::project::workspace::{Workspace, edit_manifest};
use crate::report::text::short_list;
use crate::report::{Shell, file_name};
use crate::util::files::{ChangedFile, write_together};

const LINE_WIDTH: usize = 100;

/// Changes all the manifests or none, and says what it wrote.
pub fn write(scope: &SureScope, draft: &Draft, shell: &Shell) -> Result<()> {
    let (workspace, root) = (&scope.workspace, scope.workspace.root_manifest.path.as_path());
    let relative = |file: &Path| file_name(file, &workspace.root);
    let (mut files, mut written) = (BTreeMap::<PathBuf, ChangedFile>::new(), Vec::<String>::new());
    let mut edit =
        |path: &Path, owner: &str, what: String, change: &dyn Fn(&mut Item) -> Result<()>| {
            let before: String = fs_err::read_to_string(path)?;
            let unchanged = ChangedFile { path: path.to_owned(), after: before.clone(), before };
            let file: &mut ChangedFile = files.entry(path.to_owned()).or_insert(unchanged);
            file.after = edit_manifest(&file.after, |document| change(settings(document, owner)?))
                .with_context(|| format!("could not edit `{}`", path.display()))?;
            written.push(format!("{what} in {}", relative(path)));
            anyhow::Ok(())
        };

    let own = draft.own.iter().map(|(&id, own)| {
        (scope.member(&scope.selected[id]).manifest.path.as_path(), "package", own)
    });
    for (path, owner, proposal) in draft.shared.iter().map(|it| (root, "workspace", it)).chain(own)
    {
        for (shape, entries) in &proposal.builds {
            let texts: Vec<String> = entries.iter().map(|entry| entry.text.clone()).collect();
            edit(path, owner, describe(shape, &texts), &|table| declare(table, shape, &texts))?;
        }
    }

    // Without these the entries would mean something else, or a check would remark on them.
    let is_workspace = workspace.root_manifest.at(&["workspace"]).is_some();
    let owner =
        if is_workspace && takes_workspace_table(workspace) { "workspace" } else { "package" };
    if let Some(tier) = draft.tier.or(scope.tier).filter(|&it| Some(it) != scope.settings.tier) {
        edit(root, owner, format!("`tier = {tier}`"), &|it| {
            set(it, "tier", i64::from(tier).into())
        })?;
    }
    let (key, known) = ("custom-targets", &scope.settings.custom_targets);
    let requested = scope.requested.iter().flat_map(|one| one.claim.surely.iter());
    let named = requested.filter_map(|index| scope.universe.variant(index).spec.file.as_ref());
    let new: BTreeSet<&PathBuf> = named.filter(|file| !known.contains(file)).collect();
    if !new.is_empty() {
        let all: Vec<String> = known.iter().chain(new).map(|file| relative(file)).collect();
        edit(root, owner, format!("`{key}`"), &|it| set(it, key, list(key, &all)?))?;
    }
    for code in draft.remarks.iter().map(|(_, code)| code.name()).sorted().dedup() {
        edit(root, owner, format!("`{code} = \"allow\"`"), &|table| {
            let lints = keys(table)?.entry("lints").or_insert(InlineTable::new().into());
            keys(lints)?.entry(code).or_insert("allow".into());
            Ok(())
        })?;
    }

    write_together(&workspace.root, &Vec::from_iter(files.into_values()))
        .context("`init` changed nothing")?;
    written.into_iter().for_each(|what| shell.status("Declared", what));
    Ok(())
}

/// Settings in the root package's table would be misplaced once the workspace has one.
pub fn takes_workspace_table(workspace: &Workspace) -> bool {
    workspace.workspace_table().is_some() || workspace.settings().is_none()
}

/// The table `metadata.safe` of `owner`, which is `package` or `workspace`.
fn settings<'a>(document: &'a mut DocumentMut, owner: &str) -> Result<&'a mut Item> {
    [owner, "metadata", "safe"].into_iter().try_fold(document.as_item_mut(), |item, key| {
        let mut table = Table::new();
        table.set_implicit(true);
        let empty: Item =
            if takes_headers(item) { table.into() } else { InlineTable::new().into() };
        Ok(keys(item)?.entry(key).or_insert(empty))
    })
}

/// A header cannot add to a table that is written inline or with dotted keys.
fn takes_headers(table: &Item) -> bool {
    table.as_table().is_some_and(|table| !table.is_dotted())
}

fn keys(table: &mut Item) -> Result<&mut dyn TableLike> {
    table.as_table_like_mut().context("`metadata`, `metadata.safe` and its `lints` must be tables")
}

fn set(table: &mut Item, key: &str, value: Value) -> Result<()> {
    keys(table).map(|keys| drop(keys.insert(key, value.into())))
}

fn declare(table: &mut Item, shape: &BuildShape, texts: &[String]) -> Result<()> {
    if shape.with_tests {
        return set(table, "supported-targets", list("supported-targets", texts)?);
    }
    let empty: Item =
        if takes_headers(table) { ArrayOfTables::new().into() } else { Array::new().into() };
    match keys(table)?.entry("builds").or_insert(empty) {
        Item::ArrayOfTables(builds) => builds.push(build_table(shape, texts)?),
        Item::Value(Value::Array(builds)) => {
            builds.push(build_table(shape, texts)?.into_inline_table())
        }
        _ => bail!("`builds` is not a list"),
    }
    Ok(())
}

fn describe(shape: &BuildShape, texts: &[String]) -> String {
    let entries: String = short_list(texts, usize::MAX);
    match shape.flags().cargo_arguments().as_slice() {
        _ if shape.with_tests => entries,
        [] => format!("a build for {entries}"),
        flags => format!("a build with `{}` for {entries}", flags.join(" ")),
    }
}

fn build_table(shape: &BuildShape, texts: &[String]) -> Result<Table> {
    let mut table = Table::new();
    table.insert("targets", Item::Value(list("targets", texts)?));
    if shape.no_default_features {
        table.insert("default-features", Item::Value(false.into()));
    }
    if !shape.features.is_empty() {
        table.insert("features", Item::Value(list("features", &shape.features)?));
    }
    if shape.only_lib {
        table.insert("only", Item::Value(list("only", &["lib".to_owned()])?));
    }
    Ok(table)
}

/// On one line with its `key` if that fits, and else with a line for each entry.
fn list(key: &str, entries: &[String]) -> Result<Value> {
    let quote = |entry: &String| match entry.starts_with("cfg(") && !entry.contains(['\'', '\n']) {
        true => format!("'{entry}'").parse::<Value>(),
        false => Ok(Value::from(entry)),
    };
    let mut list: Array = entries.iter().map(quote).collect::<Result<_, _>>()?;
    list.fmt();
    if format!("{key} = {list}").len() > LINE_WIDTH {
        list.iter_mut().for_each(|value| value.decor_mut().set_prefix("\n    "));
        list.set_trailing_comma(true);
        list.set_trailing("\n");
    }
    Ok(list.into())
}
