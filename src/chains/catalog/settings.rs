//! Reads one chain's table.
//!
//! A key or a type that makes no sense is a `InputError`. Settings that disagree with each other, or
//! name what is not there, are collected as flaws: they become `invalid-chain` findings.

use std::path::Path;

use super::chain::{Chain, Script, ScriptStart, Version, VersionId};
use crate::chains::json::Pointer;
use crate::chains::schema::Source;
use crate::files::read_text;
use crate::report::text::did_you_mean;
use crate::report::{InputError, Location};
use crate::workspace::document::TomlNode;

const CHAIN_KEYS: [&str; 6] = ["fixtures", "rejects", "current", "list", "tag", "versions"];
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
pub struct Draft {
    pub chain: Chain,
    pub links: Vec<Link>,
    pub flaws: Vec<InputError>,
}

pub struct Link {
    /// The position of the version that has it.
    pub version: usize,
    pub pattern: Pointer,
    pub chain: String,
    pub pin: Option<VersionId>,
    pub place: Location,
}

impl Draft {
    pub fn read(table: TomlNode<'_>, package: Option<&str>) -> Result<Draft, InputError> {
        table.allow_keys(&CHAIN_KEYS)?;
        let pattern = |node: TomlNode<'_>| Ok((node.string()?.to_owned(), node.location()));
        let chain = Chain {
            name: table.key().to_owned(),
            package: package.map(str::to_owned),
            place: table.key_location(),
            fixtures: each(table.get("fixtures"), pattern)?,
            rejects: each(table.get("rejects"), pattern)?,
            list: table.get("list").map_or(Ok(true), |list| list.boolean())?,
            tag: each(table.get("tag"), |node| pointer(node.string()?, node.location()))?,
            versions: Vec::new(),
            reader: 0,
        };
        let mut draft = Draft { chain, links: Vec::new(), flaws: Vec::new() };
        draft.check_tag(table);
        let entries = table.get("versions").map_or(Ok(Vec::new()), |list| list.elements())?;
        for (index, entry) in entries.iter().enumerate() {
            let version = draft.version(*entry)?;
            draft.check_id(&version);
            draft.check_steps(&version, *entry, index + 1 == entries.len())?;
            draft.chain.versions.push(version);
        }
        if entries.is_empty() {
            draft.flaw(InputError::new("the chain has no `versions`", table.key_location()));
        }
        draft.choose_reader(table.get("current"))?;
        Ok(draft)
    }

    fn flaw(&mut self, flaw: InputError) {
        self.flaws.push(flaw);
    }

    fn check_tag(&mut self, table: TomlNode<'_>) {
        let Some(setting) = table.get("tag") else { return };
        let tag = &self.chain.tag;
        let overlaps =
            |part: &Pointer| tag.iter().filter(|other| part.covers(&other.0)).count() > 1;
        if tag.is_empty() || tag.iter().any(|part| overlaps(part) || part.0.contains(&"*".into())) {
            self.flaw(setting.error("`tag` must name one or more separate places, without `*`"));
        }
    }

    fn choose_reader(&mut self, current: Option<TomlNode<'_>>) -> Result<(), InputError> {
        self.chain.reader = self.chain.versions.len().saturating_sub(1);
        let Some(current) = current else { return Ok(()) };
        let wanted = version_id(current)?;
        match self.chain.version_spelled(&wanted.to_string()) {
            Some(reader) => self.chain.reader = reader,
            None => self.flaw(
                (current.error(format!("`current` is {wanted}, which is no version of the chain")))
                    .help(format!("its versions are {}", Chain::spell(&self.chain.versions))),
            ),
        }
        Ok(())
    }

    fn version(&mut self, entry: TomlNode<'_>) -> Result<Version, InputError> {
        entry.allow_keys(&VERSION_KEYS)?;
        let untagged = entry.get("untagged").map_or(Ok(false), |flag| flag.boolean())?;
        let id = entry.get("version");
        if untagged == id.is_some() {
            self.flaw(entry.error("an entry needs either a `version` or `untagged = true`"));
        }
        for link in entry.get("nested").map_or(Ok(Vec::new()), |table| table.entries())? {
            self.links.push(read_link(link, self.chain.versions.len())?);
        }
        Ok(Version {
            id: id.map(version_id).transpose()?.unwrap_or_default(),
            name: entry.get("name").map(|name| name.string().map(str::to_owned)).transpose()?,
            place: id.or(entry.get("untagged")).unwrap_or(entry).location(),
            schema: entry.get("schema").map(schema).transpose()?,
            migrate: self.script(entry, "migrate")?,
            reverse: self.script(entry, "reverse")?,
            nested: Vec::new(),
            drops: each(entry.get("drops"), |node| pointer(node.string()?, node.location()))?,
        })
    }

    fn script(&mut self, entry: TomlNode<'_>, key: &str) -> Result<Option<Script>, InputError> {
        let Some(setting) = entry.get(&format!("{key}-file")) else {
            return entry.get(key).map(inline_script).transpose();
        };
        if entry.get(key).is_some() {
            self.flaw(setting.error(format!("`{key}` and `{key}-file` cannot both be given")));
        }
        let (file, place) = (folder_of(setting).join(setting.string()?), setting.location());
        let code = read_text(&file).unwrap_or_else(|error| {
            self.flaw(InputError::of(error, &place));
            // The flaw is said once: this compiles, and never runs.
            ".".to_owned()
        });
        let start = Some(ScriptStart { file, line: 1, lead: String::new() });
        Ok(Some(Script { code, place, start }))
    }

    fn check_id(&mut self, version: &Version) {
        let (id, parts) = (&version.id, self.chain.tag.len());
        let small =
            |part: &serde_json::Value| part.as_i64().is_some_and(|n| i32::try_from(n).is_ok());
        let message = if id.is_untagged() {
            if self.chain.versions.is_empty() {
                return;
            }
            "only the first entry may be untagged".to_owned()
        } else if self.chain.version_spelled(&id.to_string()).is_some() {
            format!("version {id} is in the chain twice")
        } else if parts == 0 && !matches!(id.0.as_slice(), [part] if small(part)) {
            "a version must be a 32-bit integer, unless the chain names its own `tag`".to_owned()
        } else if parts > 0 && parts != id.0.len() {
            format!("`version` must have as many parts as `tag`, which has {parts}")
        } else {
            return;
        };
        self.flaw(InputError::new(message, version.place.clone()));
    }

    fn check_steps(
        &mut self,
        version: &Version,
        entry: TomlNode<'_>,
        last: bool,
    ) -> Result<(), InputError> {
        let (id, first) = (&version.id, self.chain.versions.is_empty());
        let mut misplaced = |script: &Option<Script>, message: &str| {
            self.flaws
                .extend(script.iter().map(|script| InputError::new(message, script.place.clone())));
        };
        if first {
            misplaced(
                &version.migrate,
                "`migrate` leads from the previous version, and there is none",
            );
        }
        if last {
            misplaced(&version.reverse, "`reverse` leads from the next version, and there is none");
        }
        if let Some(drops) = entry.get("drops").filter(|_| version.migrate.is_none()) {
            self.flaw(drops.error("`drops` belongs to the entry whose `migrate` drops the fields"));
        }
        match entry.get("kind") {
            Some(kind) => self.flaws.extend(wrong_kind(version, kind)?),
            None if !first && version.migrate.is_none() => self.flaw(
                InputError::new(format!("version {id} has no `migrate`"), version.place.clone())
                    .help("add one, or set `kind = \"base\"` to stop reading the older versions"),
            ),
            None => {}
        }
        Ok(())
    }
}

fn wrong_kind(version: &Version, setting: TomlNode<'_>) -> Result<Option<InputError>, InputError> {
    let (claimed, actual) = (setting.string()?.replace('-', "_"), version.kind());
    let kinds = Version::KINDS.as_flattened();
    if !kinds.contains(&claimed.as_str()) {
        let hint = did_you_mean(&claimed, kinds.iter().copied());
        let flaw = setting.error(format!("there is no kind `{claimed}`{hint}"));
        return Ok(Some(flaw.help(format!("the kinds are `{}`", kinds.join("`, `")))));
    }
    let has = |script: &Option<Script>| if script.is_some() { "has" } else { "has no" };
    let (migrate, reverse) = (has(&version.migrate), has(&version.reverse));
    let message = format!(
        "`kind` is `{claimed}`, but an entry that {migrate} `migrate` and {reverse} `reverse` \
         is of kind `{actual}`"
    );
    Ok((claimed != actual).then(|| setting.error(message)))
}

/// Reads each element of a setting that is a list, a single value, or absent.
fn each<T>(
    setting: Option<TomlNode<'_>>,
    read: impl Fn(TomlNode<'_>) -> Result<T, InputError>,
) -> Result<Vec<T>, InputError> {
    setting.iter().flat_map(TomlNode::one_or_many).map(read).collect()
}

fn folder_of(setting: TomlNode<'_>) -> &Path {
    setting.document.path.parent().unwrap_or(Path::new(""))
}

fn pointer(text: &str, place: Location) -> Result<Pointer, InputError> {
    Pointer::parse(text).filter(|pointer| !pointer.0.is_empty()).ok_or_else(|| {
        InputError::new(format!("`{text}` is no JSON pointer to a field"), place).help(
            "start with `/`, as in \"/data/pets\"; in a key, write `~` as `~0` and `/` as `~1`",
        )
    })
}

fn version_id(setting: TomlNode<'_>) -> Result<VersionId, InputError> {
    let parts = each(Some(setting), |part| {
        Some(to_json(part)?)
            .filter(|part| part.is_number() || part.is_string())
            .ok_or_else(|| part.expected("a number, a string or a list of them"))
    })?;
    if parts.is_empty() { Err(setting.expected("a version")) } else { Ok(VersionId(parts)) }
}

fn read_link(setting: TomlNode<'_>, version: usize) -> Result<Link, InputError> {
    let (mut name, mut pin) = (setting, None);
    if setting.is_table() {
        setting.allow_keys(&["chain", "version"])?;
        name = setting.get("chain").ok_or_else(|| setting.error("the key `chain` is missing"))?;
        pin = setting.get("version").map(version_id).transpose()?;
    }
    let pattern = pointer(setting.key(), setting.key_location())?;
    Ok(Link { version, pattern, chain: name.string()?.to_owned(), pin, place: setting.location() })
}

fn inline_script(setting: TomlNode<'_>) -> Result<Script, InputError> {
    let (code, text) = (setting.string()?, setting.document.text());
    let offset = setting.span().and_then(|span| Some(span.start + text.get(span)?.find(code)?));
    let start = offset.map(|offset| ScriptStart {
        file: setting.document.path.clone(),
        line: text[..offset].matches('\n').count() + 1,
        lead: text[..offset].rsplit('\n').next().unwrap_or_default().to_owned(),
    });
    Ok(Script { code: code.to_owned(), place: setting.location(), start })
}

fn schema(setting: TomlNode<'_>) -> Result<(Source, Location), InputError> {
    let source = if setting.is_table() || setting.boolean().is_ok() {
        Source::Inline { schema: to_json(setting)?.to_string(), folder: folder_of(setting).into() }
    } else {
        let file = setting.string().map_err(|_| setting.expected("a file's name or a table"))?;
        Source::File(folder_of(setting).join(file))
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
