//! What `chain!` declares. Its compile errors are in `consumer`.

use cargo_safe::{ErrorKind, Kind, Profile, Versioned, chain, testing, to_string};
use serde::{Deserialize, Serialize};

use crate::support::read;

/// The version `N` of a format whose steps count themselves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Step<const N: i32> {
    steps: u8,
}

macro_rules! steps {
    ($($from:literal $to:literal),+) => {$(
        impl From<Step<$from>> for Step<$to> {
            fn from(old: Step<$from>) -> Self {
                Self { steps: old.steps + 1 }
            }
        }
    )+};
}

chain! {
    untagged => Step<0>,
    #[reverse] -7 | 70 => Step<1>,
    2 | 20 | 21 => Step<2>
}
steps!(0 1, 1 2, 2 1);

#[test]
fn a_declaration_links_the_types_in_order() {
    assert_eq!([Step::<0>::VERSION, Step::<1>::VERSION], [None, Some(-7)]);
    assert_eq!(Profile::of::<Step<0>>().kind(), Kind::Base);
    assert_eq!(Profile::of::<Step<1>>().kind(), Kind::ExtendedExtension);
    assert_eq!(
        Profile::of::<Step<2>>().to_string(),
        "Step<2> writes version 2 and reads untagged (Step<0>), -7 or 70 (Step<1>), 2 or 20 or 21 (Step<2>)"
    );
    testing::assert_migrates::<Step<2>>(Step::<1> { steps: 0 });
    testing::assert_reverse_migrates::<Step<1>>(Step::<2> { steps: 0 });
}

#[test]
fn an_alias_is_read_and_never_written() {
    for (version, steps) in [(-7, 1), (70, 1), (2, 0), (21, 0)] {
        assert!(Profile::of::<Step<2>>().reads(Some(version)));
        for json in [
            format!(r#"{{"!v":{version},"steps":0}}"#),
            format!(r#"{{"steps":0,"!v":{version}}}"#),
            format!(r#"{{"~d":{{"steps":0}},"~v":{version}}}"#),
        ] {
            let read: Step<2> = read(&json).unwrap();
            assert_eq!(to_string(&read).unwrap(), format!(r#"{{"!v":2,"steps":{steps}}}"#));
        }
    }
    assert_eq!(read::<Step<1>>(r#"{"!v":20,"steps":0}"#).unwrap().steps, 1);
    let error = read::<Step<0>>(r#"{"!v":70,"steps":0}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::UnknownVersion);
}

macro_rules! long_chain {
    ($($from:literal $to:literal)+) => {
        chain! { tag = "v"; 100 => Step<100>, $($to => Step<$to>),+ }
        steps!($($from $to),+);
    };
}

long_chain! {
    100 101 101 102 102 103 103 104 104 105 105 106 106 107 107 108 108 109 109 110
    110 111 111 112 112 113 113 114 114 115 115 116 116 117 117 118 118 119 119 120
    120 121 121 122 122 123 123 124 124 125 125 126 126 127 127 128 128 129 129 130
    130 131 131 132 132 133 133 134 134 135 135 136 136 137 137 138 138 139 139 140
    140 141 141 142 142 143 143 144 144 145 145 146 146 147 147 148 148 149 149 150
    150 151 151 152 152 153 153 154 154 155 155 156 156 157 157 158 158 159 159 160
}

#[test]
fn a_long_chain_stays_within_the_limits_of_the_compiler() {
    assert_eq!(cargo_safe::from_str::<Step<160>>(r#"{"steps":0,"v":100}"#).unwrap().steps, 60);
}
