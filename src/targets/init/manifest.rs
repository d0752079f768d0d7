//! Writes a declaration into a manifest's text, and changes nothing else.

use anyhow::{Context as _, Result, bail};
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use super::proposal::ProposedBuild;
use crate::project::workspace::edit_manifest;
use crate::report::Code;

const LINE_WIDTH: usize = 100;

pub enum Setting {
    SupportedTargets(Vec<String>),
    CustomTargets(Vec<String>),
    Tier(u8),
    Build(ProposedBuild),
    Allow(Code),
}

/// `owner` is `package` or `workspace`.
pub fn declare(manifest: &str, owner: &str, setting: &Setting) -> Result<String> {
    edit_manifest(manifest, |document| insert(document, owner, setting))
}

fn insert(document: &mut DocumentMut, owner: &str, setting: &Setting) -> Result<()> {
    let mut item: &mut Item = document.as_item_mut();
    for key in [owner, "metadata", "safe"] {
        // A header cannot add to a table that is written inline or with dotted keys.
        let is_closed = item.as_table().is_none_or(Table::is_dotted);
        let table =
            item.as_table_like_mut().with_context(|| format!("`{key}` is not in a table"))?;
        item = table.entry(key).or_insert_with(|| {
            let mut table = Table::new();
            table.set_implicit(true);
            if is_closed {
                Item::Value(Value::InlineTable(table.into_inline_table()))
            } else {
                Item::Table(table)
            }
        });
    }
    let takes_headers = item.as_table().is_some_and(|table| !table.is_dotted());
    let table = item.as_table_like_mut().context("`metadata.safe` is not a table")?;
    let mut set = |key: &str, value: Value| drop(table.insert(key, Item::Value(value)));
    match setting {
        Setting::SupportedTargets(entries) => {
            set("supported-targets", list("supported-targets", entries)?)
        }
        Setting::CustomTargets(files) => set("custom-targets", list("custom-targets", files)?),
        Setting::Tier(tier) => set("tier", i64::from(*tier).into()),
        Setting::Allow(code) => {
            let lints = table.entry("lints").or_insert(Item::Value(InlineTable::new().into()));
            let levels = lints.as_table_like_mut().context("`lints` is not a table")?;
            levels.entry(code.name()).or_insert(Item::Value("allow".into()));
        }
        Setting::Build(build) => {
            let empty = match takes_headers {
                true => Item::ArrayOfTables(ArrayOfTables::new()),
                false => Item::Value(Array::new().into()),
            };
            match table.entry("builds").or_insert(empty) {
                Item::ArrayOfTables(builds) => builds.push(build_table(build)?),
                Item::Value(Value::Array(builds)) => {
                    builds.push(build_table(build)?.into_inline_table())
                }
                _ => bail!("`builds` is not a list"),
            }
        }
    }

    Ok(())
}

fn build_table(build: &ProposedBuild) -> Result<Table> {
    let (shape, mut table) = (&build.shape, Table::new());
    table.insert("targets", Item::Value(list("targets", &build.texts())?));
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
