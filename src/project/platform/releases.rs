//! Which systems have versions, and how a target's name spells one.

use std::cmp::Ordering;

use super::cfgs::Cfgs;
use super::variant::VariantVersion;
use super::{Catalogue, SystemVersion, TargetSpec};

const OS: &str = "target_os_version";
const ENV: &str = "target_env_version";
pub const VERSION_KEYS: [&str; 2] = [OS, ENV];

/// How one system or environment counts its releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VersionScheme {
    pub key: &'static str,
    /// The parts that tell its releases apart.
    length: usize,
    separator: &'static str,
}

impl VersionScheme {
    pub fn of(cfgs: &Cfgs) -> Option<VersionScheme> {
        let (key, length, separator) = match (cfgs.value("target_os"), cfgs.value("target_env")) {
            ("freebsd", _) => (OS, 1, ""),
            ("openbsd" | "netbsd" | "dragonfly", _) => (OS, 2, ""),
            _ if cfgs.value("target_vendor") == "apple" => (OS, 3, ""),
            ("android", _) => (ENV, 1, ""),
            ("linux" | "hurd", "gnu") => (ENV, 2, "."),
            (_, "musl") => (ENV, 3, "."),
            (_, "msvc") => (ENV, 2, ""),
            _ => return None,
        };
        Some(VersionScheme { key, length, separator })
    }

    /// FreeBSD is tracked by its major version; other versions stay as written.
    fn tracked(self, version: &SystemVersion) -> SystemVersion {
        match (self.key, self.length) {
            (OS, 1) => SystemVersion::from_parts(vec![version.major()]),
            _ => version.clone(),
        }
    }

    /// The versions that stand for all: each of `mentioned`, and one sample from every stretch
    /// before, between and after them that holds a release.
    pub fn representatives<'a>(
        self,
        mentioned: impl Iterator<Item = &'a SystemVersion>,
    ) -> Vec<VariantVersion> {
        let mut exact: Vec<SystemVersion> = mentioned.map(|one| self.tracked(one)).collect();
        exact.sort_by(|a, b| a.compare(b).then_with(|| a.as_str().cmp(b.as_str())));
        exact.dedup();
        let Some(first) = exact.first() else { return vec![VariantVersion::Any] };
        let mut versions = Vec::from_iter(first.earlier().map(VariantVersion::Sample));
        for (position, version) in exact.iter().enumerate() {
            versions.push(VariantVersion::Exact(version.clone()));
            let fits = |sample: &SystemVersion| {
                exact.get(position + 1).is_none_or(|next| sample.compare(next) == Ordering::Less)
            };
            let lengths = version.length().min(self.length)..=self.length;
            let sample = lengths.map(|length| version.next(length)).find(fits);
            versions.extend(sample.map(VariantVersion::Sample));
        }
        versions
    }

    /// The position of the part of `triple` that carries the version.
    fn carrier(self, triple: &str) -> usize {
        let last = triple.split('-').count() - 1;
        if self.key == OS { last.min(2) } else { last }
    }

    pub fn spell(self, triple: &str, version: &SystemVersion) -> String {
        let mut parts: Vec<String> = triple.split('-').map(str::to_owned).collect();
        let carrier = &mut parts[self.carrier(triple)];
        let stem = if carrier == "darwin" { "macosx" } else { carrier.as_str() };
        *carrier = format!("{stem}{}{version}", self.separator);
        parts.join("-")
    }
}

impl TargetSpec {
    /// The oldest version of its system that Rust's standard library supports.
    pub fn oldest_version(&self) -> Option<SystemVersion> {
        let [os, env, arch] =
            ["target_os", "target_env", "target_arch"].map(|it| self.cfgs.value(it));
        let oldest: &str = match (os, env, arch) {
            ("linux", "gnu", "loongarch64") => "2.36",
            ("linux", "gnu", "riscv32") => "2.33",
            ("linux", "gnu", "csky") => "2.29",
            ("linux", "gnu", "riscv64") => "2.27",
            ("linux", "gnu", _) => "2.17",
            ("macos", _, "aarch64") => "11.0",
            ("macos", ..) => "10.12",
            ("ios" | "tvos", ..) => "10.0",
            ("watchos", ..) => "5.0",
            ("android", ..) => "21",
            ("freebsd", ..) => "12",
            _ => return None,
        };
        SystemVersion::parse(oldest).ok()
    }
}

/// What a target's name stands for.
#[derive(Clone, Debug)]
pub struct ResolvedName<'a> {
    pub spec: &'a TargetSpec,
    pub version: Option<(&'static str, SystemVersion)>,
}

impl Catalogue {
    /// `None` for a name that is no known target, with or without a version.
    pub fn resolve(&self, name: &str) -> Result<Option<ResolvedName<'_>>, String> {
        if let Some(spec) = self.get(name) {
            return Ok(Some(ResolvedName { spec, version: None }));
        }
        if super::entry::is_spelled_as_in_go(name) {
            return Err(self.unknown_name(name));
        }
        let parts: Vec<&str> = name.split('-').collect();
        if parts.len() > 5 || name.len() > 200 {
            return Ok(None);
        }
        for (position, part) in parts.iter().enumerate().skip(1) {
            // The longest stem first: `gnux32.2.17` is a version of `gnux32`.
            for (cut, _) in part.rmatch_indices(|c: char| c == '.' || c.is_ascii_digit()) {
                let (stem, number) = part.split_at(cut);
                let mut plain = parts.clone();
                plain[position] = if matches!(stem, "macosx" | "macos") { "darwin" } else { stem };
                if let Some(spec) = self.get(&plain.join("-")) {
                    let number = number.strip_prefix('.').unwrap_or(number);
                    let version = version_of(spec, position, stem, number)
                        .map_err(|cause| format!("`{name}` is not a target: {cause}"))?;
                    return Ok(Some(ResolvedName { spec, version: Some(version) }));
                }
            }
        }
        Ok(None)
    }
}

fn version_of(
    spec: &TargetSpec,
    position: usize,
    stem: &str,
    number: &str,
) -> Result<(&'static str, SystemVersion), String> {
    let Some(scheme) = spec.scheme.filter(|scheme| scheme.carrier(&spec.name) == position) else {
        return Err(format!(
            "`{stem}` in `{}` has no versions; FreeBSD, OpenBSD, NetBSD, DragonFly, Apple's \
             systems, glibc, musl, Android and MSVC do",
            spec.name
        ));
    };
    let version = SystemVersion::parse(number)?;
    let version = if stem == "darwin" { macos_of(&version)? } else { scheme.tracked(&version) };
    Ok((scheme.key, version))
}

fn macos_of(darwin: &SystemVersion) -> Result<SystemVersion, String> {
    Ok(SystemVersion::from_parts(match darwin.major() {
        major @ 4..=19 => vec![10, major - 4],
        major @ 20..=24 => vec![major - 9],
        // Apple went from macOS 15 to 26.
        major @ 25..=999 => vec![major + 1],
        _ => return Err(format!("Darwin {darwin} is no release of macOS")),
    }))
}
