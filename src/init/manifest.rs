//! Writes a declaration into a manifest's text, and changes nothing else.

use anyhow::{Context as _, Result};
use toml_edit::{Array, DocumentMut, Item, Table, Value};

const LINE_WIDTH: usize = 100;

pub enum Setting {
    SupportedTargets(Vec<String>),
    CustomTargets(Vec<String>),
    Tier(u8),
}

/// `owner` is `package` or `workspace`.
pub fn declare(manifest: &str, owner: &str, setting: &Setting) -> Result<String> {
    let body = manifest.trim_start_matches('\u{feff}');
    let mut document: DocumentMut = body.parse()?;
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
    let table = item.as_table_like_mut().context("`metadata.safe` is not a table")?;
    let (key, value): (&str, Value) = match setting {
        Setting::SupportedTargets(entries) => ("supported-targets", list(entries)?.into()),
        Setting::CustomTargets(files) => ("custom-targets", list(files)?.into()),
        Setting::Tier(tier) => ("tier", i64::from(*tier).into()),
    };
    table.insert(key, Item::Value(value));

    let mut text = document.to_string();
    if body.contains("\r\n") {
        text = text.replace("\r\n", "\n").replace('\n', "\r\n");
    }
    Ok(format!("{}{text}", &manifest[..manifest.len() - body.len()]))
}

fn list(entries: &[String]) -> Result<Array> {
    let quote = |entry: &String| match entry.starts_with("cfg(") && !entry.contains(['\'', '\n']) {
        true => format!("'{entry}'").parse::<Value>(),
        false => Ok(Value::from(entry)),
    };
    let mut list: Array = entries.iter().map(quote).collect::<Result<_, _>>()?;
    list.fmt();
    if "supported-targets = ".len() + list.to_string().len() > LINE_WIDTH {
        list.iter_mut().for_each(|value| value.decor_mut().set_prefix("\n    "));
        list.set_trailing_comma(true);
        list.set_trailing("\n");
    }
    Ok(list)
}
