//! The entries that `init` may write: triples, systems, families and processors.

use std::collections::BTreeSet;

use crate::project::platform::{TargetEntry, TargetSet, TargetUniverse, TargetVariant, VariantId};

pub const WEB: &str = "wasm32-unknown-unknown";

/// What stands for a system that does not fit as a whole.
const COMMON_PROCESSORS: [&str; 2] = ["x86_64", "aarch64"];
/// Projects ship to these, though they are not in tier 1.
const COMMON_LINUX: [&str; 3] =
    ["armv7-unknown-linux-gnueabihf", "x86_64-unknown-linux-musl", "aarch64-unknown-linux-musl"];
const COMMON_BARE_METAL: [&str; 3] =
    ["thumbv6m-none-eabi", "thumbv7em-none-eabihf", "riscv32imac-unknown-none-elf"];
/// Those that are worth a line where `cfg(unix)` does not fit.
const COMMON_UNIX: [&str; 5] = ["linux", "macos", "freebsd", "android", "ios"];
/// With more exceptions than this, a list of what does fit is easier to read.
const MAX_EXCEPTIONS: usize = 2;

#[derive(Clone, PartialEq, Eq)]
pub struct DraftEntry {
    pub text: String,
    /// The targets that a check would look at, under the tier.
    pub claim: TargetSet,
    /// The targets that satisfy it, in any tier.
    pub holds: TargetSet,
}

impl DraftEntry {
    pub fn fitting(self, fit: &TargetSet) -> Option<DraftEntry> {
        (!self.claim.is_empty() && self.claim.is_subset(fit)).then_some(self)
    }
}

#[derive(Clone, Copy)]
pub struct EntryVocabulary<'a> {
    pub universe: &'a TargetUniverse,
    pub tier: Option<u8>,
}

impl EntryVocabulary<'_> {
    pub fn targets(&self, keep: impl Fn(&TargetVariant) -> bool) -> TargetSet {
        self.universe.plain().filter(|target| keep(self.universe.variant(target)))
    }

    pub fn within_tier(&self) -> TargetSet {
        self.targets(|target| self.tier.is_none_or(|worst| target.is_within_tier(worst)))
    }

    pub fn without_std(&self) -> TargetSet {
        self.targets(|target| target.spec.metadata.std == Some(false))
    }

    pub fn bare_metal(&self) -> TargetSet {
        self.targets(|target| target.value("target_os") == "none")
    }

    pub fn desktops(&self) -> TargetSet {
        self.targets(|target| matches!(target.value("target_os"), "linux" | "macos" | "windows"))
    }

    /// The best supported first. Whoever says `wasm32` means the web before Emscripten or WASI.
    pub fn preferred(&self, targets: &TargetSet) -> Vec<VariantId> {
        let mut ranked = self.universe.ranked(targets);
        ranked.sort_by_cached_key(|&target| {
            let variant = self.universe.variant(target);
            (variant.tier() != Some(1), variant.triple() != WEB)
        });
        ranked
    }

    /// A name that rustc does not know claims nothing.
    pub fn triple(&self, name: &str) -> DraftEntry {
        let claim = self.universe.variants_of(name);
        DraftEntry { text: name.to_owned(), holds: claim.clone(), claim }
    }

    pub fn system(&self, os: &str) -> DraftEntry {
        self.cfg(&system_condition(os))
    }

    /// The system of a target, unless it has none.
    pub fn system_of(&self, target: VariantId) -> Option<DraftEntry> {
        let os = self.universe.variant(target).value("target_os");
        (!matches!(os, "" | "unknown")).then(|| self.system(os))
    }

    /// A target's triple, with a version if only some versions fit.
    pub fn triple_of(&self, target: VariantId, fit: &TargetSet) -> Option<DraftEntry> {
        let variant = self.universe.variant(target);
        (self.triple(variant.triple()).fitting(fit))
            .or_else(|| self.triple(&variant.name()).fitting(fit))
    }

    /// The family if it fits with few exceptions, and else its common systems.
    pub fn unix_within(&self, fit: &TargetSet) -> Vec<DraftEntry> {
        let unfit: TargetSet = self.cfg("unix").claim - fit;
        let exceptions: BTreeSet<&str> =
            unfit.iter().map(|it| self.universe.variant(it).value("target_os")).collect();
        if exceptions.is_empty() {
            return vec![self.cfg("unix")];
        }
        if exceptions.len() <= MAX_EXCEPTIONS && !exceptions.contains(&"linux") {
            let exceptions = any(exceptions.into_iter().map(system_condition).collect());
            return vec![self.cfg(&format!("all(unix, not({exceptions}))"))];
        }
        let in_tier = self.within_tier();
        let systems = COMMON_UNIX.iter().filter(|os| self.system(os).claim.intersects(&in_tier));
        let entries = systems.flat_map(|&os| match os {
            "linux" | "macos" => self.desktop_within(os, fit),
            _ => Vec::from_iter(self.system(os).fitting(fit)),
        });
        entries.collect()
    }

    /// The system, perhaps less a few processors, or else its common processors. The common triples
    /// that those leave out follow.
    pub fn desktop_within(&self, os: &str, fit: &TargetSet) -> Vec<DraftEntry> {
        let system = self.system(os);
        let is_common =
            |it: &TargetVariant| it.tier() == Some(1) || COMMON_LINUX.contains(&it.triple());
        let best = system.claim.filter(|it| is_common(self.universe.variant(it))) & fit;
        let unfit = &system.claim - fit;
        let unfit: BTreeSet<&str> =
            unfit.iter().map(|it| self.universe.variant(it).value("target_arch")).collect();
        if let Some(system) = system.fitting(fit) {
            return vec![system];
        }
        let among = |processors: &[&str]| {
            any(processors.iter().map(|it| format!("target_arch = \"{it}\"")).collect())
        };
        let on =
            |condition: String| self.cfg(&format!("all({}, {condition})", system_condition(os)));
        let mut common = COMMON_PROCESSORS.to_vec();
        common.retain(|processor| !unfit.contains(processor));
        let entry = match unfit.len() <= MAX_EXCEPTIONS && common == COMMON_PROCESSORS {
            true => on(format!("not({})", among(&Vec::from_iter(unfit)))),
            false => on(among(&common)),
        };
        let triples = self.universe.names(&(best - &entry.claim));
        let triples = triples.iter().map(|it| self.triple(it));
        [entry].into_iter().chain(triples).filter_map(|it| it.fitting(fit)).collect()
    }

    pub fn bare_metal_within(&self, fit: &TargetSet) -> Vec<DraftEntry> {
        match self.system("none").fitting(fit) {
            Some(system) => vec![system],
            None => {
                COMMON_BARE_METAL.iter().filter_map(|it| self.triple(it).fitting(fit)).collect()
            }
        }
    }

    fn cfg(&self, condition: &str) -> DraftEntry {
        let text = format!("cfg({condition})");
        let parsed = Vec::from_iter(TargetEntry::parse(&text, None).ok());
        let holds = self.universe.supported(&parsed).surely & self.universe.plain();
        // As in a check, the tier is ignored for an entry that matches only targets outside it.
        let limited = self.within_tier() & &holds;
        DraftEntry { text, claim: if limited.is_empty() { holds.clone() } else { limited }, holds }
    }
}

fn system_condition(os: &str) -> String {
    if os == "windows" { os.to_owned() } else { format!("target_os = \"{os}\"") }
}

fn any(conditions: Vec<String>) -> String {
    match conditions.as_slice() {
        [only] => only.clone(),
        _ => format!("any({})", conditions.join(", ")),
    }
}
