//! The chains with their schemas and migrations, each compiled when it is first needed.

use std::cell::{Cell, OnceCell, RefCell, RefMut};

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::tags::TagCodec;
use crate::json::chain_set::{Chain, ChainId, Chains, VersionRef};
use crate::json::jq::JqProgram;
use crate::json::problem::Stage;
use crate::json::schema::Schema;
use crate::json::type_reader::TypeReaderProcess;
use crate::report::InputError;

type Lazy<T> = OnceCell<Result<T, InputError>>;

pub struct CompiledChains<'a> {
    pub chains: &'a Chains,
    tags: TiVec<ChainId, TagCodec<'a>>,
    schemas: FxHashMap<Stage, Lazy<Schema>>,
    programs: FxHashMap<Stage, Lazy<JqProgram>>,
    type_readers: TiVec<ChainId, Option<RefCell<TypeReaderProcess>>>,
    /// The chains whose readers may be running, the last asked first.
    running: Cell<[Option<ChainId>; 2]>,
}

impl<'a> CompiledChains<'a> {
    pub fn new(chains: &'a Chains) -> Self {
        let stages = || chains.keys().flat_map(|chain| Stage::compiled(chains, chain));
        let type_reader = |chain: &'a Chain| {
            Some(RefCell::new(TypeReaderProcess::new(chain.rust_type.as_ref()?.program.as_ref()?)))
        };
        CompiledChains {
            type_readers: chains.iter().map(type_reader).collect(),
            running: Cell::default(),
            chains,
            tags: chains.iter().map(TagCodec::of).collect(),
            schemas: stages().map(|stage| (stage, Lazy::new())).collect(),
            programs: stages().map(|stage| (stage, Lazy::new())).collect(),
        }
    }

    /// A worker keeps two readers running, which is enough to compare a chain with its released self.
    pub fn type_reader(&self, chain: ChainId) -> Option<RefMut<'_, TypeReaderProcess>> {
        let [last, before] = self.running.get();
        if last != Some(chain) {
            let idle =
                before.filter(|&it| it != chain).and_then(|it| self.type_readers[it].as_ref());
            idle.into_iter().for_each(|reader| reader.borrow_mut().stop());
            self.running.set([Some(chain), last]);
        }
        self.type_readers[chain].as_ref().map(RefCell::borrow_mut)
    }

    pub fn tags(&self, chain: ChainId) -> &TagCodec<'a> {
        &self.tags[chain]
    }

    pub fn schema(&self, version_ref: VersionRef) -> Result<Option<&Schema>, InputError> {
        let Some((source, setting)) = &version_ref.get(self.chains).schema else { return Ok(None) };
        self.get_or_compile(&self.schemas, Stage::Schema(version_ref), || {
            Schema::compile(source, setting)
        })
    }

    /// The program of a `Migrate` or a `Reverse` stage.
    pub fn program(&self, stage: Stage) -> Result<Option<&JqProgram>, InputError> {
        let Some(script) = stage.script(self.chains) else { return Ok(None) };
        self.get_or_compile(&self.programs, stage, || {
            JqProgram::compile(&script.code)
                .map_err(|error| InputError::new(error.message, script.locate(error.span)))
        })
    }

    /// Compiles what `stage` runs.
    pub fn check(&self, stage: Stage) -> Result<(), InputError> {
        match stage {
            Stage::Schema(version_ref) => self.schema(version_ref).map(drop),
            other => self.program(other).map(drop),
        }
    }

    fn get_or_compile<'c, T>(
        &self,
        cells: &'c FxHashMap<Stage, Lazy<T>>,
        stage: Stage,
        compile: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<Option<&'c T>, InputError> {
        cells[&stage].get_or_init(compile).as_ref().map(Some).map_err(|error| InputError {
            message: format!("{} does not compile: {}", stage.title(self.chains), error.message),
            ..error.clone()
        })
    }
}
