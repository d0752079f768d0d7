//! Everything that the schemas of one value ask of it, once references are followed and each
//! choice is made.

use fastrand::Rng;
use jsonschema::Draft;
use referencing::Resolver;
use serde_json::Value as Json;

use crate::json::schema::stated;
use crate::json::value::Value;

/// References and combinators in a row. Beyond this, the schema goes in a circle.
const MAX_HOPS: usize = 64;

/// A schema, with the base that its references start from.
#[derive(Clone)]
pub struct Subschema<'s> {
    pub schema: &'s Json,
    pub resolver: Resolver<'s>,
    /// Decides which `$id` sets a new base: until draft 7, one such as `#/a` does not.
    pub draft: Draft,
}

impl<'s> Subschema<'s> {
    pub fn inner(&self, schema: &'s Json) -> Subschema<'s> {
        let own_base = self.resolver.in_subresource(self.draft.create_resource_ref(schema));
        Subschema {
            schema,
            resolver: own_base.unwrap_or_else(|_| self.resolver.clone()),
            draft: self.draft,
        }
    }

    pub fn child(&self, keyword: &str) -> Option<Subschema<'s>> {
        self.schema.get(keyword).map(|schema| self.inner(schema))
    }

    fn list(&self, keyword: &str) -> &'s [Json] {
        self.schema.get(keyword).and_then(Json::as_array).map_or(&[], Vec::as_slice)
    }
}

#[derive(Default)]
pub struct Constraints<'s> {
    pub subschemas: Vec<Subschema<'s>>,
}

impl<'s> Constraints<'s> {
    /// `None` if one of the schemas allows nothing.
    pub fn of(subschemas: Vec<Subschema<'s>>, random: &mut Rng) -> Option<Self> {
        let mut constraints = Constraints::default();
        subschemas.into_iter().try_for_each(|subschema| constraints.add(subschema, random, 0))?;
        Some(constraints)
    }

    fn add(&mut self, subschema: Subschema<'s>, random: &mut Rng, hops: usize) -> Option<()> {
        if *subschema.schema == Json::Bool(false) || hops > MAX_HOPS || self.subschemas.len() > 1000
        {
            return None;
        }
        let mut implied: Vec<Subschema<'s>> =
            subschema.list("allOf").iter().map(|all| subschema.inner(all)).collect();
        for keyword in ["$ref", "$dynamicRef", "$recursiveRef"] {
            if let Some(reference) = subschema.schema.get(keyword).and_then(Json::as_str) {
                let (schema, resolver, draft) =
                    subschema.resolver.lookup(reference).ok()?.into_inner();
                implied.push(Subschema { schema, resolver, draft });
            }
        }
        for keyword in ["anyOf", "oneOf"] {
            implied.extend(
                random.choice(subschema.list(keyword)).map(|branch| subschema.inner(branch)),
            );
        }
        if subschema.schema.get("if").is_some() {
            let taken: &[&str] = if random.bool() { &["if", "then"] } else { &["else"] };
            implied.extend(taken.iter().filter_map(|keyword| subschema.child(keyword)));
        }
        self.subschemas.push(subschema);
        implied.into_iter().try_for_each(|subschema| self.add(subschema, random, hops + 1))
    }

    /// Each value that the schemas give this keyword.
    pub fn all(&self, keyword: &str) -> impl Iterator<Item = &'s Json> {
        self.subschemas.iter().filter_map(move |subschema| subschema.schema.get(keyword))
    }

    /// The elements of each list that the schemas give this keyword.
    pub fn listed(&self, keyword: &str) -> impl Iterator<Item = &'s Json> {
        self.subschemas.iter().flat_map(move |subschema| subschema.list(keyword))
    }

    pub fn has_any(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| self.all(keyword).next().is_some())
    }

    /// The tightest of the bounds on a count, such as `minItems` and `maxItems`.
    pub fn count_bounds(&self, least: &str, most: &str) -> (usize, usize) {
        let counts =
            |keyword| self.all(keyword).filter_map(Json::as_f64).map(|count| count as usize);
        (counts(least).max().unwrap_or(0), counts(most).min().unwrap_or(usize::MAX))
    }

    /// The values that `const` and `enum` leave, if there is either.
    pub fn choices(&self) -> Option<Vec<Value>> {
        let all = |keyword: &'static str| {
            self.subschemas.iter().filter_map(move |it| stated(it.schema.as_object()?, keyword))
        };
        let constants = all("const").map(|constant| Value::from_iter([constant]));
        let lists: Vec<Value> = constants.chain(all("enum")).collect();
        let (first, rest) = lists.split_first()?;
        let is_in_all =
            |value: &&Value| rest.iter().all(|list| list.children().any(|it| it.identical(value)));
        Some(first.children().filter(is_in_all).cloned().collect())
    }

    /// The types that `type` leaves. Without it, those that the other keywords speak of.
    pub fn types(&self) -> Vec<&'static str> {
        const HINTS: [(&str, &[&str]); 7] = [
            (
                "object",
                &[
                    "properties",
                    "required",
                    "additionalProperties",
                    "patternProperties",
                    "minProperties",
                ],
            ),
            ("array", &["items", "prefixItems", "minItems", "maxItems", "contains", "uniqueItems"]),
            ("string", &["pattern", "format", "minLength", "maxLength"]),
            (
                "number",
                &["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"],
            ),
            ("integer", &[]),
            ("boolean", &[]),
            ("null", &[]),
        ];
        let names = |types: &Json, name: &str| {
            types == name || types.as_array().is_some_and(|all| all.contains(&name.into()))
        };
        let allowed = |name: &str| {
            self.all("type")
                .all(|types| names(types, name) || (name == "integer" && names(types, "number")))
        };
        let hinted = !self.has_any(&["type"]) && HINTS.iter().any(|(_, hints)| self.has_any(hints));
        let fits = |(name, hints): &&(&str, &[&str])| {
            if hinted { self.has_any(hints) } else { allowed(name) }
        };
        HINTS.iter().filter(fits).map(|(name, _)| *name).collect()
    }
}
