//! One attempt at a value for a schema.

use fastrand::Rng;
use referencing::Resolved;
use serde_json::Value as Json;

use super::demands::{Demands, Part};
use super::scalars;
use crate::chains::json::{Object, Value};

const MAX_DEPTH: usize = 48;
/// Values in one record, however many its schema demands.
const MAX_VALUES: usize = 100_000;
/// The longest `maxItems` that is aimed at, and the length that stands for no bound.
const MAX_ELEMENTS: usize = 2000;
const LONG_ARRAY: usize = 101;
const UNLISTED_KEY: &str = "unlisted";

pub struct Generator<'r> {
    random: &'r mut Rng,
    unlisted_keys: bool,
    /// The chance of each optional member: a record has none, some or all of them.
    fullness: f32,
    /// Once so many values are made, nothing optional is added.
    size: usize,
    made: usize,
}

impl<'r> Generator<'r> {
    pub fn new(random: &'r mut Rng, unlisted_keys: bool) -> Self {
        let fullness = [0.0, 0.2, 0.5, 0.5, 0.8, 1.0][random.usize(..6)];
        let size = [20, 60, 300][random.usize(..3)];
        Generator { random, unlisted_keys, fullness, size, made: 0 }
    }

    pub fn value(mut self, root: Resolved<'_>) -> Option<Value> {
        let (schema, resolver, _) = root.into_inner();
        self.any(vec![Part { schema, resolver }], 0)
    }

    fn wants_optional(&mut self, depth: usize) -> bool {
        self.made < self.size && depth < MAX_DEPTH / 4 && self.random.f32() < self.fullness
    }

    fn any(&mut self, parts: Vec<Part<'_>>, depth: usize) -> Option<Value> {
        self.made += 1;
        if depth > MAX_DEPTH || self.made > MAX_VALUES {
            return None;
        }
        let demands = Demands::of(parts, self.random)?;
        if let Some(choices) = demands.choices() {
            return self.random.choice(choices).map(Value::from);
        }
        match self.random.choice(demands.types())? {
            "object" => self.object(&demands, depth + 1),
            "array" => self.array(&demands, depth + 1),
            "string" => scalars::string(&demands, self.random).map(Value::from),
            "number" => scalars::number(&demands, false, self.random),
            "integer" => scalars::number(&demands, true, self.random),
            "boolean" => Some(self.random.bool().into()),
            _ => Some(Value::Null),
        }
    }

    fn array(&mut self, demands: &Demands<'_>, depth: usize) -> Option<Value> {
        let (least, most) = demands.count_bounds("minItems", "maxItems");
        let contained = match demands.has_any(&["contains"]) {
            true => demands.count_bounds("minContains", "maxContains").0.max(1),
            false => 0,
        };
        let least = least.max(contained);
        let prefix = demands.listed("prefixItems").chain(demands.listed("items")).count();
        let extra = if self.made < self.size && self.random.usize(..16) == 0 {
            if most <= MAX_ELEMENTS { most } else { LONG_ARRAY }
        } else if self.wants_optional(depth) {
            prefix + [1, 1, 2, 3, 12][self.random.usize(..5)]
        } else {
            0
        };
        let unique = demands.all("uniqueItems").any(|flag| *flag == true);
        let mut elements: Vec<Value> = Vec::new();
        while elements.len() < least.max(extra).min(most) {
            let index = elements.len();
            let mut parts: Vec<Part<'_>> =
                demands.parts.iter().filter_map(|p| element(p, index)).collect();
            parts.extend(
                demands
                    .parts
                    .iter()
                    .filter_map(|p| p.child("contains").filter(|_| index < contained)),
            );
            let fresh = (0..if unique { 10 } else { 1 }).find_map(|_| {
                self.any(parts.clone(), depth).filter(|new| !(unique && elements.contains(new)))
            });
            match fresh {
                Some(fresh) => elements.push(fresh),
                None if index < least => return None,
                None => break,
            }
        }
        Some(elements.into_iter().collect())
    }

    fn object(&mut self, demands: &Demands<'_>, depth: usize) -> Option<Value> {
        let (least, most) = demands.count_bounds("minProperties", "maxProperties");
        let mut object = Object::default();
        for key in demands.listed("required").filter_map(Json::as_str) {
            self.member(&mut object, key, Vec::new(), demands, depth)?;
        }
        let listed =
            demands.all("properties").filter_map(Json::as_object).flat_map(|all| all.keys());
        let mut optional: Vec<&String> = listed.collect();
        self.random.shuffle(&mut optional);
        for key in optional {
            if object.len() < least || (object.len() < most && self.wants_optional(depth)) {
                self.member(&mut object, key, Vec::new(), demands, depth);
            }
        }
        for _ in 0..least.min(MAX_VALUES) + 2 {
            let needed = object.len() < least;
            if (needed || (object.len() < most && self.wants_optional(depth)))
                && let Some((key, pattern)) = self.free_key(demands, needed)
            {
                self.member(&mut object, &key, Vec::from_iter(pattern), demands, depth);
            }
        }
        Some(object.into())
    }

    /// Adds a member, and those that it requires.
    fn member<'s>(
        &mut self,
        object: &mut Object,
        key: &str,
        mut parts: Vec<Part<'s>>,
        demands: &Demands<'s>,
        depth: usize,
    ) -> Option<()> {
        if object.get(key).is_some() {
            return Some(());
        }
        if parts.is_empty() {
            parts.extend(demands.parts.iter().filter_map(|part| property(part, key)));
        }
        object.push(key.into(), self.any(parts, depth)?);
        let dependencies = demands.all("dependentRequired").chain(demands.all("dependencies"));
        let required = dependencies.filter_map(|table| table.get(key)?.as_array()).flatten();
        required
            .filter_map(Json::as_str)
            .try_for_each(|key| self.member(object, key, Vec::new(), demands, depth))
    }

    /// A key that `properties` does not list, with its schema if a pattern gave it.
    fn free_key<'s>(
        &mut self,
        demands: &Demands<'s>,
        needed: bool,
    ) -> Option<(String, Option<Part<'s>>)> {
        let patterns = demands.parts.iter().flat_map(|part| {
            let table = part.schema.get("patternProperties").and_then(Json::as_object);
            table.into_iter().flatten().map(|(pattern, schema)| (pattern, part.inner(schema)))
        });
        if let Some((pattern, part)) = self.random.choice(patterns.collect::<Vec<_>>()) {
            return Some((scalars::matching(pattern, self.random)?, Some(part)));
        }
        let names: Vec<Part<'s>> =
            demands.parts.iter().filter_map(|p| p.child("propertyNames")).collect();
        if !names.is_empty() {
            let names = Demands::of(names, self.random)?;
            let chosen = names.choices().and_then(|all| self.random.choice(all)?.as_str());
            return Some((
                chosen.map(str::to_owned).or_else(|| scalars::string(&names, self.random))?,
                None,
            ));
        }
        if needed || demands.all("additionalProperties").any(Json::is_object) {
            return Some((format!("key{}", self.random.u16(..1000)), None));
        }
        let open = self.unlisted_keys && !demands.has_any(&["unevaluatedProperties"]);
        open.then(|| (UNLISTED_KEY.to_owned(), None))
    }
}

fn property<'s>(part: &Part<'s>, key: &str) -> Option<Part<'s>> {
    let listed = part.schema.get("properties").and_then(|all| all.get(key));
    listed.map(|schema| part.inner(schema)).or_else(|| part.child("additionalProperties"))
}

fn element<'s>(part: &Part<'s>, index: usize) -> Option<Part<'s>> {
    let tuple = |keyword: &str| part.schema.get(keyword).and_then(Json::as_array);
    let (prefix, rest) = match tuple("items") {
        Some(prefix) => (Some(prefix), "additionalItems"),
        None => (tuple("prefixItems"), "items"),
    };
    prefix
        .and_then(|prefix| prefix.get(index))
        .map(|schema| part.inner(schema))
        .or_else(|| part.child(rest))
}
