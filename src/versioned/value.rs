//! Reading and editing the tags of a [`Value`].

use std::mem::take;

use serde_json::{Map, Value};

use super::chain::Versioned;
use super::tag::{OBJECT_VERSION, TagShape, WRAPPER_DATA, WRAPPER_VERSION, parse_version};
use super::version::{TagValue, TypeTag};

/// The version in a value's tag, or `None` if it has no valid tag.
///
/// This knows the default tags only. Read a key of your own with [`Value::get`].
///
/// ```
/// use serde_json::json;
///
/// assert_eq!(cargo_safe::version_of(&json!({"!v": 3, "id": 7})), Some(3));
/// assert_eq!(cargo_safe::version_of(&json!({"~v": 4, "~d": [7]})), Some(4));
/// assert_eq!(cargo_safe::version_of(&json!({"id": 7})), None);
/// ```
#[must_use]
pub fn version_of(value: &Value) -> Option<i32> {
    let object: &Map<String, Value> = value.as_object()?;
    let key: &str = match TagShape::of(object.keys()) {
        TagShape::Tagged => OBJECT_VERSION,
        TagShape::Wrapped => WRAPPER_VERSION,
        TagShape::Untagged | TagShape::Malformed => return None,
    };
    parse_version(&object.get(key)?.as_number()?.to_string())
}

/// Tags a value with the version of `T`, replacing the tag it had. An untagged `T` changes nothing.
///
/// This is for JSON from a third party that is known to be in `T`'s format. The payload is not
/// checked and only the outermost value is tagged, so tag the items of a list one by one.
/// Only an object has room for a key of your own, so with such a tag other values stay as they are.
///
/// ```
/// # struct Order;
/// # impl cargo_safe::Versioned for Order {
/// #     const VERSION: Option<i32> = Some(2);
/// #     type Older = ();
/// #     type Newer = ();
/// # }
/// use serde_json::json;
///
/// let mut order = json!({"id": 7});
/// cargo_safe::set_version::<Order>(&mut order);
/// assert_eq!(order, json!({"!v": 2, "id": 7}));
/// ```
pub fn set_version<T: Versioned>(value: &mut Value) {
    let TypeTag { key, version, .. } = TypeTag::of::<T>();
    match (key, version, value) {
        (None, Some(version), value) => set_default_tag(value, version),
        (Some(key), Some(version), Value::Object(object)) => match object.get_mut(key) {
            Some(tag) => *tag = version.to_json(),
            None => put_first(object, key, version),
        },
        _ => {}
    }
}

fn set_default_tag(value: &mut Value, version: TagValue<'_>) {
    let Value::Object(object) = value else {
        let data = (WRAPPER_DATA.to_owned(), value.take());
        let tag = (WRAPPER_VERSION.to_owned(), version.to_json());
        *value = Value::Object(Map::from_iter([tag, data]));
        return;
    };
    let key: &str = match TagShape::of(object.keys()) {
        TagShape::Wrapped => WRAPPER_VERSION,
        TagShape::Tagged | TagShape::Untagged | TagShape::Malformed => OBJECT_VERSION,
    };
    put_first(object, key, version);
}

fn put_first(object: &mut Map<String, Value>, key: &str, version: TagValue<'_>) {
    // Rebuilt so that the tag comes first when serde_json keeps the order of keys.
    let rest = take(object).into_iter().filter(|(other, _)| other != key);
    *object = [(key.to_owned(), version.to_json())].into_iter().chain(rest).collect();
}

/// Removes every tag and wrapper, at every depth, for JSON that leaves your system.
///
/// This knows the default tags only. A key of your own is part of your format, and stays.
///
/// ```
/// use serde_json::json;
///
/// let mut order = json!({"!v": 2, "notes": [{"~v": 1, "~d": "fragile"}]});
/// cargo_safe::remove_version(&mut order);
/// assert_eq!(order, json!({"notes": ["fragile"]}));
/// ```
pub fn remove_version(value: &mut Value) {
    let mut pending: Vec<&mut Value> = vec![value];
    while let Some(value) = pending.pop() {
        while let Some(payload) = take_wrapped(value) {
            *value = payload;
        }
        match value {
            Value::Array(items) => pending.extend(items),
            Value::Object(object) => {
                // `remove` would reorder the keys when serde_json keeps their order.
                object.retain(|key, _| key != OBJECT_VERSION);
                pending.extend(object.values_mut());
            }
            _ => {}
        }
    }
}

fn take_wrapped(value: &mut Value) -> Option<Value> {
    let object: &mut Map<String, Value> = value.as_object_mut()?;
    (TagShape::of(object.keys()) == TagShape::Wrapped).then(|| object.remove(WRAPPER_DATA))?
}
