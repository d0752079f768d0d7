//! The chains of one package that still need a reader, and what becomes of each when a build fails.

use std::path::PathBuf;

use anyhow::{Result, anyhow};

use super::cargo_build::BuildOutput;
use super::diagnosis::{Diagnosis, UnusableType};
use super::paths::last_name;
use super::plan::{PackageSource, ReaderKey};
use super::{CrateSource, shadow};
use crate::json::chain_set::{ChainId, RustType};
use crate::project::workspace::Metadata;
use crate::report::InputError;
use crate::report::text::did_you_mean;
use crate::util::git::Checkout;

pub type Failures = Vec<(ChainId, UnusableType)>;

/// The chains whose types lie in one package, in the work tree or else in `checkout`.
pub struct PackageJob<'a> {
    pub metadata: &'a Metadata,
    pub source: PackageSource<'a>,
    pub checkout: Option<&'a Checkout>,
    pub types: Vec<(ChainId, RustType)>,
    pub is_optimised: bool,
    pub failures: &'a mut Failures,
}

impl PackageJob<'_> {
    pub fn check_features(&mut self) {
        let package = self.source.package.package;
        let is_known = |name: &str| name.contains('/') || package.features.contains_key(name);
        self.types.retain_mut(|(id, rust_type)| {
            if rust_type.is_assumed {
                rust_type.features.retain(|(name, _)| is_known(name));
            }
            let Some((name, location)) = rust_type.features.iter().find(|it| !is_known(&it.0))
            else {
                return true;
            };
            let hint: String = did_you_mean(name, package.features.keys().map(String::as_str));
            let message: String =
                format!("the package `{}` has no feature `{name}`{hint}", package.name);
            self.failures
                .push((*id, UnusableType::Missing(InputError::new(message, location.clone()))));
            false
        });
    }

    /// Fails if the build failed for another reason than a chain's settings.
    pub fn blame(
        &mut self,
        key: &ReaderKey,
        group: &[(ChainId, RustType)],
        output: &BuildOutput,
    ) -> Result<()> {
        let errors = || output.errors.iter().map(|it| &it.message);
        let foreign = errors().find(|it| !it.spans.is_empty() && shadow::culprit(it).is_none());
        if foreign.is_some() || errors().all(|it| it.spans.is_empty()) {
            let said: Option<&str> =
                foreign.or(errors().next()).and_then(|it| it.rendered.as_deref());
            let (package, path) = (&self.source.package.package.name, &group[0].1.path);
            let said: String = shadow::without_additions(said.unwrap_or(&output.stderr).trim());
            return Err(anyhow!(
                "could not build `{package}` to read records as `{path}`:\n{said}"
            ));
        }
        for (position, entry) in group.iter().cloned().enumerate() {
            let own = errors()
                .filter_map(|it| Some((shadow::culprit(it).filter(|it| it.0 == position)?.1, it)));
            match own.min_by_key(|(is_loader, _)| *is_loader) {
                Some((is_loader, error)) => {
                    let diagnosis = Diagnosis {
                        source: &self.source,
                        root: key.root,
                        rust_type: &entry.1,
                        is_loader,
                    };
                    let failure: UnusableType = diagnosis.of(error);
                    self.fail(entry, key, is_loader, failure);
                }
                None => self.types.push(entry),
            }
        }
        Ok(())
    }

    /// A release that is asked under today's settings may have had no loader yet, or its type in another module.
    pub fn fail(
        &mut self,
        (id, rust_type): (ChainId, RustType),
        key: &ReaderKey,
        is_loader: bool,
        failure: UnusableType,
    ) {
        let name: &str = last_name(&rust_type.path);
        let moved = |checkout: &Checkout| {
            let today: PathBuf =
                checkout.path_in_work_tree(self.source.crates[key.root].0.src_path.as_ref());
            let is_alone: bool = CrateSource::read(&today).types_named(name).count() <= 1;
            let [path] = <[String; 1]>::try_from(self.source.namesakes(name)).ok()?;
            (is_alone && path != rust_type.path && !rust_type.path.contains('<')).then_some(path)
        };
        match self.checkout.filter(|_| rust_type.is_assumed) {
            Some(_) if is_loader => self.types.push((id, RustType { read: None, ..rust_type })),
            Some(checkout) if let Some(path) = moved(checkout) => {
                self.types.push((id, RustType { path, ..rust_type }))
            }
            _ => self.failures.push((id, failure)),
        }
    }
}
