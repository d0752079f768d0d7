//! Analyzes the crates of a plan on all cores, or finds their analyses in the cache.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::analysis::CrateAnalysis;
use super::cfg::TargetCfgs;
use super::crates::{CrateId, CrateToAnalyze};
use super::names::{DefMap, DefMapProvider};
use super::source_map::SourceMap;
use super::stored;
use super::walk;
use crate::project::platform::TargetUniverse;
use crate::report::Shell;
use crate::util::files::{Cache, digest};

/// Far more than the walk's limits on nesting can fill. Only what is used takes memory.
const STACK_BYTES: usize = 256 << 20;

/// More threads wait for each other's definitions more than they work.
const MAX_THREADS: usize = 8;

struct Analyzer<'a> {
    targets: TargetCfgs<'a>,
    crates: &'a TiSlice<CrateId, CrateToAnalyze>,
    cache: Cache,
    source_map: SourceMap,
    states: TiVec<CrateId, CrateState>,
}

/// Each part is worked out by the first thread that needs it. Crates depend on each other without
/// cycles, so no thread waits for ever.
#[derive(Default)]
struct CrateState {
    /// The cache key, and what the cache holds for it.
    cached: OnceLock<(u64, Option<Arc<CrateAnalysis>>)>,
    walked: OnceLock<(DefMap, Arc<CrateAnalysis>)>,
    /// A digest of the files of this crate and of all below it.
    sources: OnceLock<u64>,
}

/// The analysis of each crate.
pub fn analyze(
    universe: &TargetUniverse,
    crates: &TiSlice<CrateId, CrateToAnalyze>,
    cache: Cache,
    shell: &Shell,
) -> TiVec<CrateId, Arc<CrateAnalysis>> {
    let analyzer = Analyzer {
        targets: TargetCfgs { universe, known: Default::default() },
        crates,
        cache,
        source_map: SourceMap::default(),
        states: crates.iter().map(|_| CrateState::default()).collect(),
    };
    let progress = shell.progress("Reading", crates.len() as u64);
    let (order, next) = (deepest_first(crates), AtomicUsize::new(0));
    let take_turns = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for &id in turns.map_while(|turn| order.get(turn)) {
            analyzer.analysis(id);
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
    let analyses = crates.keys().map(|id| analyzer.analysis(id)).collect();
    // Freeing a million definitions takes a while, and nobody needs to wait for it.
    let states = analyzer.states;
    rayon::spawn(|| drop(states));
    analyses
}

/// A crate's key waits for the analyses of its dependencies. In this order they are mostly done, and
/// the crates that little else waits for keep all threads busy to the end.
fn deepest_first(crates: &TiSlice<CrateId, CrateToAnalyze>) -> Vec<CrateId> {
    let mut depths: TiVec<CrateId, usize> = ti_vec![0; crates.len()];
    for (id, krate) in crates.iter_enumerated().rev() {
        krate.dependencies().for_each(|used| depths[used] = depths[used].max(depths[id] + 1));
    }
    let mut order: Vec<CrateId> = crates.keys().collect();
    order.sort_by_key(|&id| Reverse(depths[id]));
    order
}

impl Analyzer<'_> {
    fn analysis(&self, id: CrateId) -> Arc<CrateAnalysis> {
        self.cached(id).1.clone().unwrap_or_else(|| Arc::clone(&self.walked(id).1))
    }

    fn cached(&self, id: CrateId) -> &(u64, Option<Arc<CrateAnalysis>>) {
        self.states[id].cached.get_or_init(|| {
            let key = stored::key(&self.crates[id], self.sources_below(id));
            (key, stored::load(&self.cache, key).map(Arc::new))
        })
    }

    fn walked(&self, id: CrateId) -> &(DefMap, Arc<CrateAnalysis>) {
        self.states[id].walked.get_or_init(|| {
            let (key, cached) = self.cached(id);
            // The cache holds no definitions, so a crate that it answers for is still walked
            // for them, once a crate above it asks.
            let reads_code = cached.as_ref().is_none_or(|analysis| analysis.has_impl_in_code);
            let (def_map, analysis) =
                walk::analyze(&self.targets, &self.source_map, self, id, reads_code);
            if cached.is_none() {
                stored::store(&self.cache, *key, &analysis);
            }
            (def_map, Arc::new(analysis))
        })
    }

    fn sources_below(&self, id: CrateId) -> u64 {
        let direct = self.crates[id].dependencies();
        let of = |id: CrateId| {
            *self.states[id].sources.get_or_init(|| {
                // Stamps are left out, so that touching a file costs the crates above it nothing.
                let analysis = self.analysis(id);
                let own: Vec<_> = analysis.files.iter().map(|it| (&it.path, it.content)).collect();
                digest(&(own, self.sources_below(id)))
            })
        };
        digest(&direct.map(of).collect::<Vec<u64>>())
    }
}

impl DefMapProvider for Analyzer<'_> {
    fn crates(&self) -> &TiSlice<CrateId, CrateToAnalyze> {
        self.crates
    }

    fn def_map(&self, id: CrateId) -> &DefMap {
        &self.walked(id).0
    }
}
