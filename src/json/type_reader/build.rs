//! Gives chains their readers. All chains of one crate share a program.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use cargo_metadata::Target;
use toml_edit::DocumentMut;

use super::cargo_build::{BuildOutput, ShadowBuild};
use super::diagnosis::{Diagnosis, UnusableType};
use super::job::{Failures, PackageJob};
use super::literals::string_literals;
use super::package::TypePackage;
use super::plan::{PackageSource, ReaderKey};
use super::process::TypeReaderProcess;
use super::{CrateSource, Origin, TypeAnswer, TypeQuestion, shadow, support};
use crate::json::chain_set::{ChainId, ChainSet, Chains, RustType, TypeReaderProgram};
use crate::project::workspace::{Cargo, Metadata, Workspace, WorkspaceCopy};
use crate::report::InputError;
use crate::util::files::read_text;
use crate::util::files::store::short_digest;
use crate::util::git::Checkout;

/// From this many bytes of records on, optimising the reader saves more time than it takes.
const OPTIMISED_FROM: u64 = 8 << 20;

/// It must outlive the readers, whose code may name files in its copies.
pub struct TypeReaderBuilder {
    cargo: Cargo,
    /// By the root of their workspace.
    copies: BTreeMap<PathBuf, WorkspaceCopy>,
    /// Those of the work tree, which the released code shares.
    folders: Option<[PathBuf; 2]>,
}

impl TypeReaderBuilder {
    pub fn new(cargo: Cargo) -> TypeReaderBuilder {
        TypeReaderBuilder { cargo, copies: BTreeMap::new(), folders: None }
    }

    /// For today's chains. A declared one that names what is not there becomes invalid.
    pub fn build_or_fail(
        &mut self,
        chain_set: &mut ChainSet,
        wanted: &[(ChainId, u64)],
    ) -> Result<()> {
        let wanted: Vec<(ChainId, u64)> =
            wanted.iter().copied().filter(|it| chain_set.chains[it.0].errors.is_empty()).collect();
        for (chain, failure) in self.build(&mut chain_set.chains, &wanted, None) {
            match failure {
                UnusableType::Missing(error) if chain_set.chains[chain].is_declared => {
                    chain_set.chains[chain].errors.push(error)
                }
                UnusableType::Missing(error) | UnusableType::OutOfReach(error) => {
                    return Err(error.into());
                }
                UnusableType::Unbuilt(why) => return Err(anyhow!(why)),
            }
        }
        Ok(())
    }

    /// Gives the type of each `wanted` chain its program, and returns those that get none. Each comes with the
    /// bytes that it will read.
    pub fn build(
        &mut self,
        chains: &mut Chains,
        wanted: &[(ChainId, u64)],
        checkout: Option<&Checkout>,
    ) -> Failures {
        let mut failures: Failures = Vec::new();
        let mut workspaces: BTreeMap<PathBuf, Metadata> = BTreeMap::new();
        // By the manifest that was asked about, and the package.
        let mut packages: BTreeMap<(PathBuf, PathBuf), Vec<(ChainId, RustType)>> = BTreeMap::new();
        for &(id, _) in wanted {
            let Some(rust_type) = chains[id].rust_type.clone() else { continue };
            match self.find_package(&chains[id].location.file, &rust_type, &mut workspaces) {
                Ok(place) => packages.entry(place).or_default().push((id, rust_type)),
                Err(failure) => failures.push((id, failure)),
            }
        }
        for ((manifest, own), types) in packages {
            let metadata: &Metadata = &workspaces[&manifest];
            let Some(package) = TypePackage::find(&metadata.cargo, &own, "") else { continue };
            let is_large =
                |id: ChainId| wanted.iter().any(|it| it.0 == id && it.1 >= OPTIMISED_FROM);
            let is_optimised: bool = types.iter().any(|(id, _)| is_large(*id));
            let (source, failures) = (PackageSource::read(package), &mut failures);
            let mut job = PackageJob { metadata, source, checkout, types, is_optimised, failures };
            job.check_features();
            while let Some(key) = job.types.first().map(|(_, it)| job.source.key(it)) {
                let group: Vec<(ChainId, RustType)> =
                    job.types.extract_if(.., |(_, it)| job.source.key(it) == key).collect();
                if let Err(error) = self.build_group(&mut job, &key, &group, chains) {
                    let fail =
                        |(id, _): &(ChainId, _)| (*id, UnusableType::Unbuilt(format!("{error:#}")));
                    job.failures.extend(group.iter().map(fail));
                }
            }
        }
        failures.sort_by_key(|(id, _)| *id);
        failures
    }

    /// The nearest manifest to the file that declares the type, and that of the type's package.
    fn find_package(
        &self,
        file: &Path,
        rust_type: &RustType,
        workspaces: &mut BTreeMap<PathBuf, Metadata>,
    ) -> Result<(PathBuf, PathBuf), UnusableType> {
        let missing = |why: &str| {
            let message: String = format!("records cannot be read as `{}`: {why}", rust_type.path);
            UnusableType::Missing(InputError::new(message, rust_type.location.clone()))
        };
        let mut manifests = file.ancestors().skip(1).map(|it| it.join("Cargo.toml"));
        let manifest: PathBuf = (manifests.find(|manifest| manifest.is_file()))
            .ok_or_else(|| missing("there is no Cargo.toml in this file's folder or above it"))?;
        let cargo = Cargo { manifest_path: Some(manifest.clone()), ..self.cargo.clone() };
        let workspace: &Metadata = match workspaces.entry(manifest.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(
                cargo.members().map_err(|error| UnusableType::Unbuilt(format!("{error:#}")))?,
            ),
        };
        let package = TypePackage::find(&workspace.cargo, &manifest, rust_type.entry())
            .filter(|it| super::package::crates(it.package).next().is_some())
            .ok_or_else(|| {
                missing("it must start with the name of a member's library or program")
            })?;
        Ok((manifest, package.package.manifest_path.clone().into()))
    }

    /// Those of `group` that are not at fault for an error go back to the job's `types`.
    fn build_group(
        &mut self,
        job: &mut PackageJob<'_>,
        key: &ReaderKey,
        group: &[(ChainId, RustType)],
        chains: &mut Chains,
    ) -> Result<()> {
        let output: BuildOutput = self.compile(job, key, group)?;
        let Some(executable) = &output.executable else { return job.blame(key, group, &output) };
        let (package, target) = (job.source.package, job.source.crates[key.root].0);
        let foreign = package.foreign_number_features(&output.serde_json_features);
        for (feature, member) in foreign.into_iter().filter(|_| job.checkout.is_none()) {
            self.cargo.shell.warn(format!(
                "`{member}` turns on serde_json's `{feature}`, so `{name}` reads numbers in another way when the \
                 two are built together. `{name}` is checked as it is built alone: turn the feature on there too",
                name = package.package.name
            ));
        }
        let mut program = TypeReaderProgram {
            executable: executable.clone(),
            position: 0,
            environment: output.environment,
            package_folder: package.folder().to_owned(),
            workspace_root: package.workspace.workspace_root.clone().into(),
            crate_roots: [vec![target.src_path.clone().into()], output.crate_roots].concat(),
            literals: string_literals(target.src_path.as_ref()),
            schema: None,
            can_write: true,
            can_dump: true,
        };
        for (position, (id, rust_type)) in group.iter().enumerate() {
            program.position = position;
            let (can_write, can_dump, schema, stray) = ask_for_facts(&program, rust_type)?;
            if let Some(other) = stray {
                let diagnosis =
                    Diagnosis { source: &job.source, root: key.root, rust_type, is_loader: true };
                let other: &str = other.rsplit("::").next().unwrap_or_default();
                let error = diagnosis.wrong_loader(&format!("it returns another type, `{other}`"));
                job.fail((*id, rust_type.clone()), key, true, UnusableType::Missing(error));
                continue;
            }
            let program =
                Some(TypeReaderProgram { can_write, can_dump, schema, ..program.clone() });
            chains[*id].rust_type = Some(RustType { program, ..rust_type.clone() });
        }
        Ok(())
    }

    fn compile(
        &mut self,
        job: &PackageJob<'_>,
        key: &ReaderKey,
        group: &[(ChainId, RustType)],
    ) -> Result<BuildOutput> {
        let (package, workspace) = (job.source.package, &job.metadata.cargo);
        let manifest_path: &Path = package.package.manifest_path.as_ref();
        let cargo = Cargo { manifest_path: Some(manifest_path.to_owned()), ..self.cargo.clone() };
        let target_folder: &Path = workspace.target_directory.as_ref();
        let build_folder: &Path =
            workspace.build_directory.as_ref().map_or(target_folder, AsRef::as_ref);
        let folders: &[PathBuf; 2] =
            self.folders.get_or_insert([target_folder.into(), build_folder.into()]);
        let copy: &mut WorkspaceCopy = match self
            .copies
            .entry(workspace.workspace_root.clone().into())
        {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(match job.checkout {
                Some(checkout) => {
                    WorkspaceCopy::of_revision(workspace.workspace_root.as_ref(), &cargo, checkout)?
                }
                None => {
                    // The copy's lock has to change, so `--locked` is held against the user's own.
                    if cargo.is_locked() {
                        cargo.output("tree", &["--depth=0", "--edges=normal"].map(Into::into))?;
                    }
                    WorkspaceCopy::new(&Workspace::new(job.metadata)?, &cargo, &[])?
                }
            }),
        };
        copy.remove_shadows()?;
        let members = workspace.workspace_packages().into_iter().map(|it| it.manifest_path.clone());
        for file in members.chain([workspace.workspace_root.join("Cargo.toml")]).map(PathBuf::from)
        {
            let mut manifest: DocumentMut = read_text(&file)?.parse()?;
            let is_changed: bool =
                shadow::move_paths(manifest.as_table_mut(), &|path| copy.path(path));
            if shadow::allow_warnings(&mut manifest) || is_changed {
                copy.shadow(&file, &manifest.to_string())?;
            }
        }
        let features: Vec<&str> = key.features.iter().map(String::as_str).collect();
        let support: PathBuf =
            support::write(&folders[0], copy, |name| package.dependency(name, &features))?;

        let (target, source): &(&Target, CrateSource) = &job.source.crates[key.root];
        let name_in = |code: &str| job.source.name_in(key.root, code);
        let named = |(_, it): &(ChainId, RustType)| {
            (name_in(&it.path), it.read.as_ref().map(|it| name_in(&it.0)))
        };
        for (file, text) in
            shadow::sources(source, &Vec::from_iter(group.iter().map(named)), !target.is_bin())
        {
            copy.shadow(&file, &text)?;
        }
        // Cargo goes by the age of the user's files, and so learns of a change in what was added only from the name.
        let settings = Vec::from_iter(group.iter().map(|(_, it)| (&it.path, it.entry())));
        let identity = (copy.path(manifest_path), key, settings, &support, job.is_optimised);
        let name: String = format!("{}-{}", support::NAME, short_digest(&identity));
        let mut manifest: DocumentMut = read_text(&copy.path(manifest_path))?.parse()?;
        let root: PathBuf = copy.path(target.src_path.as_ref());
        shadow::add_program(&mut manifest, &name, [&root, &support], !target.is_bin());
        copy.shadow(manifest_path, &manifest.to_string())?;
        let build =
            ShadowBuild { package, key, name: &name, folders, is_optimised: job.is_optimised };
        let help: &str = match package.dependency("serde_json", &features) {
            None if cargo.is_offline() => {
                "\nrecords are read with serde_json: add it to the `[dev-dependencies]`, and run `cargo fetch`"
            }
            _ => "",
        };
        let own: &str = &package.package.name;
        build
            .run(copy)
            .map_err(|error| anyhow!("could not build `{own}`: {:#}{help}", copy.real_error(error)))
    }
}

/// The answer to [`TypeQuestion::Facts`].
fn ask_for_facts(
    program: &TypeReaderProgram,
    rust_type: &RustType,
) -> Result<(bool, bool, Option<String>, Option<String>)> {
    match TypeReaderProcess::new(program).ask(TypeQuestion::Facts, &[b""], Origin::Stored).pop() {
        Some(TypeAnswer::Written(text)) => Ok(serde_json::from_slice(&text)?),
        Some(TypeAnswer::Failed(how)) => {
            Err(anyhow!("before it reads a record, `{}` {how}", rust_type.path))
        }
        _ => Err(anyhow!("the program that reads `{}` gives no answer", rust_type.path)),
    }
}
