//! Finds the settings of one chain that contradict each other. Each becomes an `invalid-chain` finding.

use super::chain::{Chain, ChainVersion, JqSource};
use crate::json::value::Pointer;
use crate::project::workspace::document::TomlNode;
use crate::report::InputError;
use crate::report::text::did_you_mean;

impl Chain {
    pub(super) fn check_tag(&mut self, table: TomlNode<'_>) {
        let Some(setting) = table.get("tag") else { return };
        let tag = &self.tag_pointers;
        let overlaps =
            |part: &Pointer| tag.iter().filter(|other| part.covers(&other.0)).count() > 1;
        if tag.is_empty() || tag.iter().any(|part| overlaps(part) || part.0.contains(&"*".into())) {
            self.errors.push(setting.error(
                "`tag` must name at least one field, without `*`, and none may lie inside another",
            ));
        }
    }

    pub(super) fn check_type(&mut self, table: TomlNode<'_>) {
        let Some(rust_type) = &self.rust_type else {
            let strays =
                ["features", "default-features", "read", "breaks"].map(|key| table.get(key));
            for setting in strays.into_iter().flatten().filter(|_| !self.is_test_only) {
                let key: &str = setting.key();
                self.errors.push(setting.error(format!(
                    "`{key}` is only used with a `type`, and this chain has no `type`"
                )));
            }
            return;
        };
        self.errors.extend(rust_type.malformed_paths());
    }

    pub(super) fn check_version_tag(&mut self, version: &ChainVersion) {
        let (id, parts) = (&version.tag, self.tag_pointers.len());
        let small =
            |part: &serde_json::Value| part.as_i64().is_some_and(|n| i32::try_from(n).is_ok());
        let message = if id.is_untagged() {
            if self.versions.is_empty() {
                return;
            }
            "only the first entry of `versions` may be untagged".to_owned()
        } else if self.find_version(&id.to_string()).is_some() {
            format!("version {id} is in the chain twice")
        } else if parts == 0 && !matches!(id.0.as_slice(), [part] if small(part)) {
            "a version must be a 32-bit integer, unless the chain sets `tag` to a field of its own"
                .to_owned()
        } else if parts > 0 && parts != id.0.len() {
            format!("`version` must have as many parts as `tag` has pointers, which is {parts}")
        } else {
            return;
        };
        self.errors.push(InputError::new(message, version.location.clone()));
    }

    pub(super) fn check_steps(
        &mut self,
        version: &ChainVersion,
        entry: TomlNode<'_>,
        last: bool,
        needs_no_steps: bool,
    ) -> Result<(), InputError> {
        let (id, first) = (&version.tag, self.versions.is_empty());
        if first && let Some(script) = &version.migrate {
            let message =
                "`migrate` converts records from the previous version, but this is the first one";
            self.errors.push(InputError::new(message, script.location.clone()));
        }
        if last && let Some(script) = &version.reverse {
            let message =
                "`reverse` converts records from the next version, but this is the last one";
            self.errors.push(InputError::new(message, script.location.clone()));
        }
        if let Some(drops) = entry.get("drops")
            && !needs_no_steps
            && version.migrate.is_none()
            && version.reverse.is_none()
        {
            let message: &str = "this version has no `migrate`: put `drops` beside the `migrate` that drops the fields";
            self.errors.push(drops.error(message));
        }
        match entry.get("kind") {
            None if needs_no_steps => {}
            Some(kind) => self.errors.extend(wrong_kind(version, kind)?),
            None if !first && version.migrate.is_none() => self.errors.push(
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
