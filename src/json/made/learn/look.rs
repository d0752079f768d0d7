//! A first look at a place: what the type says to a hole there, and to one plain value of each kind.

use std::iter::zip;

use super::probe::{Event, HOLE, Place, Reply, Said};
use crate::json::type_checks::TypeCheck;
use crate::json::value::Value;

pub const TEXT: &str = "text";
/// What serde's own visitors say that they expect.
pub const ANY_JSON: &str = "any valid JSON value";
const PLAIN: [&str; 7] =
    ["a boolean", "a string", "a borrowed string", "a character", "path string", "unit", "null"];
const NAMED: [&str; 7] = [
    "struct variant ",
    "tuple variant ",
    "struct ",
    "enum ",
    "variant of enum ",
    "internally tagged enum ",
    "adjacently tagged enum ",
];

#[derive(Clone)]
pub struct Look {
    pub place: Place,
    /// For the hole, `true`, some text, `null` and `1`.
    pub replies: Vec<Reply>,
    /// What the type says whatever is here, as other variants of an untagged enum around the place do.
    noise: Vec<Event>,
    /// One for each Rust type that has a go at the place.
    pub wanted: Vec<Event>,
    pub variants: Vec<String>,
}

impl Look {
    pub fn at(check: &TypeCheck<'_>, place: Place) -> Look {
        let hole: Value = if place.opaque > 0 { Value::Null } else { HOLE.into() };
        let replies: Vec<Reply> =
            place.ask(check, &[hole, true.into(), TEXT.into(), Value::Null, 1_isize.into()]);
        let common = |own: Reply, other: &Reply| own.without(&own.without(&other.events).events);
        let mut noise: Vec<Event> = replies[1..3].iter().fold(replies[0].clone(), common).events;
        // Every key is text, so an enum says the same to all three.
        noise.retain(|_| !place.is_key());
        let [at_hole, at_flag, at_text] = [0, 1, 2].map(|it| replies[it].without(&noise));
        // A hole passes for the name of a variant, and a flag does not.
        let mut wanted: Vec<Event> = Vec::new();
        for event in at_hole.events.iter().chain(&at_flag.events).filter(|_| place.opaque == 0) {
            if matches!(event.kind, Said::Wanted | Said::WrongKind)
                && event.words.len() == 2
                && !wanted.iter().any(|it| it.words == event.words)
            {
                wanted.push(event.clone());
            }
        }
        let names = at_hole.words(Said::Variants).chain(at_text.words(Said::Variants));
        let variants: Vec<String> = itertools::Itertools::unique(names).cloned().collect();
        Look { place, replies, noise, wanted, variants }
    }

    /// Whether the type cares what is here.
    pub fn is_read(&self) -> bool {
        self.replies.iter().any(|reply| *reply != self.replies[0])
    }

    /// A visitor that somebody wrote by hand may let a key be repeated, so silence counts too.
    pub fn takes(&self, reply: &Reply) -> bool {
        let is_faultless = || {
            self.own(reply).events.iter().all(|it| matches!(it.kind, Said::Done | Said::Repeated))
        };
        match reply.is_taken {
            // Some types fall back on a default for whatever they cannot read.
            true => {
                !self.replies.iter().all(|it| it.is_taken) || self.place.is_key() || is_faultless()
            }
            false => reply.is_quiet() && self.is_read() && !self.place.is_key(),
        }
    }

    /// What a reply says of the value at this place.
    pub fn own(&self, reply: &Reply) -> Reply {
        reply.without(&self.noise)
    }

    /// Those of `values` that the type takes.
    pub fn filter(&self, check: &TypeCheck<'_>, values: Vec<Value>) -> Vec<Value> {
        let replies: Vec<Reply> = self.place.ask(check, &values);
        zip(values, replies).filter(|(_, reply)| self.takes(reply)).map(|(it, _)| it).collect()
    }

    /// What each visitor expects, in its own words.
    pub fn expected(&self) -> impl Iterator<Item = &str> + Clone {
        self.wanted.iter().filter_map(|event| event.words.first()).map(String::as_str)
    }

    pub fn expects_only(&self, fits: impl Fn(&str) -> bool) -> bool {
        !self.wanted.is_empty() && self.expected().all(fits)
    }

    /// The names that serde gives the types.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.expected().filter_map(|text| NAMED.iter().find_map(|start| text.strip_prefix(start)))
    }

    /// One name for a form at this place.
    pub fn owner(&self) -> String {
        match Vec::from_iter(self.names()).as_slice() {
            [name] => (*name).to_owned(),
            [first, ..] if first.contains("::") => {
                first.split("::").next().unwrap_or_default().to_owned()
            }
            _ => String::new(),
        }
    }

    pub fn is_tagged(&self) -> bool {
        self.expects_only(|it| it.contains(" tagged enum "))
    }

    /// Those of a struct that is read directly.
    pub fn fields(&self) -> Option<Vec<String>> {
        let own: Reply = self.own(&self.replies[0]);
        (own.has(Said::Fields) && !self.is_tagged())
            .then(|| own.words(Said::Fields).cloned().collect())
    }

    /// serde also reads a buffered struct from an array, which nobody stores.
    pub fn may_be_array(&self) -> bool {
        let is_object = |text: &str| {
            text == "a map"
                || (!text.starts_with("tuple") && NAMED.iter().any(|it| text.starts_with(it)))
        };
        !self.expects_only(|text| is_plain(text) || is_enum(text) || is_object(text))
    }
}

pub fn is_plain(expected: &str) -> bool {
    let is_number = |width: &str| width == "size" || width.parse::<u8>().is_ok();
    PLAIN.contains(&expected)
        || expected.starts_with("unit ")
        || expected.strip_prefix(['u', 'i', 'f']).is_some_and(is_number)
}

pub fn is_tag(expected: &str) -> bool {
    expected == "variant identifier" || expected.starts_with("variant of enum ")
}

pub fn is_enum(expected: &str) -> bool {
    is_tag(expected) || expected == "string or map" || expected.starts_with("enum ")
}
