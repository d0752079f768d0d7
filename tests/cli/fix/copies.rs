//! A trial sees what the real build sees.

use super::{PIPES, fix_all};
use crate::support::{NIGHTLY, Project, WINDOWS};

#[cfg(unix)]
#[test]
fn a_trial_sees_the_files_beside_the_workspace() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @dice
        -- file proto/api.txt --
        -- file app/build.rs --
        fn main() { std::fs::read("../proto/api.txt").unwrap(); }
        -- pkg dice --
        [features]
        native = []
        -- file dice/src/lib.rs --
        #[cfg(not(feature = "native"))]
        compile_error!("turn on the feature native");"#,
    );
    fix_all(&project, "--compile --target host-tuple");
}

#[test]
fn a_trial_follows_a_patch_in_cargos_config_into_the_copy() {
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\nmembers = ['wire']\n[dependencies]\nwire = '0.1'\n@pipes\n\
         -- pkg app/wire --\n-- file app/.cargo/config.toml --\npatch.crates-io.wire.path = 'wire'\n{PIPES}"
    ));
    fix_all(&project, &format!("--target {WINDOWS}"));
}

#[test]
fn a_trial_starts_from_a_moved_lock_and_leaves_it_alone() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@pipes\n-- file app/.cargo/config.toml --\n\
         resolver.lockfile-path = 'locks/Cargo.lock'\nunstable.lockfile-path = true\n{PIPES}"
    ));
    let check = format!("check-targets --target {WINDOWS}");
    project.run_with(NIGHTLY, &check).exits(1).says("worked in a trial");
    let lock = project.read("locks/Cargo.lock");
    project.run_with(NIGHTLY, &format!("{check} --fix --locked")).exits(0);
    assert_eq!(project.read("locks/Cargo.lock"), lock);
    assert!(!project.app().join("Cargo.lock").exists());
}
