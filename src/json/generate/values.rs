//! One attempt at a value for a schema.
//!
//! Each value gathers its [`Constraints`], picks one of the types that they leave, and fills itself in.
//! Under [`Emphasis::Named`], the *trail* is the way from the root along keys that the step names.
//! Optional members on it are nearly always made, and all beside it are kept small.

use fastrand::Rng;
use referencing::Resolved;
use rustc_hash::FxHashSet;
use serde_json::Value as Json;

use super::constraints::{Constraints, Subschema};
use super::{Emphasis, scalars};
use crate::json::value::{Object, Value};

const MAX_DEPTH: usize = 48;
/// Values in one record, however many its schema demands.
const MAX_VALUES: usize = 100_000;
/// The longest `maxItems` that is aimed at, and the length that stands for no bound.
const MAX_ELEMENTS: usize = 2000;
const LONG_ARRAY: usize = 101;
/// Values in one record beyond which a step's keys are no longer followed.
const MAX_VALUES_ON_TRAIL: usize = 1000;
/// Values in each field beside those keys.
const SIZE_BESIDE_TRAIL: usize = 4;
const UNLISTED_KEY: &str = "unlisted";

pub struct ValueGenerator<'r> {
    random: &'r mut Rng,
    emphasis: Emphasis<'r>,
    made_up_keys: &'r mut FxHashSet<String>,
    /// The chance of each optional member: a record has none, some or all of them.
    optional_chance: f32,
    /// Once so many values are made, nothing optional is added.
    size: usize,
    made: usize,
    /// For [`Emphasis::Named`], the keys that lead to the value at hand, if the step names them all.
    trail: Option<Vec<String>>,
}

impl<'r> ValueGenerator<'r> {
    pub fn new(
        random: &'r mut Rng,
        emphasis: Emphasis<'r>,
        made_up_keys: &'r mut FxHashSet<String>,
    ) -> Self {
        let optional_chance = [0.0, 0.2, 0.5, 0.5, 0.8, 1.0][random.usize(..6)];
        let size = [20, 60, 300][random.usize(..3)];
        let trail = matches!(emphasis, Emphasis::Named(_)).then(Vec::new);
        ValueGenerator { random, emphasis, trail, made_up_keys, optional_chance, size, made: 0 }
    }

    pub fn value(mut self, root: Resolved<'_>) -> Option<Value> {
        let (schema, resolver, draft) = root.into_inner();
        self.any(vec![Subschema { schema, resolver, draft }], 0)
    }

    fn wants_optional(&mut self, depth: usize) -> bool {
        self.made < self.size && depth < MAX_DEPTH / 4 && self.random.f32() < self.optional_chance
    }

    fn is_on_trail(&self) -> bool {
        self.trail.is_some() && self.made < MAX_VALUES_ON_TRAIL
    }

    fn is_named(&self, value: &Value) -> bool {
        matches!(self.emphasis, Emphasis::Named(named) if named.contains(value))
    }

    /// A key is followed twice at most, which ends a recursive schema.
    fn continues_trail(&self, key: &str) -> bool {
        let repeats = self.trail.iter().flatten().filter(|earlier| *earlier == key).count();
        self.is_on_trail() && repeats < 2 && self.is_named(&key.into())
    }

    fn wants_member(&mut self, key: &str, depth: usize) -> bool {
        if self.continues_trail(key) {
            self.random.usize(..8) > 0
        } else if self.is_on_trail() {
            self.random.f32() < self.optional_chance
        } else {
            self.wants_optional(depth)
        }
    }

    fn member_value(
        &mut self,
        key: &str,
        subschemas: Vec<Subschema<'_>>,
        depth: usize,
    ) -> Option<Value> {
        let (continues, outer) = (self.continues_trail(key), self.trail.take());
        match &outer {
            Some(keys) if continues => self.trail = Some([keys, &[key.to_owned()][..]].concat()),
            Some(_) => self.size = self.made + SIZE_BESIDE_TRAIL,
            None => {}
        }
        let value = self.any(subschemas, depth);
        self.trail = outer;
        value
    }

    fn any(&mut self, subschemas: Vec<Subschema<'_>>, depth: usize) -> Option<Value> {
        self.made += 1;
        if depth > MAX_DEPTH || self.made > MAX_VALUES {
            return None;
        }
        let constraints = Constraints::of(subschemas, self.random)?;
        if let Some(mut choices) = constraints.choices() {
            let is_named = |choice: &Value| self.is_named(choice);
            if self.trail.is_some() && choices.iter().any(is_named) && self.random.bool() {
                choices.retain(|choice| self.is_named(choice));
            }
            return self.random.choice(choices);
        }
        match self.random.choice(constraints.types())? {
            "object" => self.object(&constraints, depth + 1),
            "array" => self.array(&constraints, depth + 1),
            "string" => scalars::string(&constraints, self.random).map(Value::from),
            "number" => scalars::number(&constraints, false, self.random),
            "integer" => scalars::number(&constraints, true, self.random),
            "boolean" => Some(self.random.bool().into()),
            _ => Some(Value::Null),
        }
    }

    fn array(&mut self, constraints: &Constraints<'_>, depth: usize) -> Option<Value> {
        let (least, most) = constraints.count_bounds("minItems", "maxItems");
        let contained = match constraints.has_any(&["contains"]) {
            true => constraints.count_bounds("minContains", "maxContains").0.max(1),
            false => 0,
        };
        let least = least.max(contained);
        let prefix = constraints.listed("prefixItems").chain(constraints.listed("items")).count();
        let extra = if self.is_on_trail() {
            prefix + self.random.usize(1..=2)
        } else if self.made < self.size && self.random.usize(..16) == 0 {
            if most <= MAX_ELEMENTS { most } else { LONG_ARRAY }
        } else if self.wants_optional(depth) {
            prefix + [1, 1, 2, 3, 12][self.random.usize(..5)]
        } else {
            0
        };
        let unique = constraints.all("uniqueItems").any(|flag| *flag == true);
        let mut elements: Vec<Value> = Vec::new();
        while elements.len() < least.max(extra).min(most) {
            let index = elements.len();
            let mut subschemas: Vec<Subschema<'_>> =
                constraints.subschemas.iter().filter_map(|p| element(p, index)).collect();
            if index < contained {
                subschemas
                    .extend(constraints.subschemas.iter().filter_map(|p| p.child("contains")));
            }
            let fresh = (0..if unique { 10 } else { 1 }).find_map(|_| {
                self.any(subschemas.clone(), depth)
                    .filter(|new| !(unique && elements.contains(new)))
            });
            match fresh {
                Some(fresh) => elements.push(fresh),
                None if index < least => return None,
                None => break,
            }
        }
        Some(elements.into_iter().collect())
    }

    fn object(&mut self, constraints: &Constraints<'_>, depth: usize) -> Option<Value> {
        let (least, most) = constraints.count_bounds("minProperties", "maxProperties");
        let mut object = Object::default();
        for key in constraints.listed("required").filter_map(Json::as_str) {
            self.member(&mut object, key, Vec::new(), constraints, depth)?;
        }
        let listed =
            constraints.all("properties").filter_map(Json::as_object).flat_map(|all| all.keys());
        let mut optional: Vec<&String> = listed.collect();
        self.random.shuffle(&mut optional);
        for key in optional {
            if object.len() < least || (object.len() < most && self.wants_member(key, depth)) {
                self.member(&mut object, key, Vec::new(), constraints, depth);
            }
        }
        for _ in 0..least.min(MAX_VALUES) + 2 {
            let needed = object.len() < least;
            if (needed || (object.len() < most && self.wants_optional(depth)))
                && let Some((key, pattern)) = self.free_key(constraints, needed)
            {
                self.member(&mut object, &key, Vec::from_iter(pattern), constraints, depth);
                self.made_up_keys.insert(key);
            }
        }
        Some(object.into())
    }

    /// Adds a member, and those that it requires.
    fn member<'s>(
        &mut self,
        object: &mut Object,
        key: &str,
        mut subschemas: Vec<Subschema<'s>>,
        constraints: &Constraints<'s>,
        depth: usize,
    ) -> Option<()> {
        if object.get(key).is_some() {
            return Some(());
        }
        if subschemas.is_empty() {
            subschemas.extend(
                constraints.subschemas.iter().filter_map(|subschema| property(subschema, key)),
            );
        }
        object.push(key.into(), self.member_value(key, subschemas, depth)?);
        let dependencies =
            constraints.all("dependentRequired").chain(constraints.all("dependencies"));
        let required = dependencies.filter_map(|table| table.get(key)?.as_array()).flatten();
        required
            .filter_map(Json::as_str)
            .try_for_each(|key| self.member(object, key, Vec::new(), constraints, depth))
    }

    /// A key that `properties` does not list, with its schema if a pattern gave it.
    fn free_key<'s>(
        &mut self,
        constraints: &Constraints<'s>,
        needed: bool,
    ) -> Option<(String, Option<Subschema<'s>>)> {
        let patterns = constraints.subschemas.iter().flat_map(|subschema| {
            let table = subschema.schema.get("patternProperties").and_then(Json::as_object);
            table.into_iter().flatten().map(|(pattern, schema)| (pattern, subschema.inner(schema)))
        });
        if let Some((pattern, subschema)) = self.random.choice(patterns.collect::<Vec<_>>()) {
            return Some((scalars::matching(pattern, self.random)?, Some(subschema)));
        }
        let names: Vec<Subschema<'s>> =
            constraints.subschemas.iter().filter_map(|p| p.child("propertyNames")).collect();
        if !names.is_empty() {
            let names = Constraints::of(names, self.random)?;
            let chosen =
                names.choices().and_then(|all| Some(self.random.choice(all)?.as_str()?.to_owned()));
            return Some((chosen.or_else(|| scalars::string(&names, self.random))?, None));
        }
        if needed || constraints.all("additionalProperties").any(Json::is_object) {
            return Some((format!("key{}", self.random.u16(..1000)), None));
        }
        let open = matches!(self.emphasis, Emphasis::UnlistedKeys)
            && !constraints.has_any(&["unevaluatedProperties"]);
        open.then(|| (UNLISTED_KEY.to_owned(), None))
    }
}

fn property<'s>(subschema: &Subschema<'s>, key: &str) -> Option<Subschema<'s>> {
    let listed = subschema.schema.get("properties").and_then(|all| all.get(key));
    listed.map(|schema| subschema.inner(schema)).or_else(|| subschema.child("additionalProperties"))
}

fn element<'s>(subschema: &Subschema<'s>, index: usize) -> Option<Subschema<'s>> {
    let tuple = |keyword: &str| subschema.schema.get(keyword).and_then(Json::as_array);
    let (prefix, rest) = match tuple("items") {
        Some(prefix) => (Some(prefix), "additionalItems"),
        None => (tuple("prefixItems"), "items"),
    };
    prefix
        .and_then(|prefix| prefix.get(index))
        .map(|schema| subschema.inner(schema))
        .or_else(|| subschema.child(rest))
}
