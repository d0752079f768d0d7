//! What a type reads, worked out and checked at compile time.

use std::fmt;
use std::iter::successors;

use super::chain::{Step, Versioned};
use super::declare::number;
use super::version::{TagValue, TypeTag, same_text};

/// One version of a chain, linked to the one before it.
#[derive(Clone, Copy)]
pub struct VersionLink {
    pub(super) tag: TypeTag,
    pub(super) name: fn() -> &'static str,
    older: Option<&'static VersionLink>,
}

impl VersionLink {
    pub(super) const fn of<T: Versioned>() -> Self {
        let link = Self { tag: TypeTag::of::<T>(), name: T::name, older: T::Older::HISTORY };
        if let Some(older) = link.older {
            assert!(
                link.tag.version.is_some(),
                "an untagged type must be the oldest of its chain: its `Older` must be `()`"
            );
            assert!(
                !older.shares_a_version(link.tag),
                "this type has the same `VERSION` as an older type of its chain"
            );
            link.assert_same_key(older);
        }
        link
    }

    const fn assert_same_key(&self, neighbour: &Self) {
        let same: bool = match (self.tag.key, neighbour.tag.key) {
            (Some(own), Some(other)) => same_text(own, other),
            (own, other) => own.is_none() && other.is_none(),
        };
        assert!(
            same,
            "the types of a chain must have the same `tag`: declare them in one `chain!`"
        );
    }

    /// Whether this type or an older one stands for a version that `other` stands for.
    const fn shares_a_version(&self, other: TypeTag) -> bool {
        let mut aliases: &[TagValue<'_>] = other.aliases;
        while let [alias, rest @ ..] = aliases {
            if self.reaches(Some(*alias)) {
                return true;
            }
            aliases = rest;
        }
        self.reaches(other.version)
    }

    /// Whether this type or an older one stands for `version`.
    const fn reaches(&self, version: Option<TagValue<'_>>) -> bool {
        let mut link: &Self = self;
        while !link.tag.stands_for(version) {
            let Some(older) = link.older else { return false };
            link = older;
        }
        true
    }
}

impl fmt::Debug for VersionLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&version_label(self.tag.version))?;
        self.tag.aliases.iter().try_for_each(|alias| write!(f, " or {alias}"))?;
        write!(f, " ({})", (self.name)())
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
                newer.tag.version.is_some(),
                "an untagged type must be the oldest of its chain: it cannot be a `Newer`"
            );
            assert!(
                !own.shares_a_version(newer.tag),
                "`Newer` has the same `VERSION` as this type or an older one"
            );
            own.assert_same_key(newer);
        }
        Self { own, newer }
    }

    /// The type's [name](Versioned::name).
    #[must_use]
    pub fn name(&self) -> &'static str {
        (self.own.name)()
    }

    /// The version that the type writes, or `None` if it writes no tag.
    ///
    /// It is also `None` for a string, which [`tag_value`](Self::tag_value) gives.
    #[must_use]
    pub const fn version(&self) -> Option<i32> {
        number(self.own.tag)
    }

    /// The key of the chain's own tag, or `None` for the default tags.
    ///
    /// ```
    /// struct Index;
    /// cargo_safe::chain! { tag = "format_version"; 36 => Index }
    ///
    /// assert_eq!(cargo_safe::Profile::of::<Index>().tag_key(), Some("format_version"));
    /// ```
    #[must_use]
    pub const fn tag_key(&self) -> Option<&'static str> {
        self.own.tag.key
    }

    /// The version that the type writes, integer or string, or `None` if it writes no tag.
    ///
    /// [`TagValue`] has an example.
    #[must_use]
    pub const fn tag_value(&self) -> Option<TagValue<'static>> {
        self.own.tag.version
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
        let version: Option<TagValue<'_>> = version.map(TagValue::Integer);
        self.links().any(|link| link.tag.stands_for(version))
    }

    /// Every version that the type reads, oldest first, each with the name of its own type.
    ///
    /// Versions that are strings are left out: [`tag_values`](Self::tag_values) has them too.
    pub fn versions(&self) -> impl Iterator<Item = (Option<i32>, &'static str)> + use<> {
        self.tag_values().filter_map(|(version, name)| match version {
            Some(version) => Some((Some(version.integer()?), name)),
            None => Some((None, name)),
        })
    }

    /// Every version that the type reads, integer or string, each with the name of its own type.
    ///
    /// The oldest type comes first, and a type's aliases follow the version that it writes.
    /// `None` stands for untagged records.
    ///
    /// ```
    /// use cargo_safe::{Profile, TagValue::Text};
    ///
    /// struct Settings;
    /// cargo_safe::chain! { tag = "version"; "0.8" | "0.7" => Settings }
    ///
    /// let versions: Vec<_> = Profile::of::<Settings>().tag_values().collect();
    /// assert_eq!(versions, [(Some(Text("0.8")), "Settings"), (Some(Text("0.7")), "Settings")]);
    /// ```
    pub fn tag_values(
        &self,
    ) -> impl Iterator<Item = (Option<TagValue<'static>>, &'static str)> + use<> {
        let links = self.oldest_first().into_iter();
        links.flat_map(|link| link.tag.versions().map(move |version| (version, (link.name)())))
    }

    /// The types that are read, newest first.
    #[inline]
    fn links(&self) -> impl Iterator<Item = &VersionLink> {
        self.newer.into_iter().chain(successors(Some(&self.own), |link| link.older))
    }

    pub(super) fn oldest_first(&self) -> Vec<VersionLink> {
        let mut links: Vec<VersionLink> = self.links().copied().collect();
        links.reverse();
        links
    }

    /// The chain's own copy of `version`, if the type reads it.
    pub(super) fn find(&self, version: TagValue<'_>) -> Option<TagValue<'static>> {
        let is_wanted = |known: &&TagValue<'static>| **known == version;
        let find_in =
            |tag: &TypeTag| tag.version.iter().chain(tag.aliases).find(is_wanted).copied();
        self.links().find_map(|link| find_in(&link.tag))
    }

    pub(super) const fn reads_one_version(&self) -> bool {
        matches!(self.kind(), Kind::Base) && self.own.tag.aliases.is_empty()
    }

    /// The versions as messages list them: `untagged (Old), 2 or 1 (New)`.
    pub(super) fn list(&self) -> String {
        let entries = self.oldest_first().into_iter().map(|link| format!("{link:?}"));
        entries.collect::<Vec<String>>().join(", ")
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, list) = (self.name(), self.list());
        match (self.tag_key(), self.tag_value()) {
            (None, Some(version)) => write!(f, "{name} writes version {version} and reads {list}"),
            (Some(key), Some(version)) => {
                write!(f, "{name} writes {key:?}: {version} and reads {list}")
            }
            (_, None) => write!(f, "{name} writes no tag and reads {list}"),
        }
    }
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Profile({self})")
    }
}

/// A version as the manifest spells it.
pub(super) fn version_label(version: Option<TagValue<'_>>) -> String {
    version.map_or("untagged".to_owned(), |version| version.to_string())
}
