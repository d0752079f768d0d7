//! Versioned values in containers and in the fields of other types.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::rc::Rc;
use std::sync::Arc;

use cargo_safe::{Tagged, to_string};
use serde::{Deserialize, Deserializer, Serialize};

use crate::support::{Letter, Pet, read, read_text, versioned};

const OLD: &str = r#"{"age":"1","!v":1}"#;
const NEW: &str = r#"{"!v":2,"age":1}"#;

/// Reads `$json` with an old pet in place of each `PET`, and writes it back with a new one.
macro_rules! check {
    ($type:ty, $json:expr) => {
        let value: $type = read(&$json.replace("PET", OLD)).unwrap();
        assert_eq!(to_string(&value).unwrap(), $json.replace("PET", NEW));
    };
}

#[test]
fn each_item_of_a_container_has_its_own_tag() {
    check!(Vec<Option<Pet>>, "[PET,null,PET]");
    check!(VecDeque<Box<Pet>>, "[PET]");
    check!([Rc<Pet>; 2], "[PET,PET]");
    check!(BTreeSet<Arc<Pet>>, "[PET]");
    check!(HashSet<Pet>, "[PET]");
    check!(BTreeMap<u8, Vec<Pet>>, r#"{"1":[PET],"2":[]}"#);
    check!(HashMap<String, Pet>, r#"{"!v":PET}"#);
    check!((String, Pet, u64), r#"["a",PET,7]"#);
    assert!(read::<[Pet; 2]>(&format!("[{NEW}]")).is_err());
    assert_eq!(to_string(&[&Pet { age: 1 }][..]).unwrap(), format!("[{NEW}]"));
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Home {
    #[serde(with = "cargo_safe::nested")]
    pets: Vec<Pet>,
    #[serde(default, with = "cargo_safe::nested")]
    #[serde(skip_serializing_if = "Option::is_none")]
    next_door: Option<Box<Home>>,
}
versioned!(Home = Some(7));

#[test]
fn fields_migrate_along_their_own_chains() {
    check!(Home, r#"{"!v":7,"pets":[PET],"next_door":{"!v":7,"pets":[PET]}}"#);
    let tags_last = format!(r#"{{"next_door":{{"pets":[{OLD}],"!v":7}},"pets":[],"!v":7}}"#);
    assert_eq!(read::<Home>(&tags_last).unwrap().next_door.unwrap().pets, [Pet { age: 1 }]);
}

#[test]
fn fields_work_where_serde_buffers() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "t")]
    enum Event {
        Adopt { pet: Tagged<Pet>, post: Tagged<Letter> },
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Entry {
        #[serde(flatten)]
        event: Event,
    }
    versioned!(Entry = Some(1));

    let json = format!(r#"{{"pet":{OLD},"post":{{"scrap":"x"}},"t":"Adopt","!v":1}}"#);
    let Event::Adopt { pet, post } = read::<Entry>(&json).unwrap().event;
    assert_eq!((pet.0.age, post.0.memo.as_str()), (1, "x Note Line Memo Letter"));
}

#[test]
fn a_type_that_swallows_errors_does_not_lose_an_old_record() {
    fn or_none<'de, D: Deserializer<'de>>(json: D) -> Result<Option<Pet>, D::Error> {
        let json = serde_json::Value::deserialize(json)?;
        Ok(cargo_safe::nested::deserialize(json).ok())
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Lenient(#[serde(deserialize_with = "or_none")] Option<Pet>);
    versioned!(Lenient = Some(1));

    let json: &str = r#"{"~v":1,"~d":{"~d":{"age":"1"},"~v":1}}"#;
    assert_eq!(read::<Lenient>(json).unwrap(), Lenient(Some(Pet { age: 1 })));
}

#[test]
fn a_migration_may_read_other_json() {
    #[derive(Deserialize)]
    struct Encoded(String);
    #[derive(Debug, PartialEq, Deserialize)]
    struct Decoded(u8);
    versioned!(Encoded = Some(1));
    versioned!(Decoded = Some(2), Encoded, ());
    impl From<Encoded> for Decoded {
        fn from(Encoded(json): Encoded) -> Self {
            Self(read::<Pet>(&json).unwrap().age)
        }
    }

    assert_eq!(read::<Decoded>(&format!(r#"{{"~v":1,"~d":{OLD:?}}}"#)).unwrap(), Decoded(1));
}

fn street(length: usize, open: &str, close: &str) -> String {
    let last: &str = r#"{"!v":7,"pets":[]}"#;
    format!("{}{last}{}", open.repeat(length), close.repeat(length))
}

#[test]
fn deep_nesting_is_refused_without_overflowing_the_stack() {
    for (open, close) in [
        (r#"{"!v":7,"pets":[],"next_door":"#, "}"),
        (r#"{"pets":[],"next_door":"#, r#","!v":7.0}"#),
        (r#"{"~d":{"pets":[],"next_door":"#, r#"},"~v":7.0}"#),
    ] {
        assert!(read_text::<Home>(&street(50, open, close)).is_ok());
        assert!(
            cargo_safe::from_str::<Home>(&street(120, open, close).replace("[]}", "0}")).is_err()
        );
        let error = read_text::<Home>(&street(20_000, open, close)).unwrap_err();
        assert!(error.to_string().contains("recursion limit"), "{error}");
    }
}

#[test]
fn a_stream_of_records_tells_a_cut_from_a_fault() {
    let json = format!(r#"{OLD} {NEW} {{"!v":2,"ag"#);
    let mut pets =
        serde_json::Deserializer::from_reader(json.as_bytes()).into_iter::<Tagged<Pet>>();
    assert_eq!(pets.next().unwrap().unwrap().0, Pet { age: 1 });
    assert_eq!(pets.next().unwrap().unwrap().0, Pet { age: 1 });
    assert!(pets.next().unwrap().unwrap_err().is_eof());
}
