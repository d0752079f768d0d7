//! The environment that gives a build its target's version and its declared rustflags.

use anyhow::Result;

use crate::project::platform::{Rustflags, TargetVariant};
use crate::project::scope::{Environment, SureScope};

/// Empty for a plain triple with no `declared` rustflags, where any new flag would make Cargo
/// rebuild everything.
pub fn environment(
    target: &TargetVariant,
    declared: &[String],
    scope: &SureScope,
    rustdocflags: &Rustflags,
) -> Result<Environment> {
    let (mut environment, version_flags) = scope.version_settings(target)?;
    let flags = [declared, &version_flags].concat();
    if flags.is_empty() {
        return Ok(environment);
    }
    // These two variables outrank every other source, so the user's flags go into them too.
    let for_rustdoc = rustdocflags
        .for_target(target.triple(), |condition| target.matches(condition) == Some(true));
    for (name, own) in [("RUSTFLAGS", &target.flags), ("RUSTDOCFLAGS", &for_rustdoc)] {
        environment
            .push((format!("CARGO_ENCODED_{name}"), [&own[..], &flags].concat().join("\x1f")));
    }
    Ok(environment)
}
