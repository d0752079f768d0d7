//! The files of a schema. A `$ref` leads to a file beside the schema, never to the network.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use jsonschema::{Retrieve, Uri};
use serde_json::Value;

use super::{exact, instance};
use crate::json::value;
use crate::report::{InputError, Location};
use crate::util::files::read_text;

/// Stands for the schema's folder. Its depth leaves room for a `$ref` that climbs out of it.
pub const FOLDER_URI: &str = "file:///1/2/3/4/5/6/7/8/9/10/11/12/";

/// Reads a schema's file. `cause` is the place that names it.
pub fn read(path: &Path, cause: &Location) -> Result<Value, InputError> {
    parse(path, &read_text(path).map_err(|error| InputError::of(error, cause))?)
}

pub fn parse(path: &Path, text: &str) -> Result<Value, InputError> {
    let exact: value::Value = value::parse_with_repeats(text.as_bytes()).map_err(|error| {
        InputError::new(error.message, Location::in_text(path, text, error.span))
    })?;
    let mut document: Value = instance::to_serde(&exact);
    exact::mark(&mut document, &exact, None);
    Ok(document)
}

pub struct LocalRetriever {
    /// The setting that names the schema.
    cause: Location,
    /// Addresses of the documents read so far, each with the folder that it stands for.
    folders: Mutex<Vec<(String, PathBuf)>>,
}

impl LocalRetriever {
    pub fn new(folder: &Path, schema: &Value, cause: &Location) -> Self {
        let folders = Mutex::new(vec![(FOLDER_URI.to_owned(), folder.to_owned())]);
        let retriever = LocalRetriever { cause: cause.clone(), folders };
        retriever.remember(schema, folder);
        retriever
    }

    fn remember(&self, document: &Value, folder: &Path) {
        let known = id_of(document).map(|id| (id.to_owned(), folder.to_owned()));
        self.folders.lock().unwrap_or_else(PoisonError::into_inner).extend(known);
    }

    fn find(&self, uri: &Uri<String>) -> Option<PathBuf> {
        let folders = self.folders.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let name = decode(uri.as_str().rsplit('/').next()?);
        let relative = folders
            .iter()
            .filter_map(|(base, at)| Some(at.join(relative_path(base, uri.as_str())?)));
        let by_path = relative.flat_map(|path| [path.clone(), path.with_added_extension("json")]);
        let by_id = folders.iter().flat_map(|(_, folder)| with_id(folder, uri.as_str()));
        let is_remote = uri.scheme().as_str() != "file";
        let beside = || folders.iter().map(|(_, folder)| folder).filter(|_| is_remote);
        let by_name = || beside().map(|folder| folder.join(&name));
        let without_id = by_name().filter(|path| peek_id(path).is_none());
        // A copy of the site: `https://example.com/a/b.json` is `a/b.json`.
        let site_path = decode(uri.path().as_str().trim_start_matches('/'));
        let by_site_path = beside().map(|folder| folder.join(&site_path));
        // A file may call itself what it likes. But one whose `$id` is its own name at another
        // address, such as that of another version, is another schema.
        let with_other_id = by_site_path.chain(by_name()).filter(|path| {
            peek_id(path)
                .is_none_or(|id| id == uri.as_str() || !decode(&id).ends_with(&format!("/{name}")))
        });
        by_path.chain(by_id).chain(without_id).chain(with_other_id).find(|path| path.is_file())
    }
}

impl Retrieve for LocalRetriever {
    fn retrieve(
        &self,
        uri: &Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        let path = self.find(uri).ok_or_else(|| {
            let shown = relative_path(FOLDER_URI, uri.as_str()).unwrap_or_else(|| uri.to_string());
            InputError::new(
                format!("no file beside the schema matches the `$ref` to `{shown}`"),
                self.cause.clone(),
            )
            .help("schemas are never downloaded: put a copy of that schema beside this one")
        })?;
        let document = read(&path, &self.cause)?;
        self.remember(&document, path.parent().unwrap_or(&path));
        Ok(document)
    }
}

fn id_of(document: &Value) -> Option<&str> {
    Some(document.get("$id").or(document.get("id"))?.as_str()?.trim_end_matches('#'))
}

fn peek_id(path: &Path) -> Option<String> {
    id_of(&serde_json::from_str(&read_text(path).ok()?).ok()?).map(str::to_owned)
}

/// The JSON files in `folder` that give `uri` as their `$id`.
fn with_id(folder: &Path, uri: &str) -> Vec<PathBuf> {
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<PathBuf> = files
        .filter(|path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json")))
        .filter(|path| path.is_file() && peek_id(path).is_some_and(|id| id == uri))
        .collect();
    found.sort();
    found
}

/// The relative path from the folder of `base` to `uri`, if they share a scheme and a host.
fn relative_path(base: &str, uri: &str) -> Option<String> {
    let folder: Vec<&str> = base.rsplit_once('/')?.0.split('/').collect();
    let target: Vec<&str> = uri.split('/').collect();
    let shared = folder.iter().zip(&target).take_while(|(own, theirs)| own == theirs).count();
    let up = "../".repeat(folder.len() - shared);
    (shared >= 3).then(|| up + &decode(&target[shared..].join("/")))
}

fn decode(path: &str) -> String {
    percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned()
}
