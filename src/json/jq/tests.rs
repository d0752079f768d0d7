use super::JqProgram;
use crate::json::value::parse;

fn result(code: &str, input: &str) -> String {
    let program = JqProgram::compile(code).unwrap_or_else(|error| panic!("{code}: {error:?}"));
    program
        .run(parse(input.as_bytes()).unwrap())
        .map_or_else(|problem| problem, |value| value.to_string())
}

/// Each line of the file is a program, its input and jq's output.
#[test]
fn programs_give_what_jq_gives() {
    for line in include_str!("jq_answers.tsv").lines() {
        let [code, input, answer] = line.split('\t').collect::<Vec<&str>>()[..] else {
            panic!("{line}")
        };
        let ours = result(code, input);
        assert_eq!(
            if ours.starts_with("fails") { "error" } else { &ours },
            answer,
            "{code} on {input}"
        );
    }
}

#[test]
fn numbers_keep_their_digits_until_they_are_computed_with() {
    let input = "[1.10,-0,1e400,0.1234567890123456789012,123456789012345678901234567890]";
    for code in [".", "map(tostring | tonumber)", "tojson | fromjson", "[.[] | . // 0]"] {
        assert_eq!(result(code, input), input);
    }
    assert_eq!(result(".[4] + 1", input), "123456789012345678901234567891");
}

#[test]
fn a_computed_whole_number_of_64_bits_has_no_exponent() {
    assert_eq!(result(". * 1e9 + 7", "1700000001"), "1700000001000000007");
    let edges = "[-pow(2; 63), pow(2; 63) - 1, 1e19 + 0, 1e20 + 0]";
    assert_eq!(
        result(edges, "0"),
        "[-9223372036854775808,9223372036854775807,10000000000000000000,1e20]"
    );
}

#[test]
fn the_listed_differences_from_jq_hold() {
    assert_eq!(result(r#"[index(","), rindex(",")]"#, r#""é,é,""#), "[1,3]");
    let dates = r#"["1970-01-01T02:00:00+02:00", "1970-01-01T00:00:00.5Z"]"#;
    assert_eq!(result("map(fromdate)", dates), "[0,0.5]");
    assert_eq!(result("[limit(-1; 1, 2)]", "0"), "[]");
}

#[test]
fn only_one_json_value_is_a_result() {
    assert_eq!(result("empty", "0"), "gives no value");
    assert_eq!(result("repeat(1)", "0"), "gives more than one value");
    assert_eq!(result("1, error(\"late\")", "0"), "fails: late");
    assert_eq!(result("halt_error", "0"), "halts");
    assert_eq!(result("[nan]", "0"), "gives a value that holds NaN, which is not a JSON number");
    assert!(result("reduce range(1001) as $n (.; [.])", "0").contains("deeper than the limit"));
}

#[test]
fn nothing_but_the_record_is_in_reach() {
    let programs = "env.HOME|$ENV.HOME|now|input|[inputs]|localtime|include \"a\"; .|\
                    import \"a\" as a; .|import \"a\" as $a; $a";
    for code in programs.split('|') {
        let message = JqProgram::compile(code).err().unwrap().message;
        assert!(message.contains("not available"), "{code}: {message}");
    }
}

fn random_program(random: &mut fastrand::Rng, depth: usize) -> String {
    let leaves = r#". .a .b .a.b .b[0] .c? .[-1] $x $y null false 1 -2.50 "a" "a,b" [] {a} {$x} del(.a) del(.a.b,.c)"#;
    let forms = "(# | #);(# as $x | #);(# as $y | #);(# // #);(# + #);(# * #);(# == #);(# < #);[#, #];\
        {a: #, b: #, a: #};{(#): #, c};#[#];(.a.b = #);(.c = #);map(#);has(#);split(#);join(#);\
        if # then # end;if # then # elif # then # else # end;{$y: #};(#, #)";
    if depth == 0 || random.usize(..5) == 0 {
        return format!("({})", random.choice(leaves.split(' ').collect::<Vec<&str>>()).unwrap());
    }
    let mut parts = random.choice(forms.split(';').collect::<Vec<&str>>()).unwrap().split('#');
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |code, part| code + &random_program(random, depth - 1) + part)
}

#[test]
fn the_shortcut_gives_what_jaq_gives() {
    let inputs = [
        r#"{"a": {"b": 1.0, "z": 0}, "b": ["x", null], "c": "a,b"}"#,
        r#"{"a": 1}"#,
        "[[1], {}]",
        "null",
    ];
    let (mut random, mut compared) = (fastrand::Rng::with_seed(7), 0);
    for _ in 0..400 {
        let code = format!(".a? as $x | \"b\" as $y | {}", random_program(&mut random, 3));
        let program = JqProgram::compile(&code).unwrap();
        for input in inputs.map(|text| parse(text.as_bytes()).unwrap()) {
            if let Some(direct) =
                program.fast_path.as_ref().and_then(|plain| plain.run(&input, &mut Vec::new()))
            {
                assert_eq!(
                    Ok(direct.to_string()),
                    program.interpret(input).map(|value| value.to_string()),
                    "{code}"
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 200, "{compared}");
}

#[test]
fn an_update_deletes_just_the_elements_that_it_finds() {
    assert_eq!(result("(.[] | select(. % 2 == 0)) |= empty", "[2,4,5,6]"), "[5]");
    assert_eq!(result("(.[0], .[2]) |= empty", "[0,1,2,3]"), "[1,3]");
    assert_eq!(result("(.. | nulls) |= empty", r#"[null,[null,1],{"a":null}]"#), "[[1],{}]");
}

#[test]
fn empty_matches_anchors_and_offsets_are_right_beyond_ascii() {
    assert_eq!(result(r#"gsub("b*"; "-")"#, r#""ébc""#), r#""-é--c-""#);
    assert_eq!(result(r#"gsub("^a"; "")"#, r#""aa""#), r#""a""#);
    let offsets = r#"[match("(?<=(.))b"; "g") | .offset, .captures[0].offset]"#;
    assert_eq!(result(offsets, r#""éb😀b""#), "[1,0,3,2]");
    assert_eq!(result("pick(.[2], .[0].a)", r#"[{"a":1,"b":2},3,4]"#), r#"[{"a":1},null,4]"#);
}
