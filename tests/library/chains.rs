//! Which versions a type reads, and by which steps.

use cargo_safe::{ErrorKind, Kind, Profile, Versioned};

use crate::support::{Letter, Line, Memo, Note, Pet, PetV1, Scrap, read, versioned};

#[test]
fn every_older_version_migrates_step_by_step() {
    for (json, trail) in [
        (r#"{"scrap":"x"}"#, "x Note Line Memo Letter"),
        (r#"{"!v":5,"note":"x"}"#, "x Line Memo Letter"),
        (r#"{"note":"x","!v":5}"#, "x Line Memo Letter"),
        (r#"{"~v":-1,"~d":"x"}"#, "x Memo Letter"),
        (r#"{"~d":"x","~v":-1}"#, "x Memo Letter"),
        (r#"{"memo":"x","!v":2}"#, "x Letter"),
        (r#"{"~d":{"memo":"x"},"~v":2}"#, "x Letter"),
        (r#"{"memo":"x","!v":3}"#, "x"),
    ] {
        assert_eq!(read::<Letter>(json).unwrap().memo, trail);
    }
}

#[test]
fn the_next_version_migrates_back() {
    assert_eq!(read::<Memo>(r#"{"memo":"x","!v":3}"#).unwrap().memo, "x Memo");
    assert_eq!(read::<Scrap>(r#"{"note":"x","!v":5}"#).unwrap().scrap, "x Scrap");
}

#[test]
fn a_version_two_ahead_is_unknown() {
    let error = read::<Scrap>(r#"{"~v":-1,"~d":"x"}"#).unwrap_err();
    assert_eq!((error.kind(), error.version()), (ErrorKind::UnknownVersion, Some(-1)));
    let error = read::<Line>(r#"{"!v":2,"memo":"x"}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnknownVersion);
}

#[test]
fn an_untagged_payload_may_be_any_value() {
    #[derive(Debug, PartialEq, serde::Serialize, serde::Deserialize)]
    struct Bare(Option<Vec<u8>>);
    versioned!(Bare = None);

    assert_eq!(read::<Bare>("[1, 2]").unwrap(), Bare(Some(vec![1, 2])));
    assert_eq!(read::<Bare>("null").unwrap(), Bare(None));
    assert_eq!(cargo_safe::to_string(&Bare(Some(vec![3]))).unwrap(), "[3]");
}

#[test]
fn the_profile_lists_what_is_read_oldest_first() {
    let profile = Profile::of::<Memo>();
    assert_eq!((profile.name(), profile.version()), ("Memo", Some(2)));
    assert_eq!(
        profile.to_string(),
        "Memo writes version 2 and reads untagged (Scrap), 5 (Note), -1 (Line), 2 (Memo), 3 (Letter)"
    );
    assert!(profile.versions().all(|(version, _)| profile.reads(version)));
    assert!(!profile.reads(Some(4)));
    assert_eq!(Profile::of::<Box<Memo>>().to_string(), profile.to_string());
}

#[test]
fn neighbours_decide_the_kind() {
    assert_eq!(Profile::of::<PetV1>().kind(), Kind::Base);
    assert_eq!(Profile::of::<Pet>().kind(), Kind::Extension);
    assert_eq!(Profile::of::<Scrap>().kind(), Kind::ExtendedBase);
    assert_eq!(Profile::of::<Note>().kind(), Kind::ExtendedExtension);
}

#[test]
fn a_name_has_no_module_path_and_can_be_chosen() {
    struct Page<T>(T);
    versioned!(Page<u8> = Some(1));
    impl Versioned for Page<char> {
        const VERSION: Option<i32> = Some(1);
        type Older = ();
        type Newer = ();

        fn name() -> &'static str {
            "page of text"
        }
    }

    assert_eq!(Page::<u8>::name(), "Page<u8>");
    assert_eq!(Profile::of::<Page<char>>().name(), "page of text");
}
