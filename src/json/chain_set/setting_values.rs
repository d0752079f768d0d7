//! Reads the value of a single setting of a chain.

use std::path::Path;

use super::chain::{JqSource, JqSourceStart, VersionTag};
use super::{Break, RustType};
use crate::json::expected::ExpectedFolder;
use crate::json::files::normalize_path;
use crate::json::schema::SchemaSource;
use crate::json::value::{Object, Pointer, Value, number};
use crate::project::workspace::document::TomlNode;
use crate::report::{InputError, Location};

pub fn rust_type(
    setting: TomlNode<'_>,
    table: TomlNode<'_>,
    drops: &[Pointer],
) -> Result<RustType, InputError> {
    let loader = |node: TomlNode<'_>| Ok((node.string()?.trim().to_owned(), node.location()));
    let accepted = |node: TomlNode<'_>| {
        Break::parse(node.string()?)
            .ok_or_else(|| node.expected("a break, as in \"Dark at /theme\""))
    };
    Ok(RustType {
        read: table.get("read").map(loader).transpose()?,
        features: located_strings(table.get("features"))?,
        default_features: table.get("default-features").map_or(Ok(true), |flag| flag.boolean())?,
        drops: drops.to_vec(),
        breaks: read_each(table.get("breaks"), accepted)?,
        ..RustType::new(setting.string()?, setting.location())
    })
}

pub fn expected_folder(setting: TomlNode<'_>) -> Result<ExpectedFolder, InputError> {
    let path = normalize_path(&folder_of(setting).join(setting.string()?));
    if path.is_file() {
        return Err(setting.error("`expected` must name a folder, and this is a file"));
    }
    Ok(ExpectedFolder { path, location: setting.location() })
}

/// Reads each element of a setting that is a list, a single value, or absent.
fn read_each<T>(
    setting: Option<TomlNode<'_>>,
    read: impl Fn(TomlNode<'_>) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    setting.iter().flat_map(TomlNode::one_or_many).map(read).collect()
}

/// Each string of a setting, with its place.
pub fn located_strings(
    setting: Option<TomlNode<'_>>,
) -> Result<Vec<(String, Location)>, InputError> {
    read_each(setting, |node| Ok((node.string()?.to_owned(), node.location())))
}

pub fn pointers(setting: Option<TomlNode<'_>>) -> Result<Vec<Pointer>, InputError> {
    read_each(setting, |node| pointer(node.string()?, node.location()))
}

/// The folder that the paths in a setting are relative to.
pub fn folder_of(setting: TomlNode<'_>) -> &Path {
    setting.document.path.parent().unwrap_or(Path::new(""))
}

pub fn pointer(text: &str, location: Location) -> Result<Pointer, InputError> {
    Pointer::parse(text).filter(|pointer| !pointer.0.is_empty()).ok_or_else(|| {
        InputError::new(format!("`{text}` is not a JSON pointer to a field"), location).help(
            "start with `/`, as in \"/data/pets\"; in a key, write `~` as `~0` and `/` as `~1`",
        )
    })
}

pub fn version_tag(setting: TomlNode<'_>) -> Result<VersionTag, InputError> {
    let parts = read_each(Some(setting), |part| {
        (serde_json::from_str::<serde_json::Value>(&to_json(part)?.to_string()).ok())
            .filter(|part| part.is_number() || part.is_string())
            .ok_or_else(|| part.expected("a number, a string or a list of them"))
    })?;
    if parts.is_empty() { Err(setting.expected("a version")) } else { Ok(VersionTag(parts)) }
}

pub fn inline_script(setting: TomlNode<'_>) -> Result<JqSource, InputError> {
    let (code, text) = (setting.string()?, setting.document.text());
    // A string with escapes is not found in the text, and its errors then point at the whole setting.
    let offset = setting.span().and_then(|span| Some(span.start + text.get(span)?.find(code)?));
    let start = offset.map(|offset| JqSourceStart {
        file: setting.document.path.clone(),
        line: text[..offset].matches('\n').count() + 1,
        line_prefix: text[..offset].rsplit('\n').next().unwrap_or_default().to_owned(),
    });
    Ok(JqSource { code: code.to_owned(), location: setting.location(), start })
}

pub fn schema(setting: TomlNode<'_>) -> Result<(SchemaSource, Location), InputError> {
    let source = if setting.is_table() || setting.boolean().is_ok() {
        SchemaSource::Inline {
            schema: to_json(setting)?.to_string(),
            folder: folder_of(setting).into(),
        }
    } else {
        let file = setting.string().map_err(|_| setting.expected("a file name or a table"))?;
        SchemaSource::File(folder_of(setting).join(file))
    };
    Ok((source, setting.location()))
}

fn to_json(node: TomlNode<'_>) -> Result<Value, InputError> {
    use toml_edit::Value as Toml;
    if let Ok(entries) = node.entries() {
        let members = entries.iter().map(|entry| Ok((entry.key().into(), to_json(*entry)?)));
        return members.collect::<Result<Object, InputError>>().map(Value::from);
    }
    match node.value() {
        Some(Toml::String(text)) => Ok(text.value().as_str().into()),
        Some(Toml::Integer(it)) => Ok(Value::Number(number::from_text(&it.value().to_string()))),
        Some(Toml::Boolean(boolean)) => Ok((*boolean.value()).into()),
        // From its text, which may have more digits than a float holds.
        Some(Toml::Float(float)) => (node.span().filter(|_| float.value().is_finite()))
            .and_then(|span| node.document.text().get(span))
            .map(|text| Value::Number(number::from_text(&text.replace(['_', '+'], ""))))
            .ok_or_else(|| node.expected("a finite number")),
        Some(Toml::Datetime(date)) => Ok(date.value().to_string().into()),
        _ => node.elements()?.into_iter().map(to_json).collect(),
    }
}
