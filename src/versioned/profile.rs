//! What a type reads, worked out and checked at compile time.

use std::fmt;
use std::iter::successors;

use super::chain::{Step, Versioned};

/// One version of a chain, linked to the one before it.
#[derive(Clone, Copy)]
pub struct VersionLink {
    pub(super) version: Option<i32>,
    name: fn() -> &'static str,
    older: Option<&'static VersionLink>,
}

impl VersionLink {
    pub(super) const fn of<T: Versioned>() -> Self {
        let link = Self { version: T::VERSION, name: T::name, older: T::Older::HISTORY };
        if let Some(older) = link.older {
            assert!(
                link.version.is_some(),
                "an untagged type must be the oldest of its chain: its `Older` must be `()`"
            );
            assert!(
                !older.reaches(link.version),
                "this type has the same `VERSION` as an older type of its chain"
            );
        }
        link
    }

    /// Whether this version or an older one is `version`.
    const fn reaches(&self, version: Option<i32>) -> bool {
        match (self.version, version, self.older) {
            (None, None, _) => true,
            (Some(own), Some(wanted), _) if own == wanted => true,
            (_, _, Some(older)) => older.reaches(version),
            (_, _, None) => false,
        }
    }
}

impl fmt::Debug for VersionLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", VersionLabel(self.version), (self.name)())
    }
}

/// Which neighbours a type migrates from. These are safe-json's four kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Reads its own version only.
    Base,
    /// Also reads older versions.
    Extension,
    /// Also reads the next version.
    ExtendedBase,
    /// Also reads older versions and the next one.
    ExtendedExtension,
}

/// The version that a type writes, and the versions that it reads.
///
/// A service can log it at start-up, or serve it so that a deployment can check its peers.
///
/// ```
/// use cargo_safe::{Kind, Profile, Versioned};
///
/// struct Ping;
///
/// impl Versioned for Ping {
///     const VERSION: Option<i32> = Some(3);
///     type Older = ();
///     type Newer = ();
/// }
///
/// let profile = Profile::of::<Ping>();
/// assert_eq!(profile.kind(), Kind::Base);
/// assert!(profile.reads(Some(3)) && !profile.reads(None));
/// assert_eq!(profile.to_string(), "Ping writes version 3 and reads 3 (Ping)");
/// ```
#[derive(Clone, Copy)]
pub struct Profile {
    own: VersionLink,
    newer: Option<&'static VersionLink>,
}

impl Profile {
    /// The profile of `T`. An inconsistent chain fails to compile here.
    #[must_use]
    pub const fn of<T: Versioned>() -> Self {
        const { Self::checked(VersionLink::of::<T>(), T::Newer::HISTORY) }
    }

    const fn checked(own: VersionLink, newer: Option<&'static VersionLink>) -> Self {
        if let Some(newer) = newer {
            assert!(
                newer.version.is_some(),
                "an untagged type must be the oldest of its chain: it cannot be a `Newer`"
            );
            assert!(
                !own.reaches(newer.version),
                "`Newer` has the same `VERSION` as this type or an older one"
            );
        }
        Self { own, newer }
    }

    /// The type's [name](Versioned::name).
    #[must_use]
    pub fn name(&self) -> &'static str {
        (self.own.name)()
    }

    /// The version that the type writes, or `None` if it writes no tag.
    #[must_use]
    pub const fn version(&self) -> Option<i32> {
        self.own.version
    }

    /// Which neighbours the type migrates from.
    #[must_use]
    pub const fn kind(&self) -> Kind {
        match (self.own.older, self.newer) {
            (None, None) => Kind::Base,
            (Some(_), None) => Kind::Extension,
            (None, Some(_)) => Kind::ExtendedBase,
            (Some(_), Some(_)) => Kind::ExtendedExtension,
        }
    }

    /// Whether the type reads records of `version`. `None` asks about untagged records.
    #[must_use]
    pub fn reads(&self, version: Option<i32>) -> bool {
        self.own.reaches(version) || self.newer.is_some_and(|newer| newer.version == version)
    }

    /// Every version that the type reads, oldest first, each with the name of its own type.
    pub fn versions(&self) -> impl Iterator<Item = (Option<i32>, &'static str)> + use<> {
        let newest_first: Vec<(Option<i32>, &'static str)> = (self.newer.into_iter())
            .chain(successors(Some(&self.own), |link| link.older))
            .map(|link| (link.version, (link.name)()))
            .collect();
        newest_first.into_iter().rev()
    }

    /// The versions as messages list them: `untagged (Old), 1 (New)`.
    pub(super) fn list(&self) -> String {
        let entries = self.versions();
        let entries = entries.map(|(version, name)| format!("{} ({name})", VersionLabel(version)));
        entries.collect::<Vec<String>>().join(", ")
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, list) = (self.name(), self.list());
        match self.version() {
            Some(version) => write!(f, "{name} writes version {version} and reads {list}"),
            None => write!(f, "{name} writes no tag and reads {list}"),
        }
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Profile({self})")
    }
}

/// Shows a version as the manifest and the command spell it.
pub(super) struct VersionLabel(pub(super) Option<i32>);

impl fmt::Display for VersionLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(version) => write!(f, "{version}"),
            None => f.write_str("untagged"),
        }
    }
}
