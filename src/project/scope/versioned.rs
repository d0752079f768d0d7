//! What tells a build its target's version.

use anyhow::{Result, bail};
use cargo_metadata::semver;

use super::SureScope;
use crate::project::platform::{SystemVersion, TargetVariant, VERSION_KEYS};

pub type Environment = Vec<(String, String)>;

const DEPLOYMENT_VARIABLES: [(&str, &str); 5] = [
    ("macos", "MACOSX_DEPLOYMENT_TARGET"),
    ("ios", "IPHONEOS_DEPLOYMENT_TARGET"),
    ("tvos", "TVOS_DEPLOYMENT_TARGET"),
    ("watchos", "WATCHOS_DEPLOYMENT_TARGET"),
    ("visionos", "XROS_DEPLOYMENT_TARGET"),
];

/// From this release on, `libc` reads a cfg in place of a variable.
const LIBC_WITH_CFG: semver::Version = semver::Version::new(0, 2, 187);

impl SureScope {
    /// The variables and the rustflags. There are none for a target without a version.
    pub fn version_settings(&self, target: &TargetVariant) -> Result<(Environment, Vec<String>)> {
        let (mut environment, mut flags) = (Environment::new(), Vec::new());
        let (Some(scheme), Some(version)) = (target.spec.scheme, target.version()) else {
            return Ok((environment, flags));
        };
        for name in VERSION_KEYS {
            let value = if name == scheme.key { version.as_str() } else { "" };
            if !["", value].contains(&target.value(name)) {
                bail!(
                    "the rustflags set `{name} = \"{}\"`, and the target is {}",
                    target.value(name),
                    target.name()
                );
            }
            environment.push((name.to_uppercase(), value.to_owned()));
            flags.extend(set_cfg(name, value));
        }
        let os = target.value("target_os");
        let variable = DEPLOYMENT_VARIABLES.iter().find(|(system, _)| *system == os);
        environment.extend(variable.map(|(_, name)| ((*name).to_owned(), version.to_string())));
        if os == "freebsd" {
            tell_libc(self, version, &mut environment, &mut flags);
        }
        Ok((environment, flags))
    }
}

/// Each spelling is set only for a `libc` that reads it: the newer ones warn about the older.
fn tell_libc(
    scope: &SureScope,
    version: &SystemVersion,
    environment: &mut Environment,
    flags: &mut Vec<String>,
) {
    for libc in scope.graph.packages.iter().filter(|package| package.name == "libc") {
        if libc.version >= LIBC_WITH_CFG {
            flags.extend(set_cfg("libc_unstable_freebsd_version", version.as_str()));
        } else {
            environment
                .push(("RUST_LIBC_UNSTABLE_FREEBSD_VERSION".to_owned(), version.to_string()));
        }
    }
}

fn set_cfg(name: &str, value: &str) -> [String; 2] {
    [format!("--cfg={name}=\"{value}\""), format!("--check-cfg=cfg({name},values(any()))")]
}
