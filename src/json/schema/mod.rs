//! JSON Schemas, compiled from local files only.

mod exact;
mod files;
mod instance;
mod integer_format;
mod mismatch;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use jsonschema::error::ValidationErrorKind as Kind;
use jsonschema::{Draft, ReferencingError, Registry, ValidationError, Validator};
use referencing::{Resolved, uri};
use serde::{Deserialize, Serialize};

pub use exact::stated;
pub use integer_format::IntegerFormat;
pub use mismatch::SchemaMismatch;

use super::value::{self, Pointer, Value, brief};
use crate::report::{InputError, Location};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum SchemaSource {
    File(PathBuf),
    /// The JSON text of a table in the settings, whose `$ref`s lead to files in `folder`.
    Inline {
        schema: String,
        folder: PathBuf,
    },
}

pub struct Schema {
    validator: Validator<instance::JsonRepresentation>,
    documents: Arc<Registry<'static>>,
    uri: String,
}

impl Schema {
    /// `setting` is the place that gives the schema.
    pub fn compile(source: &SchemaSource, setting: &Location) -> Result<Schema, InputError> {
        let (schema, folder) = match source {
            SchemaSource::File(path) => {
                (&files::read(path, setting)?, path.parent().unwrap_or(path))
            }
            SchemaSource::Inline { schema, folder } => {
                (&files::parse(&setting.file, schema)?, folder.as_path())
            }
        };
        let uri = format!("{}-", files::FOLDER_URI);
        let draft = Some(Draft::default().detect(schema)).filter(|draft| *draft != Draft::Unknown);
        let draft: Draft = draft.unwrap_or_default();
        let documents = Registry::new()
            .retriever(files::LocalRetriever::new(folder, schema, setting))
            .draft(draft)
            .add(&uri, schema.clone())
            .and_then(|documents| documents.prepare())
            .map(Arc::new)
            .map_err(|error| unresolved(&error, setting))?;
        let mut options = jsonschema::options_for::<instance::JsonRepresentation>()
            .with_registry(&documents)
            .with_retriever(files::LocalRetriever::new(folder, schema, setting))
            .with_base_uri(uri.clone())
            .should_validate_formats(true);
        for keyword in exact::LIMITS.into_iter().chain([exact::MARK]) {
            let documents: Arc<Registry<'static>> = Arc::clone(&documents);
            options = options.with_keyword(keyword, move |schema, _, _| {
                Ok(Box::new(exact::Rules::of(keyword, schema, draft, &documents)?))
            });
        }
        let validator = options.build(schema).map_err(|error| invalid(&error, source, setting))?;
        Ok(Schema { validator, documents, uri })
    }

    pub fn accepts(&self, value: &Value) -> bool {
        self.validator.is_valid(value)
    }

    /// What is wrong with a value that the schema does not accept; never empty.
    pub fn mismatches(&self, value: &Value) -> Vec<SchemaMismatch> {
        let mut found = mismatch::explain(self.validator.iter_errors(value), value);
        if found.is_empty() {
            let reasons = vec!["the schema refuses it".to_owned()];
            found.push(SchemaMismatch { pointer: Pointer::default(), reasons });
        }
        found
    }

    /// Whether `value` is refused because `pattern` matches a place that allows one value only.
    pub fn wants_constant(&self, value: &Value, pattern: &Pointer) -> bool {
        self.validator.iter_errors(value).any(|error| {
            let single = match error.kind() {
                Kind::Enum { options } => options.as_array().is_some_and(|all| all.len() == 1),
                other => matches!(other, Kind::Constant { .. }),
            };
            let location = mismatch::pointer_of(&error);
            single && location.0.len() == pattern.0.len() && pattern.covers(&location.0)
        })
    }

    /// The schema's JSON, with the means to follow its references.
    pub fn root(&self) -> Option<Resolved<'_>> {
        self.documents.resolver(uri::from_str(&self.uri).ok()?).lookup("#").ok()
    }
}

fn unresolved(error: &ReferencingError, setting: &Location) -> InputError {
    let own = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<InputError>());
    let message = || error.to_string().replace(files::FOLDER_URI, "");
    own.cloned().unwrap_or_else(|| InputError::new(message(), setting.clone()))
}

fn invalid(error: &ValidationError<'_>, source: &SchemaSource, setting: &Location) -> InputError {
    if let Kind::Referencing(error) = error.kind() {
        return unresolved(error, setting);
    }
    let pointer = mismatch::pointer_of(error);
    let location = match source {
        SchemaSource::File(path) => place_in(path, &pointer),
        SchemaSource::Inline { .. } => None,
    };
    let cause = error.masked_with(brief(error.instance()));
    let message =
        if pointer.0.is_empty() { cause.to_string() } else { format!("at {pointer}, {cause}") };
    InputError::new(message, location.unwrap_or_else(|| setting.clone()))
}

fn place_in(path: &Path, pointer: &Pointer) -> Option<Location> {
    let text = crate::util::files::read_text(path).ok()?;
    Some(Location::in_text(path, &text, value::locate(text.as_bytes(), &pointer.0)))
}
