//! Examines the subjects of a plan on all cores, or finds their verdicts in the cache.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::cfg::TargetCfgs;
use super::names::{Dependencies, Table};
use super::proof::Verdict;
use super::sources::{self, Sources, digest};
use super::subject::{Subject, SubjectId};
use super::walk::{self, Extent};
use crate::files::Cache;
use crate::platform::TargetUniverse;
use crate::report::Shell;

const CACHE_FOLDER: &str = "evidence";

/// Far more than the walk's limits on nesting can fill. Only what is used takes memory.
const STACK_BYTES: usize = 256 << 20;

/// More threads wait for each other's tables more than they work.
const MAX_THREADS: usize = 8;

struct Examiner<'a> {
    targets: TargetCfgs<'a>,
    subjects: &'a [Subject],
    cache: Cache,
    sources: Sources,
    work: Vec<Work>,
}

/// Each part is worked out by the first thread that needs it. Crates depend on each other without
/// cycles, so no thread waits for ever.
#[derive(Default)]
struct Work {
    /// The cache key, and what the cache holds for it.
    cached: OnceLock<(u64, Option<Arc<Verdict>>)>,
    walked: OnceLock<(Arc<Table>, Arc<Verdict>)>,
    /// A digest of every source that can change, in this crate and below it.
    changeable: OnceLock<u64>,
}

/// The verdict of each subject. `recall` gives those that this run has reached before.
pub fn analyze(
    universe: &TargetUniverse,
    subjects: &[Subject],
    recall: impl Fn(&Subject) -> Option<Verdict>,
    shell: &Shell,
) -> Vec<Arc<Verdict>> {
    let work = |subject: &Subject| match recall(subject) {
        Some(verdict) => Work { cached: (0, Some(Arc::new(verdict))).into(), ..Work::default() },
        None => Work::default(),
    };
    let (work, cache) = (subjects.iter().map(work).collect(), Cache::from_environment());
    let examiner = Examiner {
        targets: TargetCfgs::new(universe),
        subjects,
        cache,
        sources: Sources::default(),
        work,
    };
    let progress = shell.progress("Reading", subjects.len() as u64);
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for subject in turns.take_while(|&subject| subject < subjects.len()) {
            examiner.verdict(subject);
            progress.advance(1);
        }
    };
    let threads =
        std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_THREADS));
    std::thread::scope(|scope| {
        for _ in 0..threads {
            // If no thread can be started, this one does the work below.
            let _ =
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, take_turns);
        }
    });
    (0..subjects.len()).map(|subject| examiner.verdict(subject)).collect()
}

impl Examiner<'_> {
    fn verdict(&self, id: SubjectId) -> Arc<Verdict> {
        self.cached(id).1.clone().unwrap_or_else(|| Arc::clone(&self.walked(id).1))
    }

    fn cached(&self, id: SubjectId) -> &(u64, Option<Arc<Verdict>>) {
        self.work[id].cached.get_or_init(|| {
            let subject = &self.subjects[id];
            let cases: Vec<u64> = subject.cases.iter().map(|case| case.key).collect();
            let features: Vec<&String> = subject.features.iter().map(|(name, _)| name).collect();
            let externs: Vec<u64> = subject.externs.iter().map(|it| it.name.0).collect();
            let key = digest(&(cases, features, externs, self.changeable_below(id)));
            let stored = self.cache.get(CACHE_FOLDER, &key);
            let verdict = stored.and_then(|bytes| serde_json::from_slice::<Verdict>(&bytes).ok());
            let is_fresh = |verdict: &Verdict| {
                verdict.files.iter().all(|(path, seen)| digest(&sources::read(path)) == *seen)
            };
            (key, verdict.filter(is_fresh).map(Arc::new))
        })
    }

    fn walked(&self, id: SubjectId) -> &(Arc<Table>, Arc<Verdict>) {
        self.work[id].walked.get_or_init(|| {
            let (key, cached) = self.cached(id);
            let extent = if cached.is_some() { Extent::Names } else { Extent::Everything };
            let (table, verdict) = walk::analyze(&self.targets, &self.sources, self, id, extent);
            if let (Extent::Everything, Ok(bytes)) = (extent, serde_json::to_vec(&verdict)) {
                self.cache.put(CACHE_FOLDER, key, &bytes);
            }
            (Arc::new(table), Arc::new(verdict))
        })
    }

    fn changeable_below(&self, id: SubjectId) -> u64 {
        let direct = self.subjects[id].externs.iter().filter_map(|dependency| dependency.subject);
        let of = |id: SubjectId| {
            *self.work[id].changeable.get_or_init(|| {
                let own = self.subjects[id].can_change.then(|| digest(&self.verdict(id).files));
                digest(&(own, self.changeable_below(id)))
            })
        };
        digest(&direct.map(of).collect::<Vec<u64>>())
    }
}

impl Dependencies for Examiner<'_> {
    fn subjects(&self) -> &[Subject] {
        self.subjects
    }

    fn table(&self, subject: SubjectId) -> Arc<Table> {
        Arc::clone(&self.walked(subject).0)
    }
}
