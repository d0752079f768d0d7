//! *Made records*: a few that together reach every field and variant of a Rust type. All of it runs in a worker.
//!
//! 1. `learn` asks the type what it takes at each place, with `hints` where it does not say. That gives `shapes`.
//! 2. `draft` puts records together from those.
//! 3. `store` has the type read, write and read back each. `sift` takes out whatever fails there.
//! 4. `coverage` says what the records reach.

mod coverage;
mod draft;
mod hints;
mod learn;
mod shapes;
mod sift;
mod store;

use itertools::Itertools as _;

pub use coverage::{Coverage, Gap};
pub use hints::{Hints, Site};
pub use shapes::{Form, FormId, Kind, Part, ROOT, Role, ShapeId, Shapes, SlotId};
pub use sift::{Fault, Judge, sift};
pub use store::Store;

use super::type_checks::TypeCheck;
use super::type_reader::last_name;
use super::value::{Object, Pointer, Value};

/// Hands each sample record to a function, until that returns `false`.
pub type Samples<'a> = &'a dyn Fn(&mut dyn FnMut(&Value) -> bool);

pub struct MadeRecords<'a> {
    pub store: Store<'a>,
    pub hints: Hints<'a>,
    pub shapes: Shapes,
    pub drafts: Vec<Value>,
    /// What the drafts reach, and what is left of that in their records. An alias is only in the first.
    pub read: Coverage,
    pub written: Coverage,
}

impl<'a> MadeRecords<'a> {
    /// The samples may be many, so they are read only if the type alone leaves something open.
    pub fn of(check: &'a TypeCheck<'a>, samples: Samples<'_>) -> MadeRecords<'a> {
        let (shapes, drafts, read, written) = Default::default();
        let mut made = MadeRecords {
            store: Store::new(check, Value::Null),
            hints: Hints::new(&check.program.crate_roots),
            shapes,
            drafts,
            read,
            written,
        };
        let tags: &[Pointer] = &check.settings().tag_pointers;
        let has_version: bool = made.make() || !tags.is_empty();
        let records: Vec<Value> = made.records();
        if has_version || !made.gaps().is_empty() || made.written.has_unknown_key {
            samples(&mut |sample| {
                made.hints.add_sample("", sample);
                true
            });
            records.iter().for_each(|record| made.hints.add_sample("", record));
            let latest =
                |key: &String| Some((key.into(), made.hints.values_at(key).iter().max()?.clone()));
            let tag: Object = tags.iter().filter_map(|it| latest(it.0.first()?)).collect();
            made.store = Store::new(check, tag.into());
            made.make();
        }
        made
    }

    /// Says whether the record has a version that is a number.
    fn make(&mut self) -> bool {
        self.shapes = learn::learn(self.store.check, &self.hints);
        let has_version: bool = self.hold_version();
        let (drafts, _) = sift(&mut self.shapes, &mut &self.store);
        self.drafts = drafts.into_iter().unique_by(Value::to_string).collect();
        self.read = Coverage::of(&self.shapes, &self.drafts);
        self.written = Coverage::of(&self.shapes, &self.records());
        has_version
    }

    /// A program writes one version, and not the edges of its type. The latest in the samples is the best guess.
    fn hold_version(&mut self) -> bool {
        let parts = self.shapes.forms_in(ROOT).flat_map(|form| &form.parts);
        let is_tag = |part: &&Part| self.store.check.is_tag(std::slice::from_ref(&part.key));
        let versions: Vec<Part> = parts.filter(is_tag).cloned().collect();
        let (is_number, mut has_version) =
            (|value: &&Value| matches!(value, Value::Number(_)), false);
        for part in versions {
            let values: &mut Vec<Value> = &mut self.shapes.slots[part.slot].values;
            let Some(first) = values.iter().find(is_number) else { continue };
            let latest: Option<&Value> =
                self.hints.values_at(&part.key).iter().filter(is_number).max();
            let version: Value = latest.unwrap_or(first).clone();
            values.retain(|value| !is_number(&value));
            values.push(version);
            has_version = true;
        }
        self.shapes.refresh();
        has_version
    }

    pub fn records(&self) -> Vec<Value> {
        self.drafts.iter().filter_map(|draft| self.store.record(draft)).collect()
    }

    /// The same as text, for a file.
    pub fn steady_records(&self) -> Vec<String> {
        let records =
            self.drafts.iter().filter_map(|draft| self.store.steady_record(&self.shapes, draft));
        records.map(|record| record.to_string()).unique().collect()
    }

    /// What no made record has.
    pub fn gaps(&self) -> Vec<Gap> {
        self.shapes.gaps(&|item| self.read.has(item))
    }

    /// What none of the samples has. What the type only reads is left out, since that may be an alias.
    pub fn gaps_in(&self, samples: Samples<'_>) -> Vec<Gap> {
        let mut had: Coverage = Coverage::default();
        let gaps = |had: &Coverage| {
            self.shapes.gaps(&|it| had.has(it) || (self.read.has(it) && !self.written.has(it)))
        };
        samples(&mut |sample| {
            let before: usize = had.len();
            had.add(&self.shapes, sample);
            had.len() == before || !gaps(&had).is_empty()
        });
        gaps(&had)
    }

    /// The line of the type that serde calls `owner`, or of the last of its `members`.
    pub fn site_of(&self, owner: &str, members: &[&str]) -> Option<Site> {
        let module: Vec<String> =
            self.store.check.path().split("::").skip(1).map(str::to_owned).collect();
        self.hints.site_of(owner, members, &module)
    }

    /// The line of the field at `place` in a record, which may now have another `name`. For an element or an
    /// entry, it is that of the field around it.
    pub fn site_at(&self, record: &Value, place: &Pointer, name: Option<&str>) -> Option<Site> {
        let of_field = |end: usize| {
            let form: &Form = self.shapes.form_at(record, &place.0[..end])?;
            let is_own: bool = end + 1 == place.0.len();
            let key: &str = name.filter(|_| is_own).unwrap_or(&place.0[end]);
            let members = Vec::from_iter(form.variant.as_deref().into_iter().chain([key]));
            let site: Site = self.site_of(&form.owner, &members)?;
            Some(Site { name: site.name.filter(|_| is_own), ..site })
        };
        (0..place.0.len())
            .rev()
            .find_map(of_field)
            .or_else(|| self.site_of(last_name(self.store.check.path()), &[]))
    }
}
