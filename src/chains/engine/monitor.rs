//! Tells the supervisor what is running, and steers a job around what killed its last worker.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use crate::chains::fault::Stage;

/// A point in a job. The same job passes the same points every time, probes aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spot {
    pub record: usize,
    /// How many stages the record has entered, probes aside.
    pub turn: usize,
    pub stage: Stage,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Hazards {
    /// Where this job has ended a worker, and how: "overflows the stack".
    pub fatal: Vec<(Spot, String)>,
    /// Stages that ran away so often that they are no longer tried.
    pub abandoned: Vec<Stage>,
}

pub enum Barred<'a> {
    Fatal(&'a str),
    Abandoned,
}

pub struct Monitor<'a> {
    hazards: &'a Hazards,
    announce: &'a dyn Fn(Spot),
    record: Cell<usize>,
    turn: Cell<usize>,
    probing: Cell<bool>,
}

impl<'a> Monitor<'a> {
    pub fn new(hazards: &'a Hazards, announce: &'a dyn Fn(Spot)) -> Self {
        Monitor { hazards, announce, record: 0.into(), turn: 0.into(), probing: false.into() }
    }

    pub fn next_record(&self) {
        self.record.update(|record| record + 1);
        self.turn.set(0);
    }

    pub fn enter(&self, stage: Stage) -> Result<(), Barred<'a>> {
        let spot = if self.probing.get() {
            Spot { record: self.record.get(), turn: 0, stage: Stage::Probe }
        } else {
            self.turn.update(|turn| turn + 1);
            Spot { record: self.record.get(), turn: self.turn.get(), stage }
        };
        if let Some((_, cause)) = self.hazards.fatal.iter().find(|(fatal, _)| *fatal == spot) {
            return Err(Barred::Fatal(cause));
        }
        if self.hazards.abandoned.contains(&stage) {
            return Err(Barred::Abandoned);
        }
        (self.announce)(spot);
        Ok(())
    }

    /// Runs trials on altered copies of the record, unless such trials have run away.
    pub fn probe<T>(&self, trials: impl FnOnce() -> T) -> Option<T> {
        self.probing.set(true);
        let result = self.enter(Stage::Probe).ok().map(|()| trials());
        self.probing.set(false);
        result
    }
}
