//! Takes one record along its chain: its tag, its schema, and each step to the reader.

mod compiled;
mod monitor;
mod tags;
mod wording;

pub use compiled::Compiled;
pub use monitor::{Hazards, Monitor, Spot};
pub use tags::Opened;
pub use wording::subject;

use monitor::Barred;

use super::catalog::{At, Chain, Nested};
use super::fault::{Fault, Stage};
use super::json::{Pointer, Value};
use crate::report::InputError;

/// Values within one record that the guards look at.
const MAX_VISITS: usize = 10_000;

/// Why a record did not reach the reader.
#[derive(Debug)]
pub enum Stop {
    Refused(Vec<Fault>),
    /// It needs a stage that was abandoned.
    Untried(Stage),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Stop {
        Stop::Refused(vec![fault])
    }
}

/// A schema or a migration file that compiled when the run began was changed since.
impl From<InputError> for Stop {
    fn from(flaw: InputError) -> Stop {
        Fault::of_flaw(flaw).into()
    }
}

/// What became of one record on its way.
#[derive(Default)]
pub struct Trip {
    /// The versions that it and the values nested in it came with.
    pub found: Vec<At>,
    /// Whether it or a value in it took a step.
    pub moved: bool,
    /// For the guards, if it is `Some` at the start.
    pub visits: Option<Vec<Visit>>,
    /// The path of the nested value at hand.
    trail: Vec<String>,
    /// Whether the value at hand lies in the result of a step rather than in the record.
    derived: bool,
}

/// A valid payload on its way up, or at the reader.
pub struct Visit {
    pub at: At,
    pub payload: Value,
    /// What the next version's `migrate` made of it, if it went on.
    pub result: Option<Value>,
    pub trail: Pointer,
}

impl Trip {
    pub fn guarded() -> Trip {
        Trip { visits: Some(Vec::new()), ..Trip::default() }
    }

    fn here(&self) -> Pointer {
        Pointer(self.trail.clone())
    }

    fn visit(&mut self, at: At, payload: &Value, result: Option<&Value>) {
        if let Some(visits) = self.visits.as_mut().filter(|visits| visits.len() < MAX_VISITS) {
            let (payload, result) = (payload.clone(), result.cloned());
            visits.push(Visit { at, payload, result, trail: Pointer(self.trail.clone()) });
        }
    }
}

#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub compiled: &'a Compiled<'a>,
    pub monitor: &'a Monitor<'a>,
}

impl<'a> Engine<'a> {
    pub fn chains(&self) -> &'a [Chain] {
        self.compiled.chains
    }

    /// The version that a nested value is brought to.
    pub fn target_of(&self, nested: &Nested) -> At {
        let reader = At::reader(self.chains(), nested.chain);
        At { version: nested.pin.unwrap_or(reader.version), ..reader }
    }

    /// The payload that `reader` makes of a tagged value.
    pub fn read(&self, value: Value, reader: At, trip: &mut Trip) -> Result<Opened, Stop> {
        let opened = self.compiled.tags(reader.chain).open(value);
        self.bring(opened.map_err(|error| self.tag_fault(error, reader, trip))?, reader, trip)
    }

    pub fn bring(&self, opened: Opened, reader: At, trip: &mut Trip) -> Result<Opened, Stop> {
        let mut at = At { version: opened.version, ..reader };
        if !trip.derived {
            trip.found.push(at);
        }
        if at != reader && !self.chains()[at.chain].readable(reader.version).contains(&at.version) {
            return Err(self.out_of_reach(at, reader, trip).into());
        }
        let mut payload = self.admit(at, opened.payload, trip)?;
        if at.version > reader.version {
            payload = self.step(at, reader, payload, trip)?;
        } else {
            while at != reader {
                payload = self.step(at, at.next(), payload, trip)?;
                at = at.next();
            }
        }
        if reader.of(self.chains()).reverse.is_some() {
            trip.visit(reader, &payload, None);
        }
        Ok(Opened { version: reader.version, payload, slot: opened.slot })
    }

    /// Brings a payload's nested values up to date, and holds it against its schema.
    pub fn admit(&self, at: At, mut payload: Value, trip: &mut Trip) -> Result<Value, Stop> {
        let version = at.of(self.chains());
        for nested in &version.nested {
            let mut trail = trip.trail.clone();
            let outer = trail.len();
            let brought =
                payload.try_each_match(&nested.pattern.0, &mut trail, &mut |value, path| {
                    if !value.is_null() {
                        trip.trail.clone_from(path);
                        let opened =
                            self.read(std::mem::take(value), self.target_of(nested), trip)?;
                        *value = self.compiled.tags(nested.chain).seal(opened);
                    }
                    Ok::<(), Stop>(())
                });
            trip.trail.truncate(outer);
            brought?;
        }
        if version.schema.is_some() {
            self.enter(Stage::Schema(at), trip)?;
        }
        match self.compiled.schema(at)?.filter(|schema| !schema.accepts(&payload)) {
            None => Ok(payload),
            Some(schema) => {
                let faults = schema.mismatches(&payload).into_iter();
                Err(Stop::Refused(faults.map(|found| self.mismatch(found, at, trip)).collect()))
            }
        }
    }

    /// One step up or down, to a valid payload of `to`.
    pub fn step(&self, from: At, to: At, payload: Value, trip: &mut Trip) -> Result<Value, Stop> {
        let up = to.version > from.version;
        let stage = if up { Stage::Migrate(to) } else { Stage::Reverse(to) };
        self.enter(stage, trip)?;
        let before = (up && trip.visits.is_some()).then(|| payload.clone());
        let result = self.compiled.program(stage)?.map(|program| program.run(payload));
        let mut result = (result.unwrap_or_else(|| Err("is missing".to_owned())))
            .map_err(|how| self.stage_fault(stage, &how, trip))?;
        trip.moved = true;
        if let Some(before) = &before {
            trip.visit(from, before, Some(&result));
        }
        (self.compiled.tags(to.chain).stamp(&mut result, to.version))
            .map_err(|how| self.stage_fault(stage, &format!("gives a value that {how}"), trip))?;
        let derived = std::mem::replace(&mut trip.derived, true);
        let admitted = self.admit(to, result, trip);
        trip.derived = derived;
        admitted.map_err(|stop| self.blame(stage, stop, trip))
    }

    pub fn enter(&self, stage: Stage, trip: &Trip) -> Result<(), Stop> {
        self.monitor.enter(stage).map_err(|barred| match barred {
            Barred::Fatal(how) => self.stage_fault(stage, how, trip).into(),
            Barred::Abandoned => Stop::Untried(stage),
        })
    }

    /// Takes every tag from a value of version `at`.
    pub fn strip(&self, value: &mut Value, at: At) {
        let tags = self.compiled.tags(at.chain);
        let wrapped = value.as_object().is_some_and(|o| o.get(super::tag::WRAPPER_DATA).is_some());
        if wrapped && let Ok(opened) = tags.open(value.clone()) {
            *value = opened.payload;
        }
        for nested in &at.of(self.chains()).nested {
            value.each_match(&nested.pattern.0, |inner| self.strip(inner, self.target_of(nested)));
        }
        tags.strip(value);
    }
}
