//! Version numbers of systems, and ranges of them.

use std::cmp::Ordering;
use std::fmt;

const MAX_PARTS: usize = 4;

/// Two versions are the same value only if written alike; [`SystemVersion::compare`] is numeric.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SystemVersion {
    parts: Vec<u32>,
    text: String,
}

impl SystemVersion {
    pub fn parse(text: &str) -> Result<SystemVersion, String> {
        let number = |part: &str| {
            part.parse::<u32>().ok().filter(|_| part.bytes().all(|byte| byte.is_ascii_digit()))
        };
        let parts: Option<Vec<u32>> = text.split('.').map(number).collect();
        match parts.filter(|parts| parts.len() <= MAX_PARTS) {
            Some(parts) => Ok(SystemVersion { parts, text: text.to_owned() }),
            None => Err(format!("`{text}` is not a version number, such as `12` or `2.17`")),
        }
    }

    pub fn from_parts(parts: Vec<u32>) -> SystemVersion {
        let text = parts.iter().map(u32::to_string).collect::<Vec<String>>().join(".");
        SystemVersion { parts, text }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn major(&self) -> u32 {
        self.part(0)
    }

    pub fn length(&self) -> usize {
        self.parts.len()
    }

    fn part(&self, position: usize) -> u32 {
        self.parts.get(position).copied().unwrap_or(0)
    }

    pub fn compare(&self, other: &SystemVersion) -> Ordering {
        let padded = |version: &SystemVersion| -> [u32; MAX_PARTS] {
            std::array::from_fn(|position| version.part(position))
        };
        padded(self).cmp(&padded(other))
    }

    /// The first later version that has `length` parts.
    pub fn next(&self, length: usize) -> SystemVersion {
        let part = |at: usize| self.part(at).saturating_add(u32::from(at + 1 == length));
        SystemVersion::from_parts((0..length).map(part).collect())
    }

    /// A somewhat earlier version.
    pub fn earlier(&self) -> Option<SystemVersion> {
        let last = self.parts.iter().rposition(|&part| part > 0)?;
        let mut parts = self.parts[..=last].to_vec();
        parts[last] -= 1;
        Some(SystemVersion::from_parts(parts))
    }
}

impl fmt::Display for SystemVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// One version, or comparisons that must all hold: `12`, `>=12, <15`.
#[derive(Clone, Debug)]
pub struct VersionRange(Vec<(&'static [Ordering], SystemVersion)>);

const OPERATORS: [(&str, &[Ordering]); 6] = [
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("<=", &[Ordering::Less, Ordering::Equal]),
    (">", &[Ordering::Greater]),
    ("<", &[Ordering::Less]),
    ("=", &[Ordering::Equal]),
    ("", &[Ordering::Equal]),
];

impl VersionRange {
    pub fn parse(text: &str) -> Result<VersionRange, String> {
        let comparison = |part: &str| {
            let (accepted, number) = (OPERATORS.iter())
                .find_map(|&(sign, accepted)| Some((accepted, part.trim().strip_prefix(sign)?)))
                .unwrap_or((&[], part));
            Ok((accepted, SystemVersion::parse(number.trim())?))
        };
        let range = VersionRange(text.split(',').map(comparison).collect::<Result<_, String>>()?);
        if range.overlaps(&range) {
            Ok(range)
        } else {
            Err(format!("the range `{text}` is empty: no version is in it"))
        }
    }

    pub fn contains(&self, version: &SystemVersion) -> bool {
        self.0.iter().all(|(accepted, bound)| accepted.contains(&version.compare(bound)))
    }

    pub fn bounds(&self) -> impl Iterator<Item = &SystemVersion> {
        self.0.iter().map(|(_, bound)| bound)
    }

    pub fn overlaps(&self, other: &VersionRange) -> bool {
        self.sample_versions(other)
            .any(|version| self.contains(&version) && other.contains(&version))
    }

    pub fn is_within(&self, other: &VersionRange) -> bool {
        self.sample_versions(other)
            .all(|version| !self.contains(&version) || other.contains(&version))
    }

    /// A version from every stretch that the bounds of both ranges mark off.
    fn sample_versions<'a>(
        &'a self,
        other: &'a VersionRange,
    ) -> impl Iterator<Item = SystemVersion> {
        (self.bounds().chain(other.bounds()))
            .flat_map(|bound| [bound.clone(), bound.next(MAX_PARTS)])
            .chain([SystemVersion::from_parts(vec![0])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(text: &str) -> VersionRange {
        VersionRange::parse(text).unwrap()
    }

    #[test]
    fn versions_compare_as_numbers() {
        let holds = |text, version| range(text).contains(&SystemVersion::parse(version).unwrap());
        assert!(holds(">=2.9", "2.28"));
        assert!(holds("10.12", "10.12.0"));
        assert!(!holds(">=12, <15", "15"));
        assert!(holds("> 12 , <= 15", "15"));
    }

    #[test]
    fn ranges_nest_and_exclude() {
        assert!(range("13").is_within(&range(">=12, <15")));
        assert!(!range(">=12").is_within(&range(">=12, <15")));
        assert!(!range("<12").overlaps(&range(">=12")));
        assert!(range("<=12").overlaps(&range(">=12")));
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "x", "12.", "+1", "1.2.3.4.5", "99999999999", "^12", ">=12,", "12 13"] {
            assert!(VersionRange::parse(text).unwrap_err().contains("not a version"), "{text}");
        }
        for text in [">=15, <12", ">12, <12", "<0", "12, 13"] {
            assert!(VersionRange::parse(text).unwrap_err().contains("empty"), "{text}");
        }
    }
}
