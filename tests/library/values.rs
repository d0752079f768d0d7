//! Reading and editing the tags of a `Value`.

use cargo_safe::{remove_version, set_version, version_of};
use serde_json::{Value, json};

use crate::support::{Pet, Scrap};

#[test]
fn only_a_valid_outer_tag_is_a_version() {
    for (value, version) in [
        (json!({"a": 0, "!v": -8.0}), Some(-8)),
        (json!({"~d": {"!v": 1}, "~v": 8}), Some(8)),
        (json!({"~d": 0, "~v": 8, "!v": 9}), Some(9)),
        (json!({"~d": 0, "~v": 8, "a": 0}), None),
        (json!({"!v": 8.5}), None),
        (json!({"!v": "8"}), None),
        (json!([{"!v": 8}]), None),
    ] {
        assert_eq!(version_of(&value), version, "{value}");
    }
}

#[test]
fn setting_replaces_the_outer_tag_only() {
    for (mut value, tagged) in [
        (json!({"a": {"!v": 8}}), json!({"!v": 2, "a": {"!v": 8}})),
        (json!({"a": 0, "!v": "damaged"}), json!({"!v": 2, "a": 0})),
        (json!({"~d": [], "~v": 8}), json!({"~v": 2, "~d": []})),
        (json!([{}]), json!({"~v": 2, "~d": [{}]})),
    ] {
        let before: Value = value.clone();
        set_version::<Scrap>(&mut value);
        assert_eq!(value, before);
        set_version::<Pet>(&mut value);
        assert_eq!(value.to_string(), tagged.to_string());
    }
}

#[test]
fn removing_reaches_every_depth_and_keeps_the_order_of_keys() {
    let twice = json!({"~v": 1, "~d": {"~v": 2, "~d": {"!v": 3}}});
    let mut value = json!({"!v": 1, "z": [twice], "m": {"~v": 1, "keep": 0}, "a": 0});
    remove_version(&mut value);
    let expected = json!({"z": [{}], "m": {"~v": 1, "keep": 0}, "a": 0});
    assert_eq!(value.to_string(), expected.to_string());
}
