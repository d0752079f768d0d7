//! `migrate-json --in-place`: each file ends wholly old or wholly new.

use std::fs;

use super::{Chains as _, RENAME, chain, step, utf16};
use crate::support::Project;

const OLD: &str = "{\"!v\": 0, \"a\": \"é\"}\r\n";
const NEW: &str = "{\"!v\": 1, \"b\": \"é\"}\r\n";

fn holding(text: impl AsRef<[u8]>) -> Project {
    let project = chain(RENAME, "");
    project.write("c.jsonl", text);
    project
}

/// The sizes of the temporary files in the project.
fn temporaries(project: &Project) -> Vec<u64> {
    let entries = fs::read_dir(project.app()).unwrap().flatten();
    let temporary = entries.filter(|entry| entry.file_name().to_string_lossy().ends_with(".tmp"));
    temporary.filter_map(|entry| Some(entry.metadata().ok()?.len())).collect()
}

#[test]
fn a_bad_record_leaves_its_file_and_no_other() {
    let text = OLD.repeat(20_000) + "{\"!v\": 5}\n";
    let project = holding(&text);
    project.write("good.jsonl", OLD);
    let run = project.migrate("--in-place c.jsonl good.jsonl");
    assert_eq!(run.exits(1).says("c.jsonl:20001").says("left as it was").stdout, "");
    assert!(project.read("c.jsonl") == text);
    assert_eq!(project.read("good.jsonl"), NEW);
    assert_eq!(temporaries(&project), [0; 0]);
}

#[test]
fn a_file_that_is_current_is_not_touched() {
    let project = holding("{ \"!v\" : 1.0 }");
    let modified = || fs::metadata(project.app().join("c.jsonl")).unwrap().modified().unwrap();
    let before = modified();
    project.migrate("--in-place c.jsonl").exits(0).says("replaced 0 of 1 file");
    assert_eq!((modified(), project.read("c.jsonl").as_str()), (before, "{ \"!v\" : 1.0 }"));
}

#[test]
fn the_encoding_and_a_long_current_start_are_kept() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| format!("\u{feff}{text}").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    for encode in encodings {
        let project = holding(encode(&(NEW.repeat(10_000) + OLD + NEW.trim_end())));
        project.migrate("--in-place c.jsonl").exits(0);
        let written = fs::read(project.app().join("c.jsonl")).unwrap();
        assert!(written == encode(NEW.repeat(10_002).trim_end()));
    }
}

#[test]
fn a_kill_part_way_loses_nothing() {
    let text = OLD.repeat(400_000);
    let project = holding(&text);
    let mut child =
        project.command("migrate-json --chains chains.toml --in-place c.jsonl").spawn().unwrap();
    while !temporaries(&project).iter().any(|&bytes| bytes > 0) {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be killed");
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(project.read("c.jsonl") == text);
    project.write("c.jsonl", OLD);
    project.migrate("--in-place c.jsonl").exits(0);
}

#[test]
fn a_file_that_grows_meanwhile_is_left_to_its_writer() {
    use std::io::Write as _;
    let project = holding(OLD.repeat(100_000));
    let run = std::thread::scope(|scope| {
        let run = scope.spawn(|| project.migrate("--in-place c.jsonl"));
        while temporaries(&project).is_empty() {
            assert!(!run.is_finished());
        }
        let mut file =
            fs::File::options().append(true).open(project.app().join("c.jsonl")).unwrap();
        file.write_all(OLD.as_bytes()).unwrap();
        run.join().unwrap()
    });
    run.exits(2).says("changed while it was being migrated");
    assert!(project.read("c.jsonl") == OLD.repeat(100_001));
}

#[test]
fn standard_input_cannot_be_replaced() {
    holding("").pipe("migrate-json --in-place", OLD).exits(2).says("needs files");
}

const MISTYPED: &str = "{id, mail: .emial}";
const USER: &str = r#"{"!v": 0, "id": 1, "email": "ab@example.com"}"#;

fn has_original(project: &Project, file: &str) -> bool {
    project.app().join(format!("{file}.orig")).exists()
}

#[test]
fn every_original_is_kept_and_never_over_another_file() {
    let project = holding(OLD);
    for file in ["second.jsonl", "third.jsonl"] {
        project.write(file, OLD);
    }
    project.write("second.jsonl.orig", "mine");
    let run = project.migrate("--in-place c.jsonl second.jsonl");
    run.exits(0).says("`second.jsonl`, and kept its original as `second.jsonl.orig.2`");
    let files = ["c.jsonl", "c.jsonl.orig", "second.jsonl.orig", "second.jsonl.orig.2"];
    assert_eq!(files.map(|file| project.read(file)), [NEW, OLD, "mine", OLD]);

    project.migrate("--no-backup third.jsonl").exits(2).says("--in-place");
    project.migrate("--in-place --no-backup third.jsonl").exits(0);
    assert!(project.read("third.jsonl") == NEW && !has_original(&project, "third.jsonl"));
}

#[test]
fn a_loss_leaves_its_files_and_no_other() {
    let project = step(MISTYPED, USER);
    project.write("second.jsonl", USER);
    project.write("whole.jsonl", r#"{"!v": 0, "id": 2}"#);
    let run = project.migrate("--in-place c.jsonl whole.jsonl second.jsonl");
    run.exits(1).says("error[dropped-field]").says("c.jsonl:1:29").says("replaced 1 of 3 files");
    run.says("`second.jsonl` would lose `/email`, so it is left as it was").says(": 1 error");
    assert_eq!([project.read("c.jsonl").trim(), &project.read("second.jsonl")], [USER; 2]);
    assert!(!has_original(&project, "c.jsonl") && temporaries(&project).is_empty());
}

#[test]
fn a_flag_a_setting_or_drops_lets_a_field_go() {
    for (flags, from, to) in [
        ("--warn dropped-field", "[chains", "[chains"),
        ("", "[chains", "lints.dropped-field = 'allow'\n[chains"),
        ("--deny warnings", "version = 1", "version = 1, drops = ['/email']"),
    ] {
        let project = step(MISTYPED, USER);
        project.edit("chains.toml", from, to);
        project.migrate(&format!("--in-place c.jsonl {flags}")).exits(0);
        assert_eq!(project.read("c.jsonl"), "{\"!v\": 1, \"id\": 1, \"mail\": null}\n");
        assert_eq!(project.read("c.jsonl.orig").trim(), USER);
    }
    let project = holding("{\"!v\": 5}");
    project.migrate("--in-place --allow unknown-version c.jsonl").exits(1);
}

#[test]
fn on_standard_output_a_loss_is_a_warning() {
    let project = step(MISTYPED, USER);
    let run = project.migrate("c.jsonl");
    assert!(run.exits(0).says("warning[dropped-field]").stdout.contains("\"mail\": null"));
    assert_eq!(project.migrate("-D dropped-field c.jsonl").exits(1).stdout, run.stdout);
}

#[test]
fn a_record_goes_down_a_version_only_under_to() {
    let versions = "current = 1\nversions = [{ version = 0 },
        { version = 1, migrate = '{b: .a}', reverse = '{b}' }, { version = 2, migrate = '.' }]";
    let (project, newer) = (chain(versions, ""), "{\"!v\": 2, \"b\": 1, \"phone\": \"555\"}\n");
    project.write("c.jsonl", [OLD, newer].concat());
    project.migrate("--in-place c.jsonl").exits(0).says("1 record is newer than `c` version 1");
    assert_eq!(project.read("c.jsonl"), [NEW, newer].concat());
    project.migrate("--remove-version c.jsonl").exits(1).says("`--to`");
    project.migrate("--in-place --to 1 c.jsonl").exits(1).says("would lose `/phone`");
    project.edit("chains.toml", "reverse", "drops = ['/phone'], reverse");
    project.migrate("--in-place --to 1 c.jsonl").exits(0);
    assert_eq!(project.read("c.jsonl"), [NEW, "{\"!v\": 1, \"b\": 1}\n"].concat());
}

#[test]
fn a_loss_in_one_record_of_many_is_seen() {
    let record = |n: usize| format!(r#"{{"!v": 0, "id": "u{n}", "n": {n}, "key{n}": true}}"#);
    let records: Vec<String> = (1..6000).map(record).collect();
    for (migrate, field) in [
        (r#"if .id | endswith("5555") then del(.n) else .n += 1 end"#, "/n"),
        ("del(.key5555)", "/key5555"),
    ] {
        let run = step(migrate, &records.join("\n")).migrate("--in-place c.jsonl");
        run.exits(1).says(&format!("would lose `{field}`,")).says("c.jsonl:5555:");
    }
}

#[test]
fn a_loss_is_seen_under_an_assumed_version_and_in_a_nested_value() {
    let project = chain(
        "versions = [{ version = 0 }, { version = 1, migrate = '{pet}', nested = { '/pet' = 'pet' } }]
        [chains.pet]\nversions = [{ version = 0 }, { version = 1, migrate = '{}' }]",
        r#"{"age": 3, "pet": {"!v": 0, "legs": 4}}"#,
    );
    project.migrate("--in-place --set-version 0 c.jsonl").exits(1).says("lose `/age` and `/legs`");
}

#[test]
fn what_a_condition_leaves_out_is_no_finding_and_is_kept_all_the_same() {
    let record = r#"{"!v": 0, "old": "x", "l": [{"live": true}, {"n": 1}, {"n": 1}]}"#;
    for migrate in [".l |= map(select(.lvie))", "if .odl then .new = .old end | del(.old)"] {
        let project = step(migrate, record);
        project.migrate("--in-place c.jsonl").exits(0).never_says("dropped-field");
        assert_eq!(project.read("c.jsonl.orig").trim(), record);
    }
}

#[test]
fn a_record_that_could_not_be_checked_is_named() {
    let project =
        step("if add == 3 then . else def f: 1 + f; f end", r#"{"!v": 0, "n": 1, "m": 2}"#);
    project.audit("").exits(0).finds("code=unchecked-record level=warning line=1");
    project.migrate("--in-place -D warnings c.jsonl").exits(1).says("left as it was");
    project.migrate("--in-place c.jsonl").exits(0).says("could not be checked completely");
    assert!(has_original(&project, "c.jsonl"));
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{PermissionsExt as _, symlink};

    use super::*;

    #[test]
    fn permissions_and_symbolic_links_are_kept() {
        let project = holding(OLD);
        let file = project.app().join("c.jsonl");
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink("c.jsonl", project.app().join("link.jsonl")).unwrap();
        project.migrate("--in-place link.jsonl c.jsonl").exits(0).says("replaced 1 of");
        assert!(project.app().join("link.jsonl").is_symlink());
        assert_eq!(project.read("c.jsonl"), NEW);
        assert_eq!(fs::metadata(file).unwrap().permissions().mode() & 0o777, 0o640);
    }

    #[test]
    fn the_original_is_as_private_as_its_file() {
        let project = holding(OLD);
        let file = |name: &str| project.app().join(name);
        fs::set_permissions(file("c.jsonl"), fs::Permissions::from_mode(0o640)).unwrap();
        symlink("nowhere", file("c.jsonl.orig")).unwrap();
        project.migrate("--in-place c.jsonl").exits(0);
        assert_eq!(
            fs::metadata(file("c.jsonl.orig.2")).unwrap().permissions().mode() & 0o777,
            0o640
        );
        assert!(!file("nowhere").exists());
    }

    #[test]
    fn a_writer_that_holds_the_file_open_appends_to_the_original() {
        use std::io::Write as _;
        let project = holding(OLD);
        let mut log = fs::File::options().append(true).open(project.app().join("c.jsonl")).unwrap();
        project.migrate("--in-place c.jsonl").exits(0);
        log.write_all(OLD.as_bytes()).unwrap();
        assert_eq!([project.read("c.jsonl"), project.read("c.jsonl.orig")], [NEW, &OLD.repeat(2)]);
    }

    #[cfg(target_os = "linux")]
    #[test]
    #[ignore = "needs a file system with ACLs"]
    fn the_acl_is_kept_and_none_is_inherited() {
        use rustix::fs::{XattrFlags, getxattr, setxattr};
        const ACCESS: &str = "system.posix_acl_access";
        // The kernel's form: a version, then a kind, permissions and an id for each entry.
        let acl = |user: u32| {
            let entries = [(1_u16, 6_u16, !0), (2, 4, user), (4, 0, !0), (16, 4, !0), (32, 0, !0)];
            let bytes = entries.map(|(kind, bits, id): (u16, u16, u32)| {
                [&kind.to_le_bytes()[..], &bits.to_le_bytes(), &id.to_le_bytes()].concat()
            });
            [2_u32.to_le_bytes().to_vec(), bytes.concat()].concat()
        };
        let project = holding(OLD);
        project.write("plain.jsonl", OLD);
        setxattr(project.app().join("c.jsonl"), ACCESS, &acl(1234), XattrFlags::empty()).unwrap();
        setxattr(project.app(), "system.posix_acl_default", &acl(99), XattrFlags::empty()).unwrap();
        project.migrate("--in-place c.jsonl plain.jsonl").exits(0);
        let acl_of = |file: &str| {
            let mut value = [0; 100];
            let length = getxattr(project.app().join(file), ACCESS, &mut value[..]).ok()?;
            Some(value[..length].to_vec())
        };
        assert_eq!([acl_of("c.jsonl"), acl_of("plain.jsonl")], [Some(acl(1234)), None]);
    }

    #[test]
    #[ignore = "needs root"]
    fn the_group_is_kept_or_the_file_is_left_alone() {
        use std::os::unix::fs::{MetadataExt as _, chown};
        use std::os::unix::process::CommandExt as _;
        let project = holding(OLD);
        let (file, binary) = (project.app().join("c.jsonl"), project.app().join("cargo-safe"));
        chown(&file, Some(65534), Some(4321)).expect("only root can give a file away");
        project.finish(project.program("cp").arg(env!("CARGO_BIN_EXE_cargo-safe")).arg(&binary));
        for folder in project.app().ancestors().take(2) {
            fs::set_permissions(folder, fs::Permissions::from_mode(0o777)).unwrap();
        }
        let mut command = project.program(&binary);
        command.args(["migrate-json", "--chains=chains.toml", "--in-place", "c.jsonl"]);
        project.finish(command.uid(65534).gid(65534)).exits(2).says("group could not be kept");
        assert_eq!(project.read("c.jsonl"), OLD);
        project.migrate("--in-place c.jsonl").exits(0);
        assert_eq!(fs::metadata(file).map(|it| (it.uid(), it.gid())).unwrap(), (65534, 4321));
    }

    /// A limit on the size of files makes writes fail as a full disk does.
    #[test]
    fn a_write_that_fails_loses_nothing() {
        let text = OLD.repeat(50_000);
        let project = holding(&text);
        let script = "trap '' XFSZ; ulimit -f 500; exec \"$0\" migrate-json --chains chains.toml --in-place c.jsonl";
        let run = project.finish(project.program("sh").args([
            "-c",
            script,
            env!("CARGO_BIN_EXE_cargo-safe"),
        ]));
        run.exits(2).says("could not write").says("left as it was");
        assert!(project.read("c.jsonl") == text);
        assert_eq!(temporaries(&project), [0; 0]);
    }

    #[test]
    fn a_read_only_folder_loses_nothing() {
        use std::os::unix::fs::MetadataExt as _;
        use std::os::unix::process::CommandExt as _;
        let project = holding(OLD);
        project.write("current.jsonl", NEW);
        // Permissions do not bind root, who runs a copy of the binary as another user.
        let binary = project.app().join("cargo-safe");
        project
            .finish(project.program("cp").arg(env!("CARGO_BIN_EXE_cargo-safe")).arg(&binary))
            .exits(0);
        let set_mode = |folder: &std::path::Path, mode| {
            fs::set_permissions(folder, fs::Permissions::from_mode(mode)).unwrap()
        };
        set_mode(project.app().parent().unwrap(), 0o755);
        set_mode(&project.app(), 0o555);
        let [old, current] = ["c.jsonl", "current.jsonl"].map(|file| {
            let mut command = project.program(&binary);
            if fs::metadata(&binary).unwrap().uid() == 0 {
                command.uid(65534);
            }
            project.finish(command.args([
                "migrate-json",
                "--chains=chains.toml",
                "--in-place",
                file,
            ]))
        });
        set_mode(&project.app(), 0o755);
        old.exits(2).says("could not write");
        current.exits(0);
        assert_eq!(project.read("c.jsonl"), OLD);
    }
}

#[test]
fn records_that_lose_their_wrappers_stay_apart() {
    let project = chain("versions = [{ version = 0 }]", "");
    project.write("n.json", r#"{"~v":0,"~d":1}{"~v":0,"~d":-2}{"~v":0,"~d":true} {"~v":0,"~d":3}"#);
    project.migrate("--in-place --remove-version n.json").exits(0);
    assert_eq!(project.read("n.json"), "1 -2 true 3");
}

#[test]
fn one_record_does_not_become_a_list_of_several() {
    let versions = "versions = [{ untagged = true, reverse = '.items' }, { version = 1, migrate = '{items: .}' }]";
    let (project, record) = (chain(versions, ""), r#"{"!v":1,"items":[1,2]}"#);
    project.write("one.json", record);
    project.write("list.json", format!("[{record}]"));
    project.migrate("--in-place --to untagged one.json list.json").exits(1).says("`list = false`");
    assert_eq!(
        (project.read("one.json"), project.read("list.json")),
        (record.into(), "[[1,2]]".into())
    );
    project.edit("chains.toml", "versions", "list = false\nversions");
    project.migrate("--in-place --to untagged one.json").exits(0);
    assert_eq!(project.read("one.json"), "[1,2]");
}
