//! The chains with their schemas and migrations, each compiled when it is first needed.

use std::cell::{Cell, OnceCell, RefCell, RefMut};

use typed_index_collections::TiVec;

use super::tags::TagCodec;
use crate::json::chain_set::{Chain, ChainId, Chains, JqSource, VersionId, VersionRef};
use crate::json::jq::JqProgram;
use crate::json::problem::Stage;
use crate::json::schema::Schema;
use crate::json::type_reader::TypeReaderProcess;
use crate::report::InputError;

type Lazy<T> = OnceCell<Result<T, InputError>>;

pub struct CompiledChains<'a> {
    pub chains: &'a Chains,
    tags: TiVec<ChainId, TagCodec<'a>>,
    versions: TiVec<ChainId, TiVec<VersionId, CompiledVersion>>,
    type_readers: TiVec<ChainId, Option<RefCell<TypeReaderProcess>>>,
    /// The chains whose readers may be running, the last asked first.
    running: Cell<[Option<ChainId>; 2]>,
}

#[derive(Default)]
struct CompiledVersion {
    schema: Lazy<Schema>,
    migrate: Lazy<JqProgram>,
    reverse: Lazy<JqProgram>,
}

impl<'a> CompiledChains<'a> {
    pub fn new(chains: &'a Chains) -> Self {
        let parts =
            |chain: &Chain| chain.versions.iter().map(|_| CompiledVersion::default()).collect();
        let type_reader = |chain: &'a Chain| {
            Some(RefCell::new(TypeReaderProcess::new(chain.rust_type.as_ref()?.program.as_ref()?)))
        };
        CompiledChains {
            type_readers: chains.iter().map(type_reader).collect(),
            running: Cell::default(),
            chains,
            tags: chains.iter().map(TagCodec::of).collect(),
            versions: chains.iter().map(parts).collect(),
        }
    }

    /// A worker keeps two readers running, which is enough to compare a chain with its released self.
    pub(super) fn type_reader(&self, chain: ChainId) -> Option<RefMut<'_, TypeReaderProcess>> {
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
        let cell = &self.versions[version_ref.chain][version_ref.version].schema;
        self.get_or_compile(cell, Stage::Schema(version_ref), || Schema::compile(source, setting))
    }

    /// The program of a `Migrate` or a `Reverse` stage.
    pub fn program(&self, stage: Stage) -> Result<Option<&JqProgram>, InputError> {
        let parts =
            |version_ref: VersionRef| &self.versions[version_ref.chain][version_ref.version];
        let (script, cell): (&Option<JqSource>, &Lazy<JqProgram>) = match stage {
            Stage::Migrate(version_ref) => {
                (&version_ref.get(self.chains).migrate, &parts(version_ref).migrate)
            }
            Stage::Reverse(version_ref) => {
                (&version_ref.get(self.chains).reverse, &parts(version_ref).reverse)
            }
            _ => return Ok(None),
        };
        let Some(script) = script else { return Ok(None) };
        self.get_or_compile(cell, stage, || {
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
        cell: &'c Lazy<T>,
        stage: Stage,
        compile: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<Option<&'c T>, InputError> {
        cell.get_or_init(compile).as_ref().map(Some).map_err(|error| InputError {
            message: format!("{} does not compile: {}", stage.title(self.chains), error.message),
            ..error.clone()
        })
    }
}
