//! Reads one chain's table.
//!
//! A key or a type that makes no sense is an `InputError`. Settings that disagree with each other, or
//! name what is not there, are collected as errors: they become `invalid-chain` findings.

use super::chain::{Chain, ChainVersion, JqSource, JqSourceStart, VersionId, VersionTag};
use super::setting_values::{
    expected_folder, folder_of, inline_script, located_strings, pointer, pointers, rust_type,
    schema, version_tag,
};
use crate::json::value::Pointer;
use crate::project::workspace::document::TomlNode;
use crate::report::{InputError, Location};
use crate::util::files::read_text;

const CHAIN_KEYS: [&str; 14] = [
    "type",
    "read",
    "features",
    "default-features",
    "breaks",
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

pub struct UnresolvedNested {
    /// The position of the version that has it.
    pub version: VersionId,
    pub pattern: Pointer,
    pub chain: String,
    pub pin: Option<VersionTag>,
    pub location: Location,
}

impl Chain {
    /// Its `nested` entries name other chains, so they are not resolved yet.
    pub(super) fn read(
        table: TomlNode<'_>,
        package: Option<&str>,
    ) -> Result<(Chain, Vec<UnresolvedNested>), InputError> {
        table.allow_keys(&CHAIN_KEYS)?;

        let entries = table.get("versions").map_or(Ok(Vec::new()), |list| list.elements())?;
        let drops = pointers(table.get("drops"))?;
        let mut chain = Chain {
            name: table.key().to_owned(),
            package: package.map(str::to_owned),
            location: table.key_location(),
            fixtures: located_strings(table.get("fixtures"))?,
            rejects: located_strings(table.get("rejects"))?,
            list: table.get("list").map_or(Ok(true), |list| list.boolean())?,
            tag_pointers: pointers(table.get("tag"))?,
            lists_versions: !entries.is_empty(),
            rust_type: table.get("type").map(|it| rust_type(it, table, &drops)).transpose()?,
            expected: table.get("expected").map(expected_folder).transpose()?,
            is_declared: true,
            keys: keys_of(table)?,
            is_test_only: table.get("test-only").map_or(Ok(false), |flag| flag.boolean())?,
            ..Chain::default()
        };
        let has_step = |entry: &TomlNode<'_>| {
            ["migrate", "migrate-file", "reverse", "reverse-file"]
                .iter()
                .any(|key| entry.get(key).is_some())
        };
        let has_rust = chain.rust_type.is_some() || chain.is_test_only;
        // Rust code takes the place of the steps.
        let needs_no_steps = has_rust && !entries.iter().any(has_step);
        let mut nested: Vec<UnresolvedNested> = Vec::new();
        chain.check_tag(table);
        chain.check_type(table);
        for (index, entry) in entries.iter().enumerate() {
            let mut version = chain.version(*entry)?;
            for setting in entry.get("nested").map_or(Ok(Vec::new()), |table| table.entries())? {
                nested.push(read_nested_entry(setting, index.into())?);
            }
            version.drops.extend_from_slice(&drops);
            chain.check_version_tag(&version);
            chain.check_steps(&version, *entry, index + 1 == entries.len(), needs_no_steps)?;
            chain.versions.push(version);
        }
        if entries.is_empty() && has_rust {
            chain.versions.push(ChainVersion::unlisted(table.key_location()));
        } else if entries.is_empty() {
            let error = InputError::new("the chain has no `versions`", table.key_location());
            chain.errors.push(error.help(
                "list the versions of the format, or name the Rust type that reads its records, \
                 as in `type = \"app::Job\"`",
            ));
        }
        chain.choose_reader(table.get("current"))?;
        Ok((chain, nested))
    }

    fn choose_reader(&mut self, current: Option<TomlNode<'_>>) -> Result<(), InputError> {
        self.reader = self.versions.len().saturating_sub(1).into();
        let Some(current) = current else { return Ok(()) };
        let wanted = version_tag(current)?;
        if let Some(reader) = self.find_version(&wanted.to_string()) {
            self.reader = reader;
            return Ok(());
        }
        let help = if self.lists_versions {
            format!("its versions are {}", Chain::list_versions(&self.versions))
        } else {
            "the chain lists no `versions`: list them, or remove `current`".to_owned()
        };
        let message = format!("`current` is {wanted}, which is not a version of the chain");
        self.errors.push(current.error(message).help(help));
        Ok(())
    }

    fn version(&mut self, entry: TomlNode<'_>) -> Result<ChainVersion, InputError> {
        entry.allow_keys(&VERSION_KEYS)?;
        let untagged = entry.get("untagged").map_or(Ok(false), |flag| flag.boolean())?;
        let id = entry.get("version");
        if untagged == id.is_some() {
            self.errors.push(
                entry.error(
                    "each entry of `versions` needs either a `version` or `untagged = true`",
                ),
            );
        }
        Ok(ChainVersion {
            tag: id.map(version_tag).transpose()?.unwrap_or_default(),
            name: entry.get("name").map(|name| name.string().map(str::to_owned)).transpose()?,
            location: id.or(entry.get("untagged")).unwrap_or(entry).location(),
            schema: entry.get("schema").map(schema).transpose()?,
            migrate: self.script(entry, "migrate")?,
            reverse: self.script(entry, "reverse")?,
            nested: Vec::new(),
            drops: pointers(entry.get("drops"))?,
            keys: keys_of(entry)?,
        })
    }

    fn script(&mut self, entry: TomlNode<'_>, key: &str) -> Result<Option<JqSource>, InputError> {
        let Some(setting) = entry.get(&format!("{key}-file")) else {
            return entry.get(key).map(inline_script).transpose();
        };
        if entry.get(key).is_some() {
            self.errors
                .push(setting.error(format!("`{key}` and `{key}-file` cannot both be given")));
        }
        let (file, location) = (folder_of(setting).join(setting.string()?), setting.location());
        let code = read_text(&file).unwrap_or_else(|error| {
            self.errors.push(InputError::of(error, &location));
            // A program that compiles, so that the error is reported only once. It never runs.
            ".".to_owned()
        });
        let start = Some(JqSourceStart { file, line: 1, line_prefix: String::new() });
        Ok(Some(JqSource { code, location, start }))
    }
}

fn keys_of(table: TomlNode<'_>) -> Result<Vec<String>, InputError> {
    Ok(table.entries()?.iter().map(|entry| entry.key().to_owned()).collect())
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
