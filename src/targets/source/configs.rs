//! Sets of a crate's configurations.
//!
//! A configuration is one way to compile a crate: a target, features, and a configuration of each
//! dependency. Where a compiler has a boolean, the walk has such a set, so that one reading of the
//! source answers for every build.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::util::bit_set::{BitSet, SetIndex};
use crate::util::index::index_type;

index_type! {
    /// A configuration among those of one crate. Another crate numbers its own differently.
    #[derive(Serialize, Deserialize)]
    pub ConfigId
}

/// Most crates have few configurations.
impl SetIndex for ConfigId {
    type Words = [u64; 1];
}

pub type ConfigSet = BitSet<ConfigId>;

impl Serialize for ConfigSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for ConfigSet {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<ConfigId>::deserialize(deserializer).map(ConfigSet::from_iter)
    }
}
