//! Tells the supervisor what is running, and steers a job around what killed its last worker.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use crate::json::problem::Stage;

/// A point in a job. The same job passes the same points every time, probes aside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    pub record: usize,
    /// How many stages the record has entered, probes aside.
    pub stages_entered: usize,
    pub stage: Stage,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct KnownCrashes {
    /// Where this job has ended a worker, and how: "overflows the stack".
    pub crashes: Vec<(Checkpoint, String)>,
    /// Stages that crashed or timed out so often that they are no longer tried.
    pub disabled: Vec<Stage>,
}

/// Why a stage must not run.
pub enum StageSkip<'a> {
    CrashedHere(&'a str),
    Disabled,
}

pub struct StageMonitor<'a> {
    known_crashes: &'a KnownCrashes,
    announce: &'a dyn Fn(Checkpoint),
    record: Cell<usize>,
    stages_entered: Cell<usize>,
    probing: Cell<bool>,
}

impl<'a> StageMonitor<'a> {
    pub fn new(known_crashes: &'a KnownCrashes, announce: &'a dyn Fn(Checkpoint)) -> Self {
        StageMonitor {
            known_crashes,
            announce,
            record: 0.into(),
            stages_entered: 0.into(),
            probing: false.into(),
        }
    }

    pub fn next_record(&self) {
        self.record.update(|record| record + 1);
        self.stages_entered.set(0);
    }

    pub fn enter(&self, stage: Stage) -> Result<(), StageSkip<'a>> {
        let mut checkpoint =
            Checkpoint { record: self.record.get(), stages_entered: 0, stage: Stage::Probe };
        if !self.probing.get() {
            self.stages_entered.update(|stages_entered| stages_entered + 1);
            (checkpoint.stages_entered, checkpoint.stage) = (self.stages_entered.get(), stage);
        }
        if let Some((_, cause)) = self.known_crashes.crashes.iter().find(|it| it.0 == checkpoint) {
            return Err(StageSkip::CrashedHere(cause));
        }
        if self.known_crashes.disabled.contains(&stage) {
            return Err(StageSkip::Disabled);
        }
        (self.announce)(checkpoint);
        Ok(())
    }

    /// Announces a stage that runs in another process. How often that happens may differ from one
    /// worker to the next, so it is not counted.
    pub fn wait_for(&self, stage: Stage) {
        (self.announce)(Checkpoint { record: self.record.get(), stages_entered: 0, stage });
    }

    /// Runs trials on altered copies of the record, unless such trials have run away.
    pub fn probe<T>(&self, trials: impl FnOnce() -> T) -> Option<T> {
        self.probing.set(true);
        let result = self.enter(Stage::Probe).ok().map(|()| trials());
        self.probing.set(false);
        result
    }
}
