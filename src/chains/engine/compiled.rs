//! The chains with their schemas and migrations, each compiled when it is first needed.

use std::cell::OnceCell;

use super::tags::Tags;
use crate::chains::catalog::{At, Chain, Script};
use crate::chains::fault::Stage;
use crate::chains::jq::Program;
use crate::chains::schema::Schema;
use crate::report::InputError;

type Lazy<T> = OnceCell<Result<T, InputError>>;

pub struct Compiled<'a> {
    pub chains: &'a [Chain],
    tags: Vec<Tags<'a>>,
    versions: Vec<Vec<Parts>>,
}

#[derive(Default)]
struct Parts {
    schema: Lazy<Schema>,
    migrate: Lazy<Program>,
    reverse: Lazy<Program>,
}

impl<'a> Compiled<'a> {
    pub fn new(chains: &'a [Chain]) -> Self {
        let parts = |chain: &Chain| chain.versions.iter().map(|_| Parts::default()).collect();
        Compiled {
            chains,
            tags: chains.iter().map(Tags::of).collect(),
            versions: chains.iter().map(parts).collect(),
        }
    }

    pub fn tags(&self, chain: usize) -> &Tags<'a> {
        &self.tags[chain]
    }

    pub fn schema(&self, at: At) -> Result<Option<&Schema>, InputError> {
        let Some((source, setting)) = &at.of(self.chains).schema else { return Ok(None) };
        let cell = &self.versions[at.chain][at.version].schema;
        self.force(cell, Stage::Schema(at), || Schema::compile(source, setting))
    }

    /// The program of a `Migrate` or a `Reverse` stage.
    pub fn program(&self, stage: Stage) -> Result<Option<&Program>, InputError> {
        let parts = |at: At| &self.versions[at.chain][at.version];
        let (script, cell): (&Option<Script>, &Lazy<Program>) = match stage {
            Stage::Migrate(at) => (&at.of(self.chains).migrate, &parts(at).migrate),
            Stage::Reverse(at) => (&at.of(self.chains).reverse, &parts(at).reverse),
            _ => return Ok(None),
        };
        let Some(script) = script else { return Ok(None) };
        self.force(cell, stage, || {
            Program::compile(&script.code)
                .map_err(|error| InputError::new(error.message, script.locate(error.span)))
        })
    }

    /// Compiles what `stage` runs.
    pub fn check(&self, stage: Stage) -> Result<(), InputError> {
        match stage {
            Stage::Schema(at) => self.schema(at).map(drop),
            other => self.program(other).map(drop),
        }
    }

    fn force<'c, T>(
        &self,
        cell: &'c Lazy<T>,
        stage: Stage,
        compile: impl FnOnce() -> Result<T, InputError>,
    ) -> Result<Option<&'c T>, InputError> {
        cell.get_or_init(compile).as_ref().map(Some).map_err(|flaw| InputError {
            message: format!("{} does not compile: {}", stage.title(self.chains), flaw.message),
            ..flaw.clone()
        })
    }
}
