//! Reading and writing the version of one value: safe-json's tags, or the format's own.

use typed_index_collections::TiVec;

use crate::json::chain_set::{Chain, VersionId};
use crate::json::tag::{OBJECT_VERSION, TagShape, WRAPPER_DATA, WRAPPER_VERSION, parse_version};
use crate::json::value::{Object, Pointer, Value, brief, number};

pub struct TagCodec<'a> {
    /// Empty for safe-json's tags.
    pointers: &'a [Pointer],
    /// The parts of each version's tag.
    versions: TiVec<VersionId, Vec<Value>>,
}

pub struct DecodedRecord {
    pub version: VersionId,
    pub payload: Value,
    /// Where `"!v"` goes among the payload's keys.
    pub tag_position: usize,
}

pub enum TagError {
    Missing,
    /// Why, and the part at fault.
    Malformed(String, Pointer),
    /// The version as spelled, and where it stands.
    Unknown(String, Pointer),
}

fn shape_of(value: &Value) -> TagShape {
    value.as_object().map_or(TagShape::Untagged, |object| TagShape::of(object.keys()))
}

impl<'a> TagCodec<'a> {
    pub fn of(chain: &'a Chain) -> Self {
        let parts =
            chain.versions.iter().map(|version| version.tag.0.iter().map(Value::from).collect());
        TagCodec { pointers: &chain.tag_pointers, versions: parts.collect() }
    }

    pub fn is_untagged(&self, value: &Value) -> bool {
        match self.pointers {
            [] => shape_of(value) == TagShape::Untagged,
            pointers => pointers.iter().all(|pointer| value.at(&pointer.0).is_none()),
        }
    }

    pub fn decode(&self, value: Value) -> Result<DecodedRecord, TagError> {
        if self.is_untagged(&value) {
            let version = self.versions.position(Vec::is_empty).ok_or(TagError::Missing)?;
            return Ok(DecodedRecord { version, payload: value, tag_position: 0 });
        }
        if self.pointers.is_empty() {
            return self.decode_safe_json(value);
        }
        Ok(DecodedRecord { version: self.own_version(&value)?, payload: value, tag_position: 0 })
    }

    fn decode_safe_json(&self, mut value: Value) -> Result<DecodedRecord, TagError> {
        let shape = shape_of(&value);
        let object = value.as_object_mut().ok_or(TagError::Missing)?;
        let key = if shape == TagShape::Tagged { OBJECT_VERSION } else { WRAPPER_VERSION };
        let tag_pointer = || Pointer(vec![key.to_owned()]);
        if shape == TagShape::Malformed {
            let reason = "an object with `~v` must have `~d` and no other key";
            return Err(TagError::Malformed(reason.to_owned(), tag_pointer()));
        }
        // A tag that came last stays last, however many keys a migration adds.
        let tag_position = match object.position(key) {
            Some(at) if shape == TagShape::Tagged && at > 0 && at + 1 == object.len() => usize::MAX,
            Some(at) if shape == TagShape::Tagged => at,
            _ => 0,
        };
        let tag = object.remove(key).unwrap_or_default();
        let number = match &tag {
            Value::Number(number::Number::Int(integer)) => i32::try_from(*integer).ok(),
            Value::Number(other) => parse_version(&other.to_string()),
            _ => None,
        };
        let number = number.ok_or_else(|| {
            TagError::Malformed(
                format!("`{key}` is {}, not a 32-bit integer", brief(&tag)),
                tag_pointer(),
            )
        })?;
        let version = (self.versions.position(|parts| *parts == [Value::from(number as isize)]))
            .ok_or_else(|| TagError::Unknown(number.to_string(), tag_pointer()))?;
        if shape == TagShape::Wrapped {
            value = object.remove(WRAPPER_DATA).unwrap_or_default();
        }
        Ok(DecodedRecord { version, payload: value, tag_position })
    }

    fn own_version(&self, value: &Value) -> Result<VersionId, TagError> {
        let mut parts: Vec<&Value> = Vec::with_capacity(self.pointers.len());
        for (index, pointer) in self.pointers.iter().enumerate() {
            let malformed = |reason: String| TagError::Malformed(reason, pointer.clone());
            let part =
                value.at(&pointer.0).ok_or_else(|| malformed(format!("`{pointer}` is missing")))?;
            let mut known =
                self.versions.iter().filter_map(|parts| Some(parts.get(index)?.type_name()));
            if let Some(wanted) = known.clone().next()
                && known.all(|t| t != part.type_name())
            {
                return Err(malformed(format!("`{pointer}` is {}, not a {wanted}", brief(part))));
            }
            parts.push(part);
        }
        let matches = |known: &Vec<Value>| {
            known.len() == parts.len() && known.iter().zip(&parts).all(|(a, b)| a.identical(b))
        };
        self.versions.position(matches).ok_or_else(|| {
            let spelled = parts.iter().map(|part| part.as_str().map_or(brief(part), brief));
            TagError::Unknown(spelled.collect::<Vec<String>>().join("."), self.pointers[0].clone())
        })
    }

    /// Writes `version` into the fields of a format's own tag, or removes them if it is untagged.
    /// The error ends a sentence about the payload.
    pub fn set_own_tag(&self, payload: &mut Value, version: VersionId) -> Result<(), String> {
        let parts = &self.versions[version];
        if parts.is_empty() {
            self.remove_own(payload);
            if !self.is_untagged(payload) {
                return Err("has a version tag, so it would not be read as untagged".to_owned());
            }
        }
        self.pointers.iter().zip(parts).try_for_each(|(pointer, part)| {
            set(payload, &pointer.0, part).ok_or_else(|| {
                format!("has no object in which the version tag `{pointer}` could be set")
            })
        })
    }

    /// The record for a payload: it gets safe-json's tag, if the chain uses those. A format's own tag
    /// is in the payload already.
    pub fn encode(
        &self,
        DecodedRecord { version, mut payload, tag_position }: DecodedRecord,
    ) -> Value {
        let ([], [number]) = (self.pointers, self.versions[version].as_slice()) else {
            return payload;
        };
        match payload.as_object_mut().filter(|object| object.get(OBJECT_VERSION).is_none()) {
            Some(object) => object.push_at(tag_position, OBJECT_VERSION.into(), number.clone()),
            None => {
                let members =
                    [(WRAPPER_VERSION.into(), number.clone()), (WRAPPER_DATA.into(), payload)];
                payload = Object::from_iter(members).into();
            }
        }
        payload
    }

    /// Takes the tag from a value. safe-json's tags go at every depth.
    pub fn strip(&self, value: &mut Value) {
        if self.pointers.is_empty() { strip_safe_json(value) } else { self.remove_own(value) }
    }

    fn remove_own(&self, value: &mut Value) {
        for (key, parents) in self.pointers.iter().filter_map(|pointer| pointer.0.split_last()) {
            value.each_match(parents, |it| drop(it.as_object_mut().map(|it| it.remove(key))));
        }
    }
}

/// Sets the value at `path`, making the objects on the way.
fn set(value: &mut Value, path: &[String], part: &Value) -> Option<()> {
    let Some((key, rest)) = path.split_first() else {
        *value = part.clone();
        return Some(());
    };
    let child = match value {
        Value::Array(elements) => {
            std::rc::Rc::make_mut(elements).get_mut(key.parse::<usize>().ok()?)
        }
        other => {
            let object = other.as_object_mut()?;
            if object.get(key).is_none() {
                object.push(key.into(), Object::default().into());
            }
            object.get_mut(key)
        }
    };
    set(child?, rest, part)
}

fn strip_safe_json(value: &mut Value) {
    value.for_each_child_mut(strip_safe_json);
    match (shape_of(value), value.as_object_mut()) {
        (TagShape::Tagged, Some(object)) => drop(object.remove(OBJECT_VERSION)),
        (TagShape::Wrapped, Some(object)) => {
            *value = object.remove(WRAPPER_DATA).unwrap_or_default()
        }
        _ => {}
    }
}
