//! Lays out the project of a chain's type reader, and has it built.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::hash::BuildHasher as _;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use cargo_metadata::Metadata;

use super::cargo_build::{BuildOutput, NAME, check_lock, run_cargo};
use super::diagnosis::{Diagnosis, UnusableType};
use super::package::TypePackage;
use super::process::TypeReaderProcess;
use super::project::TypeReaderProject;
use super::source_text::string_literals;
use super::{TypeAnswer, TypeQuestion};
use crate::json::chain_set::{Chain, ChainId, ChainSet, RustType, TypeReaderProgram};
use crate::json::records::InputFile;
use crate::project::workspace::{Cargo, CargoConfig};
use crate::report::InputError;
use crate::report::text::did_you_mean;
use crate::util::files::write_atomically;
use crate::util::git::Checkout;

/// From this many bytes of records on, optimising the reader saves more time than it takes.
const OPTIMISED_FROM: u64 = 8 << 20;

/// Where the chains' code lies.
#[derive(Clone, Copy)]
pub enum SourceTree<'a> {
    WorkTree,
    /// Below its temporary folder. Cargo knows a package by its path from the project, so a project
    /// here reuses what the last run built.
    Checkout(&'a Checkout),
}

pub struct TypeReaderBuilder {
    cargo: Cargo,
    /// By the manifest that was asked about.
    workspaces: BTreeMap<PathBuf, Metadata>,
    /// That of the work tree, once it is known.
    target_folder: Option<PathBuf>,
}

impl TypeReaderBuilder {
    pub fn new(cargo: Cargo) -> TypeReaderBuilder {
        TypeReaderBuilder { cargo, workspaces: BTreeMap::new(), target_folder: None }
    }

    /// Gives the chain's type its program, or else the chain an error. It will read `inputs`.
    pub fn build<'i>(
        &mut self,
        chain_set: &mut ChainSet,
        chain: ChainId,
        place: SourceTree<'_>,
        inputs: impl IntoIterator<Item = &'i InputFile>,
    ) -> Result<()> {
        let settings = &chain_set.chains[chain];
        let Some(rust_type) = settings.rust_type.as_ref() else { return Ok(()) };
        if !chain_set.errors[chain].is_empty() {
            return Ok(());
        }
        let is_optimised = inputs.into_iter().map(InputFile::size).sum::<u64>() >= OPTIMISED_FROM;
        match self.program(settings, rust_type, place, is_optimised)? {
            Ok(program) => {
                if let Some(rust_type) = &mut chain_set.chains[chain].rust_type {
                    rust_type.program = Some(program);
                }
            }
            Err(UnusableType::Missing(error)) => chain_set.errors[chain].push(error),
            Err(UnusableType::OutOfReach(error)) => return Err(error.into()),
        }
        Ok(())
    }

    fn program(
        &mut self,
        chain: &Chain,
        rust_type: &RustType,
        place: SourceTree<'_>,
        is_optimised: bool,
    ) -> Result<Result<TypeReaderProgram, UnusableType>> {
        let missing = |message: &str| {
            let error = InputError::new(message, rust_type.location.clone());
            Ok(Err(UnusableType::Missing(error)))
        };
        let mut manifests = chain.location.file.ancestors().skip(1).map(|it| it.join("Cargo.toml"));
        let Some(manifest) = manifests.find(|manifest| manifest.is_file()) else {
            return missing(
                "`type` needs a Cargo package, but there is no Cargo.toml in this file's folder or above it",
            );
        };
        let users_cargo = Cargo { manifest_path: Some(manifest.clone()), ..self.cargo.clone() };
        let workspace = match self.workspaces.entry(manifest.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(users_cargo.members()?.cargo),
        };
        let Some(package) = &TypePackage::find(workspace, &manifest, &rust_type.path) else {
            return missing(
                "`type` must start with the library name of a workspace member, as in `app::Job`",
            );
        };
        let diagnosis = Diagnosis { package, rust_type, chain_name: &chain.name };
        let Some(library) = package.library() else { return Ok(Err(diagnosis.no_library())) };
        if let Some(error) = unknown_feature(package, rust_type) {
            return Ok(Err(UnusableType::Missing(error)));
        }

        let mut target_folder = PathBuf::from(&workspace.target_directory);
        match place {
            SourceTree::WorkTree => {
                check_lock(&users_cargo, package)?;
                self.target_folder = Some(target_folder.clone());
            }
            // The checkout's own target folder is temporary, so nothing in it could be reused.
            SourceTree::Checkout(_) => {
                target_folder = self.target_folder.clone().unwrap_or(target_folder);
            }
        }
        let project = TypeReaderProject { package, rust_type, is_optimised };
        let (name, folder) = write_project(&project, place, &target_folder)?;
        copy_lock(&users_cargo, package, place, &folder)?;
        if package.has_unhashed_libraries() {
            target_folder = own_folder(&target_folder)?.join("target");
        }

        let output = run_cargo(&self.cargo, &folder, &target_folder)?;
        let Some(executable) = output.executable else {
            return match output.errors.first() {
                Some(error) if error.target.name == name && error.message.code.is_some() => {
                    Ok(Err(diagnosis.of(&error.message)))
                }
                _ => bail!(describe_failure(&output, &project, &name, &folder)),
            };
        };
        let mut program = TypeReaderProgram {
            executable,
            package_folder: package.folder().to_owned(),
            workspace_root: workspace.workspace_root.clone().into(),
            literals: string_literals(library.src_path.as_ref()),
            schema: None,
        };
        if project.dependency("schemars").is_some() {
            program.schema = ask_for_schema(&program);
        }
        Ok(Ok(program))
    }
}

/// Writes the manifest and the source of a reader. Returns its name and its folder.
fn write_project(
    project: &TypeReaderProject<'_>,
    place: SourceTree<'_>,
    target_folder: &Path,
) -> Result<(String, PathBuf)> {
    let TypeReaderProject { package, rust_type, is_optimised } = *project;
    // The name is the same on every run, so it leaves out the temporary folder of a checkout.
    let mut package_folder = package.folder();
    if let SourceTree::Checkout(checkout) = place {
        package_folder = package_folder.strip_prefix(checkout.folder()).unwrap_or(package_folder);
    }
    let features = Vec::from_iter(rust_type.features.iter().map(|(name, _)| name));
    let identity = (package_folder, &rust_type.path, features, is_optimised);
    let name = format!("{NAME}-{:016x}", rustc_hash::FxBuildHasher.hash_one(identity));
    let folder = match place {
        SourceTree::WorkTree => own_folder(target_folder)?.join(&name),
        SourceTree::Checkout(checkout) => checkout.folder().to_owned(),
    };
    fs_err::create_dir_all(&folder)?;
    write_if_changed(&folder.join("Cargo.toml"), project.manifest(&name, &folder)?.as_bytes())?;
    write_if_changed(&folder.join(format!("{name}.rs")), project.source().as_bytes())?;
    Ok((name, folder))
}

/// `None` unless the type implements `JsonSchema`.
fn ask_for_schema(program: &TypeReaderProgram) -> Option<String> {
    match TypeReaderProcess::new(program).ask(&[(TypeQuestion::Schema, b"")], false).pop()? {
        TypeAnswer::Written(text) if !text.is_empty() => String::from_utf8(text).ok(),
        _ => None,
    }
}

fn unknown_feature(package: &TypePackage<'_>, rust_type: &RustType) -> Option<InputError> {
    let known = &package.package.features;
    let (name, location) = rust_type.features.iter().find(|(name, _)| !known.contains_key(name))?;
    let hint = did_you_mean(name, known.keys().map(String::as_str));
    let message = format!("the package `{}` has no feature `{name}`{hint}", package.package.name);
    Some(InputError::new(message, location.clone()))
}

/// The folder for readers within the target folder. Cargo marks a target folder as a cache only if
/// it has made the folder itself, so a new one is marked here.
fn own_folder(target_folder: &Path) -> Result<PathBuf> {
    if !target_folder.exists() {
        fs_err::create_dir_all(target_folder)?;
        let tag = "Signature: 8a477f597d28d172789f06886806bc55\n";
        write_atomically(&target_folder.join("CACHEDIR.TAG"), tag.as_bytes())?;
    }
    Ok(target_folder.join("cargo-safe-readers"))
}

/// Cargo builds again whatever has a newer file.
fn write_if_changed(path: &Path, bytes: &[u8]) -> Result<()> {
    if !std::fs::read(path).is_ok_and(|old| old == bytes) {
        write_atomically(path, bytes)?;
    }
    Ok(())
}

/// Cargo adds the reader to the copy. That stays until the user's lock changes.
fn copy_lock(
    cargo: &Cargo,
    package: &TypePackage<'_>,
    place: SourceTree<'_>,
    folder: &Path,
) -> Result<()> {
    let mut moved: Option<PathBuf> = CargoConfig::load(cargo)?.lock_path()?;
    if let SourceTree::Checkout(checkout) = place {
        moved = moved.map(|today| checkout.path_in_checkout(&today).unwrap_or(today));
    }
    let mut locks =
        moved.into_iter().chain([package.workspace.workspace_root.join("Cargo.lock").into()]);
    let Some(lock) = locks.find_map(|path| std::fs::read(path).ok()) else { return Ok(()) };
    let manifest = fs_err::read(folder.join("Cargo.toml"))?;
    let (inputs, stamp) = ([lock.as_slice(), &manifest].concat(), folder.join("lock-inputs"));
    if !std::fs::read(&stamp).is_ok_and(|old| old == inputs) || !folder.join("Cargo.lock").exists()
    {
        write_atomically(&folder.join("Cargo.lock"), &lock)?;
        write_atomically(&stamp, &inputs)?;
    }
    Ok(())
}

/// For a build that fails for another reason than the `type` setting.
fn describe_failure(
    output: &BuildOutput,
    project: &TypeReaderProject<'_>,
    name: &str,
    folder: &Path,
) -> String {
    let said = match output.errors.first() {
        Some(error) if error.target.name == name => {
            let notes = error.message.children.iter().map(|note| note.message.as_str());
            Vec::from_iter([error.message.message.as_str()].into_iter().chain(notes)).join("\n")
        }
        Some(error) => error.message.rendered.clone().unwrap_or(error.message.message.clone()),
        None => {
            output.stderr.replace(&format!("{name} v0.0.0 ({})", folder.display()), "cargo safe")
        }
    };
    let (package, path) = (&project.package.package.name, &project.rust_type.path);
    let mut text =
        format!("could not build `{package}` to read records as `{path}`:\n{}", said.trim());
    if project.dependency("serde_json").is_none() && said.contains("serde_json") {
        text += "\nrecords are read with serde_json: add it to the `[dev-dependencies]`, and run `cargo fetch`";
    }
    text
}
