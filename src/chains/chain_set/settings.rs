//! Reads one chain's table.
//!
//! A key or a type that makes no sense is an `InputError`. Settings that disagree with each other, or
//! name what is not there, are collected as errors: they become `invalid-chain` findings.

use std::path::Path;

use typed_index_collections::TiVec;

use super::RustType;
use super::chain::{Chain, ChainVersion, JqSource, JqSourceStart, VersionId, VersionTag};
use crate::chains::expected::ExpectedFolder;
use crate::chains::json::Pointer;
use crate::chains::records::normalize_path;
use crate::chains::schema::SchemaSource;
use crate::files::read_text;
use crate::report::text::did_you_mean;
use crate::report::{InputError, Location};
use crate::workspace::document::TomlNode;

const CHAIN_KEYS: [&str; 11] = [
    "type",
    "features",
    "fixtures",
    "rejects",
    "expected",
    "drops",
    "current",
    "list",
    "tag",
    "versions",
    "test-only",
];
const VERSION_KEYS: [&str; 11] = [
    "version",
    "untagged",
    "name",
    "kind",
    "schema",
    "migrate",
    "migrate-file",
    "reverse",
    "reverse-file",
    "nested",
    "drops",
];

/// A chain whose `nested` entries are not resolved yet.
pub struct UnresolvedChain {
    pub chain: Chain,
    pub nested_entries: Vec<UnresolvedNested>,
    pub errors: Vec<InputError>,
    /// Whether Rust code takes the place of the steps.
    needs_no_steps: bool,
}

pub struct UnresolvedNested {
    /// The position of the version that has it.
    pub version: VersionId,
    pub pattern: Pointer,
    pub chain: String,
    pub pin: Option<VersionTag>,
    pub location: Location,
}

impl UnresolvedChain {
    pub fn read(table: TomlNode<'_>, package: Option<&str>) -> Result<UnresolvedChain, InputError> {
        table.allow_keys(&CHAIN_KEYS)?;
        let pattern = |node: TomlNode<'_>| Ok((node.string()?.to_owned(), node.location()));
        let entries = table.get("versions").map_or(Ok(Vec::new()), |list| list.elements())?;
        let drops = read_each(table.get("drops"), |node| pointer(node.string()?, node.location()))?;
        let chain = Chain {
            name: table.key().to_owned(),
            package: package.map(str::to_owned),
            location: table.key_location(),
            fixtures: read_each(table.get("fixtures"), pattern)?,
            rejects: read_each(table.get("rejects"), pattern)?,
            list: table.get("list").map_or(Ok(true), |list| list.boolean())?,
            tag_pointers: read_each(table.get("tag"), |node| {
                pointer(node.string()?, node.location())
            })?,
            versions: TiVec::new(),
            reader: 0.into(),
            lists_versions: !entries.is_empty(),
            rust_type: table.get("type").map(|it| rust_type(it, table, &drops)).transpose()?,
            expected: table.get("expected").map(expected_folder).transpose()?,
            is_test_only: table.get("test-only").map_or(Ok(false), |flag| flag.boolean())?,
        };
        let has_step = |entry: &TomlNode<'_>| {
            ["migrate", "migrate-file", "reverse", "reverse-file"]
                .iter()
                .any(|key| entry.get(key).is_some())
        };
        let has_rust = chain.rust_type.is_some() || chain.is_test_only;
        let needs_no_steps = has_rust && !entries.iter().any(has_step);
        let mut unresolved = UnresolvedChain {
            chain,
            nested_entries: Vec::new(),
            errors: Vec::new(),
            needs_no_steps,
        };
        unresolved.check_tag(table);
        unresolved.check_type(table);
        for (index, entry) in entries.iter().enumerate() {
            let mut version = unresolved.version(*entry)?;
            version.drops.extend_from_slice(&drops);
            unresolved.check_version_tag(&version);
            unresolved.check_steps(&version, *entry, index + 1 == entries.len())?;
            unresolved.chain.versions.push(version);
        }
        if entries.is_empty() && has_rust {
            unresolved.chain.versions.push(ChainVersion::unlisted(table.key_location()));
        } else if entries.is_empty() {
            let error = InputError::new("the chain has no `versions`", table.key_location());
            unresolved.add_error(error.help(
                "list the versions of the format, or name the Rust type that reads its records, \
                 as in `type = \"app::Job\"`",
            ));
        }
        unresolved.choose_reader(table.get("current"))?;
        Ok(unresolved)
    }

    fn add_error(&mut self, error: InputError) {
        self.errors.push(error);
    }

    fn check_tag(&mut self, table: TomlNode<'_>) {
        let Some(setting) = table.get("tag") else { return };
        let tag = &self.chain.tag_pointers;
        let overlaps =
            |part: &Pointer| tag.iter().filter(|other| part.covers(&other.0)).count() > 1;
        if tag.is_empty() || tag.iter().any(|part| overlaps(part) || part.0.contains(&"*".into())) {
            self.add_error(setting.error(
                "`tag` must name at least one field, without `*`, and none may lie inside another",
            ));
        }
    }

    fn check_type(&mut self, table: TomlNode<'_>) {
        match (&self.chain.rust_type, table.get("features")) {
            (Some(RustType { path, location, .. }), _) if !RustType::is_well_formed(path) => {
                let error =
                    InputError::new(format!("`{path}` is not a Rust type"), location.clone());
                self.add_error(error.help("write the path of the type, as in \"app::model::Job\""));
            }
            (None, Some(features)) if !self.chain.is_test_only => {
                self.add_error(features.error(
                    "`features` is only used to build a `type`, and this chain has no `type`",
                ));
            }
            _ => {}
        }
    }

    fn choose_reader(&mut self, current: Option<TomlNode<'_>>) -> Result<(), InputError> {
        self.chain.reader = self.chain.versions.len().saturating_sub(1).into();
        let Some(current) = current else { return Ok(()) };
        let wanted = version_tag(current)?;
        match self.chain.find_version(&wanted.to_string()) {
            Some(reader) => self.chain.reader = reader,
            None => self.add_error(
                (current
                    .error(format!("`current` is {wanted}, which is not a version of the chain")))
                .help(format!("its versions are {}", Chain::list_versions(&self.chain.versions))),
            ),
        }
        Ok(())
    }

    fn version(&mut self, entry: TomlNode<'_>) -> Result<ChainVersion, InputError> {
        entry.allow_keys(&VERSION_KEYS)?;
        let untagged = entry.get("untagged").map_or(Ok(false), |flag| flag.boolean())?;
        let id = entry.get("version");
        if untagged == id.is_some() {
            self.add_error(
                entry.error(
                    "each entry of `versions` needs either a `version` or `untagged = true`",
                ),
            );
        }
        for nested_entry in entry.get("nested").map_or(Ok(Vec::new()), |table| table.entries())? {
            self.nested_entries
                .push(read_nested_entry(nested_entry, self.chain.versions.next_key())?);
        }
        Ok(ChainVersion {
            tag: id.map(version_tag).transpose()?.unwrap_or_default(),
            name: entry.get("name").map(|name| name.string().map(str::to_owned)).transpose()?,
            location: id.or(entry.get("untagged")).unwrap_or(entry).location(),
            schema: entry.get("schema").map(schema).transpose()?,
            migrate: self.script(entry, "migrate")?,
            reverse: self.script(entry, "reverse")?,
            nested: Vec::new(),
            drops: read_each(entry.get("drops"), |node| pointer(node.string()?, node.location()))?,
        })
    }

    fn script(&mut self, entry: TomlNode<'_>, key: &str) -> Result<Option<JqSource>, InputError> {
        let Some(setting) = entry.get(&format!("{key}-file")) else {
            return entry.get(key).map(inline_script).transpose();
        };
        if entry.get(key).is_some() {
            self.add_error(setting.error(format!("`{key}` and `{key}-file` cannot both be given")));
        }
        let (file, location) = (folder_of(setting).join(setting.string()?), setting.location());
        let code = read_text(&file).unwrap_or_else(|error| {
            self.add_error(InputError::of(error, &location));
            // The error is said once: this compiles, and never runs.
            ".".to_owned()
        });
        let start = Some(JqSourceStart { file, line: 1, line_prefix: String::new() });
        Ok(Some(JqSource { code, location, start }))
    }

    fn check_version_tag(&mut self, version: &ChainVersion) {
        let (id, parts) = (&version.tag, self.chain.tag_pointers.len());
        let small =
            |part: &serde_json::Value| part.as_i64().is_some_and(|n| i32::try_from(n).is_ok());
        let message = if id.is_untagged() {
            if self.chain.versions.is_empty() {
                return;
            }
            "only the first entry of `versions` may be untagged".to_owned()
        } else if self.chain.find_version(&id.to_string()).is_some() {
            format!("version {id} is in the chain twice")
        } else if parts == 0 && !matches!(id.0.as_slice(), [part] if small(part)) {
            "a version must be a 32-bit integer, unless the chain sets `tag` to a field of its own"
                .to_owned()
        } else if parts > 0 && parts != id.0.len() {
            format!("`version` must have as many parts as `tag` has pointers, which is {parts}")
        } else {
            return;
        };
        self.add_error(InputError::new(message, version.location.clone()));
    }

    fn check_steps(
        &mut self,
        version: &ChainVersion,
        entry: TomlNode<'_>,
        last: bool,
    ) -> Result<(), InputError> {
        let (id, first) = (&version.tag, self.chain.versions.is_empty());
        let mut misplaced = |script: &Option<JqSource>, message: &str| {
            self.errors.extend(
                script.iter().map(|script| InputError::new(message, script.location.clone())),
            );
        };
        if first {
            misplaced(
                &version.migrate,
                "`migrate` converts records from the previous version, but this is the first one",
            );
        }
        if last {
            misplaced(
                &version.reverse,
                "`reverse` converts records from the next version, but this is the last one",
            );
        }
        if let Some(drops) = entry.get("drops")
            && !self.needs_no_steps
            && version.migrate.is_none()
        {
            self.add_error(
                drops.error("this version has no `migrate`: put `drops` beside the `migrate` that drops the fields"),
            );
        }
        match entry.get("kind") {
            None if self.needs_no_steps => {}
            Some(kind) => self.errors.extend(wrong_kind(version, kind)?),
            None if !first && version.migrate.is_none() => self.add_error(
                InputError::new(format!("version {id} has no `migrate`"), version.location.clone())
                    .help(
                        "add a jq program that converts records from the previous version, or set \
                         `kind = \"base\"` to stop reading older versions",
                    ),
            ),
            None => {}
        }
        Ok(())
    }
}

fn rust_type(
    setting: TomlNode<'_>,
    table: TomlNode<'_>,
    drops: &[Pointer],
) -> Result<RustType, InputError> {
    let feature = |node: TomlNode<'_>| Ok((node.string()?.to_owned(), node.location()));
    Ok(RustType {
        path: setting.string()?.trim().to_owned(),
        location: setting.location(),
        features: read_each(table.get("features"), feature)?,
        drops: drops.to_vec(),
        reads_payloads: false,
        program: None,
    })
}

fn expected_folder(setting: TomlNode<'_>) -> Result<ExpectedFolder, InputError> {
    let path = normalize_path(&folder_of(setting).join(setting.string()?));
    if path.is_file() {
        return Err(setting.error("`expected` must name a folder, and this is a file"));
    }
    Ok(ExpectedFolder { path, location: setting.location() })
}

fn wrong_kind(
    version: &ChainVersion,
    setting: TomlNode<'_>,
) -> Result<Option<InputError>, InputError> {
    let (claimed, actual) = (setting.string()?.replace('-', "_"), version.kind());
    let kinds = ChainVersion::KINDS.as_flattened();
    if !kinds.contains(&claimed.as_str()) {
        let hint = did_you_mean(&claimed, kinds.iter().copied());
        let error = setting.error(format!("there is no kind `{claimed}`{hint}"));
        return Ok(Some(error.help(format!("the kinds are `{}`", kinds.join("`, `")))));
    }
    let has = |script: &Option<JqSource>| if script.is_some() { "has" } else { "has no" };
    let (migrate, reverse) = (has(&version.migrate), has(&version.reverse));
    let message = format!(
        "`kind` is `{claimed}`, but an entry that {migrate} `migrate` and {reverse} `reverse` \
         is of kind `{actual}`"
    );
    Ok((claimed != actual).then(|| setting.error(message)))
}

/// Reads each element of a setting that is a list, a single value, or absent.
fn read_each<T>(
    setting: Option<TomlNode<'_>>,
    read: impl Fn(TomlNode<'_>) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    setting.iter().flat_map(TomlNode::one_or_many).map(read).collect()
}

fn folder_of(setting: TomlNode<'_>) -> &Path {
    setting.document.path.parent().unwrap_or(Path::new(""))
}

fn pointer(text: &str, location: Location) -> Result<Pointer, InputError> {
    Pointer::parse(text).filter(|pointer| !pointer.0.is_empty()).ok_or_else(|| {
        InputError::new(format!("`{text}` is not a JSON pointer to a field"), location).help(
            "start with `/`, as in \"/data/pets\"; in a key, write `~` as `~0` and `/` as `~1`",
        )
    })
}

fn version_tag(setting: TomlNode<'_>) -> Result<VersionTag, InputError> {
    let parts = read_each(Some(setting), |part| {
        Some(to_json(part)?)
            .filter(|part| part.is_number() || part.is_string())
            .ok_or_else(|| part.expected("a number, a string or a list of them"))
    })?;
    if parts.is_empty() { Err(setting.expected("a version")) } else { Ok(VersionTag(parts)) }
}

fn read_nested_entry(
    setting: TomlNode<'_>,
    version: VersionId,
) -> Result<UnresolvedNested, InputError> {
    let (mut name, mut pin) = (setting, None);
    if setting.is_table() {
        setting.allow_keys(&["chain", "version"])?;
        name = setting.get("chain").ok_or_else(|| setting.error("the key `chain` is missing"))?;
        pin = setting.get("version").map(version_tag).transpose()?;
    }
    let pattern = pointer(setting.key(), setting.key_location())?;
    Ok(UnresolvedNested {
        version,
        pattern,
        chain: name.string()?.to_owned(),
        pin,
        location: setting.location(),
    })
}

fn inline_script(setting: TomlNode<'_>) -> Result<JqSource, InputError> {
    let (code, text) = (setting.string()?, setting.document.text());
    let offset = setting.span().and_then(|span| Some(span.start + text.get(span)?.find(code)?));
    let start = offset.map(|offset| JqSourceStart {
        file: setting.document.path.clone(),
        line: text[..offset].matches('\n').count() + 1,
        line_prefix: text[..offset].rsplit('\n').next().unwrap_or_default().to_owned(),
    });
    Ok(JqSource { code: code.to_owned(), location: setting.location(), start })
}

fn schema(setting: TomlNode<'_>) -> Result<(SchemaSource, Location), InputError> {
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

fn to_json(node: TomlNode<'_>) -> Result<serde_json::Value, InputError> {
    use toml_edit::Value;
    if let Ok(entries) = node.entries() {
        return entries.iter().map(|entry| Ok((entry.key(), to_json(*entry)?))).collect();
    }
    match node.value() {
        Some(Value::String(text)) => Ok(text.value().as_str().into()),
        Some(Value::Integer(integer)) => Ok((*integer.value()).into()),
        Some(Value::Boolean(boolean)) => Ok((*boolean.value()).into()),
        Some(Value::Float(float)) if float.value().is_finite() => Ok((*float.value()).into()),
        Some(Value::Float(_)) => Err(node.expected("a finite number")),
        Some(Value::Datetime(date)) => Ok(date.value().to_string().into()),
        _ => node.elements()?.into_iter().map(to_json).collect(),
    }
}
