//! Writes declarations into manifests, and changes nothing else.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context as _, Result, bail};
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use super::placement::PlacedSetting;
use super::proposal::ProposedBuild;
use crate::project::workspace::{Workspace, edit_manifest};
use crate::report::text::short_list;
use crate::report::{Code, Location, Shell};
use crate::util::files::{ChangedFile, write_together};

const LINE_WIDTH: usize = 100;

pub enum Setting {
    SupportedTargets(Vec<String>),
    CustomTargets(Vec<String>),
    Tier(u8),
    Build(ProposedBuild),
    Allow(Code),
}

/// Changes all the manifests or none, and says what it wrote.
pub fn write(workspace: &Workspace, edits: &[PlacedSetting], shell: &Shell) -> Result<()> {
    let mut files: BTreeMap<&Path, ChangedFile> = BTreeMap::new();
    for (path, owner, setting) in edits {
        let mut file: ChangedFile = match files.remove(path) {
            Some(file) => file,
            None => {
                let before: String = fs_err::read_to_string(path)?;
                ChangedFile { path: path.to_path_buf(), after: before.clone(), before }
            }
        };
        file.after = edit_manifest(&file.after, |document| insert(document, owner, setting))
            .with_context(|| format!("could not edit `{}`", path.display()))?;
        files.insert(path, file);
    }
    write_together(&workspace.root, &Vec::from_iter(files.into_values()))
        .context("`init` changed nothing")?;
    for (path, _, setting) in edits {
        let what = match setting {
            Setting::SupportedTargets(entries) => short_list(entries, usize::MAX),
            Setting::Build(build) => {
                let flags = build.shape.cargo_arguments().join(" ");
                let with = if flags.is_empty() { flags } else { format!(" with `{flags}`") };
                format!("a build{with} for {}", short_list(&build.texts(), usize::MAX))
            }
            Setting::CustomTargets(_) => "`custom-targets`".to_owned(),
            Setting::Tier(tier) => format!("`tier = {tier}`"),
            Setting::Allow(code) => format!("`{} = \"allow\"`", code.name()),
        };
        let file = Location::whole_file(path).file_name(&workspace.root);
        shell.status("Declared", format!("{what} in {file}"));
    }
    Ok(())
}

/// `owner` is `package` or `workspace`.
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
