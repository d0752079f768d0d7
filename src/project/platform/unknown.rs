//! Names in a condition that no known target has, with what may have been meant.

use std::collections::BTreeSet;

use cargo_platform::{Cfg, Platform};

use super::Catalogue;
use super::catalogue::is_derived;
use super::cfgs::{SINGLE_VALUED, TARGET_FEATURE, atoms, is_custom, parts};
use super::releases::VERSION_KEYS;
use super::suggest::Reader;
use crate::report::text::{did_you_mean, offer};

const OTHER_KEYS: [&str; 3] = ["target_family", "target_has_atomic", TARGET_FEATURE];

impl Catalogue {
    /// Why `name` is no target.
    pub fn unknown_name(&self, name: &str) -> String {
        format!("no known target is named `{name}`{}", offer(&Reader::new(self).meant_by(name)))
    }

    /// A complaint about each name in `condition` that matches nothing.
    pub fn unknown_parts(&self, condition: &Platform) -> Vec<String> {
        match condition {
            Platform::Name(name) if matches!(self.resolve(name), Ok(Some(_))) => Vec::new(),
            Platform::Name(name) => vec![self.unknown_name(name)],
            Platform::Cfg(_) => {
                let cfgs: BTreeSet<&Cfg> =
                    atoms(condition).into_iter().map(|(cfg, _)| cfg).collect();
                cfgs.into_iter().filter_map(|cfg| self.unknown_cfg(cfg)).collect()
            }
        }
    }

    pub(super) fn unknown_cfg(&self, cfg: &Cfg) -> Option<String> {
        let (key, value) = parts(cfg);
        let hint = match value {
            Some(value) if is_derived(key, Some(value)) => {
                let values = self.values(key);
                (!values.contains(value)).then(|| did_you_mean(value, values))?
            }
            Some(_) if key == TARGET_FEATURE || VERSION_KEYS.contains(&key) => return None,
            Some(_) => {
                let keys = SINGLE_VALUED.into_iter().chain(OTHER_KEYS).chain(VERSION_KEYS);
                let close = keys.filter(|known| strsim::damerau_levenshtein(key, known) <= 2);
                Some(did_you_mean(key, close)).filter(|hint| !hint.is_empty())?
            }
            None if is_custom(key) => self.meant_by_bare(key)?,
            None => return None,
        };
        Some(format!("no known target has `{cfg}`{hint}"))
    }

    /// `cfg(linux)` and `cfg(unxi)` are legal custom cfgs, and nearly always mistakes.
    fn meant_by_bare(&self, name: &str) -> Option<String> {
        let keys = ["target_os", "target_arch", "target_family"];
        if let Some(key) = keys.iter().find(|key| self.values(key).contains(name)) {
            return Some(format!("; did you mean `{key} = \"{name}\"`?"));
        }
        let close = |family: &&str| strsim::damerau_levenshtein(name, family) == 1;
        ["unix", "windows"].into_iter().find(close).map(|family| did_you_mean(name, [family]))
    }

    fn values(&self, key: &str) -> BTreeSet<&str> {
        let cfgs = self.specs().flat_map(|spec| spec.cfgs.iter());
        cfgs.filter_map(|(name, value)| value.filter(|_| name == key)).collect()
    }
}
