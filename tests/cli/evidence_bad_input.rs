//! A source that cannot be read is unknown: it never fails the run, and proves nothing.

use crate::support::{Project, WINDOWS};

fn with_leaves(count: usize) -> Project {
    let packages: String = (0..count).map(|it| format!("-- pkg leaf{it} --\n")).collect();
    let dependencies: String = (0..count).map(|it| format!("@leaf{it}\n")).collect();
    Project::new(&format!("{packages}-- pkg app --\n[dependencies]\n{dependencies}"))
}

#[test]
fn an_unreadable_module_may_define_anything() {
    let deep = "(".repeat(100_000) + &")".repeat(100_000);
    let modules: [(Option<Vec<u8>>, &str); 8] = [
        (None, "it does not exist"),
        (Some(b"\xff\xfe".into()), "it is not UTF-8"),
        (Some(deep.into()), "it is nested too deeply"),
        (Some(vec![b' '; 17 << 20]), "it is larger than 16 MiB"),
        (Some(b"fn f() {".into()), "its brackets do not pair up"),
        (Some(b"pub newer thing {}".into()), "this is not an item that can be read"),
        (Some(b"include!(\"imp.rs\");".into()), "it is a module of itself"),
        (Some(b"macro_rules! m { () => { m!(); m!(); } } m!();".into()), "`m!` was not expanded"),
    ];
    let project = with_leaves(modules.len());
    for (number, (module, _)) in modules.iter().enumerate() {
        let root = "mod imp;\nuse imp::*;\n#[cfg(unix)] fn go() {}\npub fn run() { go() }";
        project.write(&format!("../leaf{number}/src/lib.rs"), root);
        module.iter().for_each(|text| project.write(&format!("../leaf{number}/src/imp.rs"), text));
    }
    let check = format!("check-targets --target {WINDOWS}");
    project.run(&check).exits(0).never_says("Unknown");
    let verbose = project.run(&format!("{check} -v"));
    for (_, reason) in modules {
        verbose.exits(0).says(reason);
    }
}

#[test]
fn long_chains_do_not_overflow_the_stack() {
    let aliases: String = (0..5000).map(|it| format!("use self::a{} as a{it};", it + 1)).collect();
    let globs: String = (0..60).map(|it| format!("use g{it}::*;")).collect();
    let sources = [
        format!("{aliases} fn f() {{ a0::f() }}"),
        format!("{globs} fn f() {{ g() }}"),
        format!("fn f() {{ {}x; }}", "!&|a| ".repeat(20_000)),
        format!("fn f() {{ {} }}", "#[cfg(all())] a < ".repeat(3000)),
        format!("type T = {}u8;", "Box<A, ".repeat(20_000)),
        "macro_rules! m { ($($t:tt)*) => { m!(($($t)*) $($t)*); } } m!(a);".to_owned(),
    ];
    let project = with_leaves(sources.len() + 1);
    for (number, source) in sources.iter().enumerate() {
        project.write(&format!("../leaf{number}/src/lib.rs"), source);
    }
    let script = format!(
        "fn main() {{ main(); main(); let a = {}true; {} }}",
        "!".repeat(20_000),
        "if a {} else ".repeat(2000)
    );
    project.write(&format!("../leaf{}/build.rs", sources.len()), script);
    project.run(&format!("check-targets --target {WINDOWS}")).exits(0);
}

#[test]
fn mangled_sources_never_crash_the_walk() {
    let samples = [
        include_str!("evidence_rules/names.txt"),
        include_str!("evidence_rules/macros.txt"),
        include_str!("evidence_rules/platforms.txt"),
        include_str!("evidence_rules/scripts.txt"),
        include_str!("evidence_rules/bare_metal.txt"),
    ];
    let files = samples.iter().flat_map(|it| it.split("=== ")).flat_map(|it| it.split("--- "));
    let files: Vec<&str> = files.filter_map(|it| Some(it.split_once('\n')?.1)).collect();
    let project = with_leaves(200);
    let mut random = fastrand::Rng::with_seed(1);
    for number in 0..200 {
        let library: String = (0..8).map(|_| mangled(&files, "", &mut random)).collect();
        project.write(&format!("../leaf{number}/src/lib.rs"), library);
        project
            .write(&format!("../leaf{number}/build.rs"), mangled(&files, "fn main", &mut random));
    }
    let run =
        project.json(&format!("check-targets --target {WINDOWS} --target thumbv6m-none-eabi -v"));
    run.exits(1).never_says("panicked").finds("code=unsupported-dependency");
}

/// A sample with a few of its words swapped for others. Its brackets still pair up.
fn mangled(files: &[&str], containing: &str, random: &mut fastrand::Rng) -> String {
    const PIECES: &str = "# ! $ :: < > | || , ; = => . .. * & ? : _ () {} [] é 'a 1. \"s\" fn mod use let if \
        else for match impl pub self super crate as macro_rules extern const cfg cfg_attr $crate r#fn #[] #![]";
    let pieces: Vec<&str> = PIECES.split(' ').collect();
    let fitting: Vec<&&str> = files.iter().filter(|it| it.contains(containing)).collect();
    let words =
        fitting[random.usize(..fitting.len())].split_inclusive(|it: char| !it.is_alphanumeric());
    let mut text = String::new();
    for word in words {
        if random.u8(..25) == 0 {
            text += &format!(" {} ", pieces[random.usize(..pieces.len())]);
        }
        if word.contains(['(', ')', '[', ']', '{', '}', '"', '\n']) || random.u8(..25) > 0 {
            text += word;
        }
    }
    text
}
