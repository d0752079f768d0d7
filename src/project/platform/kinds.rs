//! The properties of a target on which code that has no `cfg` at all can still fail.

use std::collections::BTreeMap;

use super::{TargetSet, TargetUniverse, TargetVariant};

/// Outside Windows and Apple's systems, C's `char` is unsigned on these processors.
const UNSIGNED_CHAR: [&str; 11] = [
    "aarch64",
    "arm",
    "csky",
    "hexagon",
    "msp430",
    "powerpc",
    "powerpc64",
    "riscv32",
    "riscv64",
    "s390x",
    "xtensa",
];

impl TargetUniverse {
    /// `set`, divided by each of: system, pointer width, byte order, sign of `c_char`, and atomics.
    pub fn kinds(&self, set: &TargetSet) -> Vec<TargetSet> {
        let mut kinds: BTreeMap<(&str, String), TargetSet> = BTreeMap::new();
        for index in set.iter() {
            let target = self.variant(index);
            let by_cfg = ["target_os", "target_pointer_width", "target_endian"]
                .map(|key| (key, target.value(key).to_owned()));
            let others = [
                ("c_char", target.has_unsigned_c_char().to_string()),
                ("atomics", target.widest_atomic().to_owned()),
            ];
            by_cfg
                .into_iter()
                .chain(others)
                .for_each(|kind| kinds.entry(kind).or_default().insert(index));
        }
        kinds.into_values().collect()
    }
}

impl TargetVariant {
    fn has_unsigned_c_char(&self) -> bool {
        UNSIGNED_CHAR.contains(&self.value("target_arch"))
            && self.value("target_vendor") != "apple"
            && !matches!(self.value("target_os"), "windows" | "vita")
    }

    /// 128 bits count as 64, since stable Rust has no wider atomic type.
    fn widest_atomic(&self) -> &'static str {
        let has = |bits: &&str| self.cfgs.has("target_has_atomic", Some(bits));
        ["64", "32", "16", "8"].into_iter().find(has).unwrap_or("none")
    }
}
