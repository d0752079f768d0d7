//! The catalogue against rustc, and the set rules against brute force and real targets.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use cargo_platform::{Cfg, CfgExpr, Platform};
use fastrand::Rng;
use rayon::prelude::*;

use super::catalogue::{is_default, is_derived};
use super::flatten::expression_of;
use super::version::VersionRange;
use super::*;
use crate::project::platform::variant::VariantVersion;
use crate::report::{Shell, Verbosity};

static RUSTC: LazyLock<Rustc> = LazyLock::new(|| {
    let shell = Shell { verbosity: Verbosity::Quiet, color: anstream::ColorChoice::Never };
    Rustc::new(RustcCommand::default(), shell).unwrap()
});
pub(super) static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| RUSTC.catalogue().unwrap());

fn universe(conditions: &[Platform]) -> TargetUniverse {
    let (options, none) = (UniverseOptions::default(), TargetSet::default());
    let builder =
        UniverseBuilder::new(&RUSTC, CATALOGUE.clone(), &options, conditions.iter().collect());
    builder.unwrap().finish(none)
}

fn random_cfg(random: &mut Rng, atoms: &[&str], depth: usize) -> CfgExpr {
    let parts = |random: &mut Rng| {
        (0..random.usize(..4)).map(|_| random_cfg(random, atoms, depth - 1)).collect()
    };
    match random.usize(..if depth == 0 { 1 } else { 5 }) {
        0 | 1 => random.choice(atoms).unwrap().parse().unwrap(),
        2 => CfgExpr::Not(Box::new(random_cfg(random, atoms, depth - 1))),
        3 => CfgExpr::All(parts(random)),
        _ => CfgExpr::Any(parts(random)),
    }
}

fn platform_of(term: &Term) -> Platform {
    match term {
        Term::Triple(name) => Platform::Name(name.clone()),
        Term::All(all) => Platform::Cfg(expression_of(all)),
    }
}

#[test]
fn the_catalogue_agrees_with_rustc_on_every_target() {
    let list = std::process::Command::new("rustc").args(["--print", "target-list"]).output();
    assert!(CATALOGUE.names().eq(String::from_utf8(list.unwrap().stdout).unwrap().lines()));
    let printed: Vec<_> = Vec::from_iter(CATALOGUE.specs())
        .par_iter()
        .map(|spec| RUSTC.cfgs(spec, &[]).unwrap())
        .collect();
    assert!(CATALOGUE.specs().filter(|spec| spec.metadata.tier.is_some()).count() > 200);
    for (derived, exact) in CATALOGUE.specs().zip(printed) {
        let settled =
            |&(key, value): &(&str, Option<&str>)| is_derived(key, value) || is_default(key, value);
        let ours: BTreeSet<_> = derived.cfgs.iter().collect();
        assert_eq!(ours, exact.iter().filter(settled).collect(), "{}", derived.name);
        // What is not derived must be something that rustc is asked about when it matters.
        let target = TargetVariant::new(
            derived.clone(),
            variant::VariantVersion::Any,
            Vec::new(),
            variant::CompilerTraits { is_nightly: RUSTC.is_nightly(), ..Default::default() },
        );
        for (key, value) in exact.iter().filter(|cfg| !settled(cfg)) {
            assert!(target.needs_rustc(key, value), "{key} on {}", derived.name);
        }
    }
}

#[test]
fn the_rules_agree_with_brute_force() {
    let atoms = [
        r#"target_os = "a""#,
        r#"target_os = "b""#,
        r#"target_feature = "x""#,
        r#"target_feature = "y""#,
        "unix",
    ];
    let cfgs: Vec<Cfg> = atoms.iter().map(|atom| atom.parse().unwrap()).collect();
    // Every way to set the atoms, except two systems at once.
    let worlds: Vec<Vec<Cfg>> = (0..32_usize)
        .filter(|bits| bits & 3 != 3)
        .map(|bits| (0..5).filter(|at| bits >> at & 1 == 1).map(|at| cfgs[at].clone()).collect())
        .collect();
    let models = |condition: &Platform| -> BTreeSet<usize> {
        (0..worlds.len()).filter(|&at| condition.matches("", &worlds[at])).collect()
    };
    let (universe, mut random) = (universe(&[]), Rng::with_seed(2));
    let mut proofs = [0, 0];
    for _ in 0..1500 {
        let [a, b] = [(); 2].map(|()| Platform::Cfg(random_cfg(&mut random, &atoms, 3)));
        let [ours, theirs] = [&a, &b].map(|condition| flatten(condition).unwrap());
        let flat: BTreeSet<usize> =
            ours.iter().flat_map(|term| models(&platform_of(term))).collect();
        assert_eq!(flat, models(&a), "flattening changed {a}");
        for term in &ours {
            let holds = models(&platform_of(term));
            if universe.is_within(term, &theirs) == Some(true) {
                assert!(holds.is_subset(&models(&b)), "{term} is not within {b}");
                proofs[0] += 1;
            }
            for other in &theirs {
                let also = models(&platform_of(other));
                let exclusive = universe.are_exclusive(term, other);
                proofs[1] += usize::from(exclusive);
                // For terms that can hold at all, the rule is complete as well as sound.
                let is_vacuous = holds.is_empty() || also.is_empty();
                assert!(is_vacuous || exclusive == holds.is_disjoint(&also), "{term} and {other}");
            }
        }
    }
    assert!(proofs.iter().all(|&count| count > 200), "{proofs:?}");
}

#[test]
fn whatever_the_rules_prove_holds_for_real_targets() {
    let atoms = [
        "unix",
        "windows",
        r#"target_os = "linux""#,
        r#"target_os = "freebsd""#,
        r#"target_arch = "x86_64""#,
        r#"target_arch = "wasm32""#,
        r#"target_env = "gnu""#,
        r#"target_env = """#,
        r#"target_abi = "eabihf""#,
        r#"target_vendor = "apple""#,
        r#"target_endian = "big""#,
        r#"target_pointer_width = "32""#,
        r#"target_pointer_width = "64""#,
        r#"target_family = "wasm""#,
        r#"target_family = "unix""#,
        r#"target_has_atomic = "32""#,
        r#"target_has_atomic = "64""#,
        r#"target_os_version = "12""#,
        r#"target_os_version = """#,
        r#"target_os_version = ">=12, <15""#,
        r#"target_os_version = "<12""#,
        r#"target_env_version = ">=2.28""#,
        r#"target_env_version = ">=2.9""#,
    ];
    let names = [
        "x86_64-unknown-freebsd",
        "x86_64-unknown-freebsd12",
        "x86_64-unknown-linux-gnu.2.17",
        "wasm32-wasip1",
    ];
    let mut all: Vec<Platform> =
        atoms.iter().map(|atom| format!("cfg({atom})").parse().unwrap()).collect();
    all.extend(names.map(|name| name.parse().unwrap()));
    let (universe, mut random) = (universe(&all), Rng::with_seed(3));
    let real = |term: &Term| {
        universe.supported(&[TargetEntry { platform: platform_of(term), location: None }]).surely
    };
    let mut proofs = [0, 0];
    for _ in 0..500 {
        let [ours, theirs] = [(); 2].map(|()| {
            let terms = match random.usize(..4) {
                0 => flatten(&random.choice(names).unwrap().parse().unwrap()),
                _ => flatten(&Platform::Cfg(random_cfg(&mut random, &atoms, 2))),
            };
            terms.unwrap().into_iter().map(|term| (real(&term), term)).collect::<Vec<_>>()
        });
        for ((set, term), (other_set, other)) in
            ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b)))
        {
            if universe.is_within(term, std::slice::from_ref(other)) == Some(true) {
                assert!(set.is_subset(other_set), "{term} is not within {other}");
                proofs[0] += 1;
            }
            if universe.are_exclusive(term, other) {
                assert!(!set.intersects(other_set), "{term} meets {other}");
                proofs[1] += 1;
            }
        }
    }
    assert!(proofs.iter().all(|&count| count > 30), "{proofs:?}");
}

#[test]
fn every_built_in_name_parses_as_itself() {
    for name in CATALOGUE.names() {
        let named = CATALOGUE.resolve(name).unwrap().unwrap();
        assert_eq!((named.spec.name.as_str(), named.version), (name, None));
    }
}

#[test]
fn every_versioned_name_that_is_written_reads_back() {
    for spec in CATALOGUE.specs() {
        for (scheme, text) in
            spec.scheme.into_iter().flat_map(|scheme| [(scheme, "21"), (scheme, "2.17")])
        {
            let all = scheme.representatives([SystemVersion::parse(text).unwrap()].iter());
            let VariantVersion::Exact(version) = &all[1] else { panic!("{all:?}") };
            let name = scheme.spell(&spec.name, version);
            let named = CATALOGUE.resolve(&name).unwrap().unwrap_or_else(|| panic!("{name}"));
            assert_eq!(
                (&named.spec.name, named.version),
                (&spec.name, Some((scheme.key, version.clone())))
            );
        }
    }
}

#[test]
fn mangled_names_and_ranges_never_panic() {
    let pieces = [
        "-",
        ".",
        "0",
        "12",
        "4294967296",
        "é",
        ">=",
        "<",
        ",",
        " ",
        "darwin",
        "macosx",
        "gnu",
        "cfg(",
        ")",
        "\"",
    ];
    let names: Vec<&str> =
        CATALOGUE.names().chain([">=12, <15", "2.17", "cfg(target_os_version = \"1\")"]).collect();
    let mut random = Rng::with_seed(4);
    let mut accepted = 0;
    for round in 0..30_000 {
        let mut text = names[if round % 2 == 0 {
            random.usize(..names.len())
        } else {
            names.len() - random.usize(1..4)
        }]
        .to_owned();
        for _ in 0..random.usize(1..4) {
            let at = text.floor_char_boundary(random.usize(..text.len() + 8));
            let end = text.ceil_char_boundary(at + random.usize(..2));
            text.replace_range(at..end, random.choice(pieces).unwrap());
        }
        if let Ok(Some(ResolvedName { spec, version: Some((_, version)) })) =
            CATALOGUE.resolve(&text)
        {
            assert!(
                spec.scheme
                    .unwrap()
                    .representatives(std::iter::once(&version))
                    .contains(&VariantVersion::Exact(version))
            );
            accepted += 1;
        }
        if let Ok(range) = VersionRange::parse(&text) {
            assert!(range.is_within(&range) && range.overlaps(&range), "{text}");
        }
        if let Ok(entry) = TargetEntry::parse(&text, None) {
            assert_eq!(
                TargetEntry::parse(&entry.to_string(), None).unwrap().platform,
                entry.platform
            );
        }
    }
    assert!(accepted > 20, "{accepted}");
}
