//! A TOML file whose values know their place, so that every complaint can point at one.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use toml_edit::{Item, Key, TableLike, Value};

use crate::report::text::did_you_mean;
use crate::report::{InputError, Location};

#[derive(Clone)]
pub struct Document {
    pub path: PathBuf,
    parsed: toml_edit::Document<String>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(path, crate::util::files::read_text(path)?)?)
    }

    pub fn parse(path: &Path, text: String) -> Result<Self, InputError> {
        match toml_edit::Document::parse(text.clone()) {
            Ok(parsed) => Ok(Document { path: path.to_owned(), parsed }),
            Err(error) => {
                let cause = error.message().trim().replace('\n', "; ");
                Err(InputError::new(
                    format!("invalid TOML: {cause}"),
                    locate(path, &text, error.span()),
                ))
            }
        }
    }

    pub fn text(&self) -> &str {
        self.parsed.raw()
    }

    pub fn root(&self) -> TomlNode<'_> {
        TomlNode { document: self, key: None, content: Content::Item(self.parsed.as_item()) }
    }

    /// The value under these nested keys, if every one is there.
    pub fn at(&self, keys: &[&str]) -> Option<TomlNode<'_>> {
        keys.iter().try_fold(self.root(), |node, key| node.get(key))
    }
}

/// A value of any kind, in whichever of TOML's spellings. Elements of a list share its key.
#[derive(Clone, Copy)]
pub struct TomlNode<'a> {
    pub document: &'a Document,
    key: Option<&'a Key>,
    content: Content<'a>,
}

#[derive(Clone, Copy)]
enum Content<'a> {
    Item(&'a Item),
    Value(&'a Value),
    Table(&'a toml_edit::Table),
}

impl<'a> TomlNode<'a> {
    pub fn key(&self) -> &'a str {
        self.key.map_or("", Key::get)
    }

    /// Anything but a `[table]` or `[[table]]`.
    pub fn value(&self) -> Option<&'a Value> {
        match self.content {
            Content::Item(item) => item.as_value(),
            Content::Value(value) => Some(value),
            Content::Table(_) => None,
        }
    }

    fn table(&self) -> Option<&'a dyn TableLike> {
        match self.content {
            Content::Item(item) => item.as_table_like(),
            Content::Value(value) => value.as_inline_table().map(|table| table as &dyn TableLike),
            Content::Table(table) => Some(table),
        }
    }

    pub fn is_table(&self) -> bool {
        self.table().is_some()
    }

    /// Whether it is written as a `[table]`, and neither inline nor with dotted keys.
    pub fn has_header(&self) -> bool {
        matches!(self.content, Content::Item(Item::Table(table)) if !table.is_dotted())
    }

    pub fn get(&self, key: &str) -> Option<TomlNode<'a>> {
        let (key, item) = self.table()?.get_key_value(key)?;
        Some(TomlNode { document: self.document, key: Some(key), content: Content::Item(item) })
    }

    /// The values of a table, in file order.
    pub fn entries(&self) -> Result<Vec<TomlNode<'a>>, InputError> {
        let table = self.table().ok_or_else(|| self.expected("a table"))?;
        Ok(table.iter().filter_map(|(key, _)| self.get(key)).collect())
    }

    /// Refuses anything but a table whose keys are among `known`.
    pub fn allow_keys(&self, known: &[&str]) -> Result<(), InputError> {
        let entries = self.entries()?;
        let Some(stray) = entries.iter().find(|entry| !known.contains(&entry.key())) else {
            return Ok(());
        };
        let hint = did_you_mean(stray.key(), known.iter().copied());
        Err(InputError::new(format!("unknown key `{}`{hint}", stray.key()), stray.key_location())
            .help(format!("the keys here are `{}`", known.join("`, `"))))
    }

    /// The elements of an array, or of an array of tables.
    pub fn elements(&self) -> Result<Vec<TomlNode<'a>>, InputError> {
        let element = |content: Content<'a>| TomlNode { content, ..*self };
        if let Content::Item(Item::ArrayOfTables(tables)) = self.content {
            return Ok(tables.iter().map(Content::Table).map(element).collect());
        }
        let array =
            self.value().and_then(Value::as_array).ok_or_else(|| self.expected("a list"))?;
        Ok(array.iter().map(Content::Value).map(element).collect())
    }

    /// The elements of a list, or else this value alone.
    pub fn one_or_many(&self) -> Vec<TomlNode<'a>> {
        self.elements().unwrap_or_else(|_| vec![*self])
    }

    pub fn string(&self) -> Result<&'a str, InputError> {
        self.value().and_then(Value::as_str).ok_or_else(|| self.expected("a string"))
    }

    pub fn integer(&self) -> Result<i64, InputError> {
        self.value().and_then(Value::as_integer).ok_or_else(|| self.expected("an integer"))
    }

    pub fn boolean(&self) -> Result<bool, InputError> {
        self.value().and_then(Value::as_bool).ok_or_else(|| self.expected("`true` or `false`"))
    }

    pub fn span(&self) -> Option<Range<usize>> {
        match self.content {
            Content::Item(item) => item.span(),
            Content::Value(value) => value.span(),
            Content::Table(table) => table.span(),
        }
    }

    pub fn location(&self) -> Location {
        locate(&self.document.path, self.document.text(), self.span().or_else(|| self.key?.span()))
    }

    pub fn key_location(&self) -> Location {
        locate(
            &self.document.path,
            self.document.text(),
            self.key.and_then(Key::span).or_else(|| self.span()),
        )
    }

    pub fn error(&self, message: impl Into<String>) -> InputError {
        InputError::new(message, self.location())
    }

    pub fn expected(&self, what: &str) -> InputError {
        self.error(format!("expected {what} for `{}`", self.key()))
    }
}

fn locate(file: &Path, text: &str, span: Option<Range<usize>>) -> Location {
    span.map_or_else(|| Location::whole_file(file), |span| Location::in_text(file, text, span))
}
