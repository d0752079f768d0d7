//! The version that a record says it has, in a chain that need not list its versions.

use crate::json::chain_set::Chain;
use crate::json::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::json::value::Value;

/// What the chain's `tag` holds, or else the library's tag, as JSON text. Empty if there is none.
pub fn declared_version(chain: &Chain, record: &Value) -> String {
    let mut parts: Vec<&Value> =
        chain.tag_pointers.iter().filter_map(|pointer| record.at(&pointer.0)).collect();
    if let ([], Some(object)) = (chain.tag_pointers.as_slice(), record.as_object()) {
        parts.extend(object.get(OBJECT_VERSION).or(object.get(WRAPPER_VERSION)));
    }
    match parts.as_slice() {
        [] => String::new(),
        [part] => part.to_string(),
        _ => Value::from_iter(parts.into_iter().cloned()).to_string(),
    }
}

/// The same, or in a chain without `tag`, what a key with a tag's usual name holds.
pub fn likely_version(chain: &Chain, record: &Value) -> String {
    let declared = declared_version(chain, record);
    if !(declared.is_empty() && chain.tag_pointers.is_empty()) {
        return declared;
    }
    let members = record.as_object().map_or(&[][..], |object| object.members());
    let named_like_a_tag = members.iter().filter(|(key, _)| is_named_like_a_tag(key));
    named_like_a_tag.map(|(_, value)| value.to_string()).collect()
}

/// For versions that are not listed: whether both have numbers, and those of `left` are lower.
pub fn is_lower_version(left: &str, right: &str) -> bool {
    let mut pairs = version_numbers(left).into_iter().zip(version_numbers(right));
    pairs.find(|(a, b)| a != b).is_some_and(|(a, b)| a < b)
}

pub fn version_numbers(version: &str) -> Vec<u64> {
    version.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect()
}

pub fn is_named_like_a_tag(key: &str) -> bool {
    let key = key.to_ascii_lowercase();
    key.contains("version")
        || ["v", "ver", "_v", "__v", "schema", "$schema"].contains(&key.as_str())
}
