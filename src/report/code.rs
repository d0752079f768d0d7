//! The finding codes. Each has a section in `docs/codes.md`.

use super::Level;

macro_rules! codes {
    ($($variant:ident $name:literal $level:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub enum Code {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Code::$variant => $name,)*
                }
            }

            pub fn default_level(self) -> Level {
                match self {
                    $(Code::$variant => Level::$level,)*
                }
            }
        }
    };
}

codes! {
    UnsupportedDependency "unsupported-dependency" Error,
    UnsupportedHost "unsupported-host" Error,
    UnsupportedTarget "unsupported-target" Error,
    UndefinedSymbol "undefined-symbol" Error,
    UnsupportedVersion "unsupported-version" Error,
    UnreachableTable "unreachable-table" Warning,
    UnknownTarget "unknown-target" Warning,
    UnusedOverride "unused-override" Warning,
    UndeclaredTargets "undeclared-targets" Warning,
    UncheckedMember "unchecked-member" Warning,
    UnreadableDeclaration "unreadable-declaration" Warning,
    EmptyDependency "empty-dependency" Note,
    NeedsSiblingFeature "needs-sibling-feature" Warning,
    UnverifiedBuild "unverified-build" Error,
    CompilerWarning "compiler-warning" Warning,
    BuildScriptWarning "build-script-warning" Note,
    UnsupportedAtRunTime "unsupported-at-run-time" Warning,
    StaleView "stale-view" Error,
    IgnoredFiles "ignored-files" Warning,
    InvalidChain "invalid-chain" Error,
    InvalidJson "invalid-json" Error,
    DuplicateKey "duplicate-key" Error,
    MissingVersion "missing-version" Error,
    MalformedTag "malformed-tag" Error,
    UnknownVersion "unknown-version" Error,
    SchemaMismatch "schema-mismatch" Error,
    MigrationFailed "migration-failed" Error,
    RejectedByType "rejected-by-type" Error,
    UnstableRecord "unstable-record" Error,
    TypeDisagrees "type-disagrees" Error,
    UnexpectedResult "unexpected-result" Error,
    UnexpectedAccept "unexpected-accept" Error,
    NoFixtures "no-fixtures" Error,
    BreakingChange "breaking-change" Error,
    ChangedVersion "changed-version" Warning,
    BreaksRollback "breaks-rollback" Warning,
    NewChain "new-chain" Warning,
    NotCompared "not-compared" Warning,
    UncoveredVersion "uncovered-version" Warning,
    UncoveredField "uncovered-field" Warning,
    LossyRoundTrip "lossy-round-trip" Warning,
    UncheckedRecord "unchecked-record" Warning,
    DroppedField "dropped-field" Error,
}

const MANUAL: &str = include_str!("../../docs/codes.md");

impl Code {
    /// The code of this name, or a message that offers the likely one.
    pub fn named(name: &str) -> Result<Code, String> {
        Code::ALL.iter().copied().find(|code| code.name() == name).ok_or_else(|| {
            let hint = super::text::did_you_mean(name, Code::ALL.iter().map(|code| code.name()));
            format!("no finding code is named `{name}`{hint}")
        })
    }

    /// This code's section of the manual, without its heading.
    pub fn explanation(self) -> &'static str {
        let heading = format!("\n### {}\n", self.name());
        let section = MANUAL.split_once(&heading).map_or("", |(_, rest)| rest);
        section.split("\n##").next().unwrap_or_default().trim()
    }
}
