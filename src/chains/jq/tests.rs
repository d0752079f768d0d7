use super::Program;
use crate::chains::json::parse;

fn result(code: &str, input: &str) -> String {
    let program = Program::compile(code).unwrap_or_else(|error| panic!("{code}: {error:?}"));
    program
        .run(parse(input.as_bytes()).unwrap())
        .map_or_else(|fault| fault, |value| value.to_string())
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
        let message = Program::compile(code).err().unwrap().message;
        assert!(message.contains("not available"), "{code}: {message}");
    }
}
