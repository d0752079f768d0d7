//! Seeded records made from a version's schema.
//!
//! The generator only aims at the schema. The validator has the last word, so a keyword that the
//! generator does not know costs attempts, and never gives an invalid record.

mod constraints;
mod scalars;
mod shrink;
mod values;

use fastrand::Rng;
use rustc_hash::FxHashSet;

pub use shrink::shrink;
use values::ValueGenerator;

use super::chain_set::{VersionId, VersionRef};
use super::engine::{DecodedRecord, Engine, RecordTrace};
use super::value::Value;

const ATTEMPTS: usize = 30;
/// Chains within chains that are filled in.
const MAX_NESTING: usize = 3;

/// What a record should have, beyond being valid.
#[derive(Clone, Copy)]
pub enum Emphasis<'a> {
    None,
    /// Objects that allow it may have a key that their schema does not mention.
    UnlistedKeys,
    /// The keys and values that a step names, and the fields beside them. In a large schema, chance
    /// alone seldom leads to the few objects that a step rewrites.
    Named(&'a [Value]),
}

pub struct GeneratedRecord {
    pub record: Value,
    /// Keys that no `properties` list, such as those of a map.
    pub made_up_keys: FxHashSet<String>,
}

/// A tagged, valid record of version `version_ref`.
pub fn record(
    engine: &Engine<'_>,
    version_ref: VersionRef,
    seed: u32,
    emphasis: Emphasis<'_>,
) -> Option<GeneratedRecord> {
    let mut random = Rng::with_seed(u64::from(seed));
    let mut generator = RecordGenerator { engine, emphasis, made_up_keys: FxHashSet::default() };
    let record = generator.valid_record(version_ref, &mut random, 0)?;
    Some(GeneratedRecord { record, made_up_keys: generator.made_up_keys })
}

/// Whether a tagged record is a valid one of version `version_ref`.
pub fn is_valid(engine: &Engine<'_>, record: &Value, version_ref: VersionRef) -> bool {
    engine.compiled.tags(version_ref.chain).decode(record.clone()).is_ok_and(|decoded| {
        decoded.version == version_ref.version
            && engine.validate(version_ref, decoded.payload, &mut RecordTrace::default()).is_ok()
    })
}

struct RecordGenerator<'a> {
    engine: &'a Engine<'a>,
    emphasis: Emphasis<'a>,
    made_up_keys: FxHashSet<String>,
}

impl RecordGenerator<'_> {
    fn valid_record(
        &mut self,
        version_ref: VersionRef,
        random: &mut Rng,
        nesting: usize,
    ) -> Option<Value> {
        let schema = self.engine.compiled.schema(version_ref).ok()??;
        let attempts = if nesting == 0 { ATTEMPTS } else { 3 };
        (0..attempts).find_map(|_| {
            let generator = ValueGenerator::new(random, self.emphasis, &mut self.made_up_keys);
            let payload = generator.value(schema.root()?)?;
            let record = self.with_nested_and_tag(payload, version_ref, random, nesting)?;
            is_valid(self.engine, &record, version_ref).then_some(record)
        })
    }

    /// Where the payload has a nested value, one of that chain takes its place.
    fn with_nested_and_tag(
        &mut self,
        mut payload: Value,
        version_ref: VersionRef,
        random: &mut Rng,
        nesting: usize,
    ) -> Option<Value> {
        let chains = self.engine.chains();
        for nested in &version_ref.get(chains).nested {
            let target = self.engine.nested_target(nested);
            payload.each_match(&nested.pattern.0, |value| {
                let (oldest, newest) = chains[target.chain].readable(target.version).into_inner();
                let version = VersionId::from(random.usize(usize::from(oldest)..=newest.into()));
                let made = (nesting < MAX_NESTING && !value.is_null()).then(|| {
                    self.valid_record(VersionRef { version, ..target }, random, nesting + 1)
                });
                let tags = self.engine.compiled.tags(target.chain);
                if let Some(made) = made.flatten() {
                    *value = made;
                } else if !value.is_null() && tags.is_untagged(value) {
                    *value = self.with_tag(value.clone(), target).unwrap_or_default();
                }
            });
        }
        self.with_tag(payload, version_ref)
    }

    fn with_tag(&self, mut payload: Value, version_ref: VersionRef) -> Option<Value> {
        let tags = self.engine.compiled.tags(version_ref.chain);
        tags.set_own_tag(&mut payload, version_ref.version).ok()?;
        Some(tags.encode(DecodedRecord { version: version_ref.version, payload, tag_position: 0 }))
    }
}
