//! Seeded records made from a version's schema.
//!
//! The generator only aims at the schema. The validator has the last word, so a keyword that the
//! generator does not know costs attempts, and never gives an invalid record.

mod demands;
mod scalars;
mod shrink;
mod values;

use fastrand::Rng;

pub use shrink::shrink;
use values::Generator;

use super::catalog::At;
use super::engine::{Engine, Opened, Trip};
use super::json::Value;

const ATTEMPTS: usize = 30;
/// Chains within chains that are filled in.
const MAX_NESTING: usize = 3;

/// A tagged, valid record of version `at`. With `unlisted_keys`, objects that allow it may have a
/// key that their schema does not mention.
pub fn record(engine: &Engine<'_>, at: At, seed: u32, unlisted_keys: bool) -> Option<Value> {
    let mut random = Rng::with_seed(u64::from(seed));
    Maker { engine, unlisted_keys }.valid(at, &mut random, 0)
}

/// Whether a tagged record is a valid one of version `at`.
pub fn is_valid(engine: &Engine<'_>, record: &Value, at: At) -> bool {
    engine.compiled.tags(at.chain).open(record.clone()).is_ok_and(|opened| {
        opened.version == at.version
            && engine.admit(at, opened.payload, &mut Trip::default()).is_ok()
    })
}

struct Maker<'a> {
    engine: &'a Engine<'a>,
    unlisted_keys: bool,
}

impl Maker<'_> {
    fn valid(&self, at: At, random: &mut Rng, nesting: usize) -> Option<Value> {
        let schema = self.engine.compiled.schema(at).ok()??;
        let attempts = if nesting == 0 { ATTEMPTS } else { 3 };
        (0..attempts).find_map(|_| {
            let payload = Generator::new(random, self.unlisted_keys).value(schema.root()?)?;
            let record = self.tagged(payload, at, random, nesting)?;
            is_valid(self.engine, &record, at).then_some(record)
        })
    }

    /// Where the payload has a nested value, one of that chain takes its place.
    fn tagged(
        &self,
        mut payload: Value,
        at: At,
        random: &mut Rng,
        nesting: usize,
    ) -> Option<Value> {
        let chains = self.engine.chains();
        for nested in &at.of(chains).nested {
            let target = self.engine.target_of(nested);
            payload.each_match(&nested.pattern.0, |value| {
                let version = random.usize(chains[target.chain].readable(target.version));
                let made = (nesting < MAX_NESTING && !value.is_null())
                    .then(|| self.valid(At { version, ..target }, random, nesting + 1));
                let tags = self.engine.compiled.tags(target.chain);
                if let Some(made) = made.flatten() {
                    *value = made;
                } else if !value.is_null() && tags.is_untagged(value) {
                    *value = self.sealed(value.clone(), target).unwrap_or_default();
                }
            });
        }
        self.sealed(payload, at)
    }

    fn sealed(&self, mut payload: Value, at: At) -> Option<Value> {
        let tags = self.engine.compiled.tags(at.chain);
        tags.stamp(&mut payload, at.version).ok()?;
        Some(tags.seal(Opened { version: at.version, payload, slot: 0 }))
    }
}
