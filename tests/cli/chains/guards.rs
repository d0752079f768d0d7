//! `dropped-field` and `lossy-round-trip`: what they find, and where they must stay silent.

use super::{Chains as _, chain, step};
use crate::support::Project;

fn pointers(project: &Project, code: &str) -> String {
    let findings = project.audit("-W dropped-field").exits(0).findings(&format!("code={code}"));
    findings
        .iter()
        .map(|finding| finding["pointer"].as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Each line is a migration, the members of a record, and the fields that are dropped.
fn check_dropped(table: &str) {
    for line in table.trim().lines() {
        let [migrate, members, dropped] = line.split('¦').map(str::trim).collect::<Vec<_>>()[..]
        else {
            panic!("{line}");
        };
        let project = step(migrate, &format!("{{\"!v\": 0, {members}}}"));
        assert_eq!(pointers(&project, "dropped-field"), dropped, "{line}");
    }
}

#[test]
fn a_forgotten_field_is_reported_once_at_its_outermost_place() {
    check_dropped(
        r#"
        {a}                          ¦ "a": 1, "b": {"c": [{"d": 1}]}, "e": null, "f": true ¦ /b /e /f
        del(.old)                    ¦ "a": 1, "old": "x"                           ¦ /old
        .tags = []                   ¦ "tags": ["x"]                                ¦ /tags
        {a, b: []}                   ¦ "a": 1, "b": [1]                             ¦ /b
        {t: (.s.theme // "dark")}    ¦ "s": {"theme": "x", "font": 9}               ¦ /s/font
        {name: .user.name}           ¦ "name": "x", "user": {"name": "y"}           ¦ /name
        .rows |= map({id})           ¦ "rows": [{"id": 1}, {"id": 2, "note": ""}]   ¦ /rows/*/note
        .by |= map_values({n})       ¦ "by": {"x": {"n": 1, "m": 1}, "y": {"n": 2, "m": 2}} ¦ /by/*/m
        {to, from: {zip: .from.zip}} ¦ "to": {"zip": 1, "c": 1}, "from": {"zip": 1, "c": 1} ¦ /from/c
        {name: (.name // "")}        ¦ "name": "n", "owner": {"name": "x"}, "pets": [{"name": "y"}] ¦ /owner /pets
        .s as $s | {t: $s.theme}     ¦ "s": {"theme": "x", "font": 9}               ¦ /s/font
        if .a then {x: 1} else {} end ¦ "a": true, "b": 1                           ¦ /b
        "#,
    );
}

#[test]
fn a_field_that_matters_in_any_way_is_not_reported() {
    check_dropped(
        r#"
        .                                        ¦ "a": null, "b": {}, "c": [], "d": [[{"e": 0}]] ¦
        {adult: (.age >= 18)}                    ¦ "age": 40                      ¦
        {x: (if .kind == "gold" then 1 else 0 end)} ¦ "kind": "tin"               ¦
        if .a then {x} else {y} end              ¦ "a": true, "x": 1, "y": 2      ¦
        .y as $y | if .a then {} else {$y} end   ¦ "a": true, "y": 2              ¦
        {name: (.nick // .name)}                 ¦ "nick": "a", "name": "b"       ¦
        {on: (.a and .b and .c)}                 ¦ "a": false, "b": false, "c": false ¦
        {n: ({low: 1, high: 2}[.level])}         ¦ "level": "none"                ¦
        {first: .s[:1], round: (.n / 10 | floor)} ¦ "s": "word", "n": 11          ¦
        {has: has("flag")}                       ¦ "flag": 0                      ¦
        {ok: (.s | test("^a+$"))}                ¦ "s": "b"                       ¦
        {roles: (.roles | keys)}                 ¦ "roles": {"admin": true}       ¦
        {n: (.list | length), m: .list[0]}       ¦ "list": [1, 2]                 ¦
        .rows |= map(select(.live))              ¦ "rows": [{"live": false, "name": "x"}] ¦
        .by |= with_entries(select(.value.on))   ¦ "by": {"x": {"on": true, "n": 1}, "y": {"on": false, "n": 2}} ¦
        with_entries(select(.value != null))     ¦ "a": null, "b": 1              ¦
        {admin: (.roles | contains(["admin"]))}  ¦ "roles": ["user"]              ¦
        {n: (.a | sort_by(.p) | map(.n))}        ¦ "a": [{"p": 1, "n": 2}]        ¦
        . as $r | {l: (.l | map(. * $r.rate))}   ¦ "l": [], "rate": 2             ¦
        .sep as $s | {l: (.l | join($s))}        ¦ "l": ["a"], "sep": ","         ¦
        {o: (.defaults + .o)}                    ¦ "defaults": {"x": 1}, "o": {"x": 2} ¦
        {cents: .item.cents}                     ¦ "item": {"!v": 1, "cents": 5}  ¦
        "#,
    );
}

#[test]
fn a_field_that_one_branch_throws_away_is_reported() {
    check_dropped(
        r#"
        if .mode == "full" then . else {} end ¦ "mode": "lite", "y": 2 ¦ /y
        .l |= map(if .k == "a" then .text = "" | del(.code) end) ¦ "l": [{"k": "b", "text": "t"}, {"k": "a", "code": "c"}] ¦ /l/*/code
        .l |= map(if .k == "a" then del(.x) end) ¦ "l": [{"k": "b", "x": 7}, {"k": "a", "x": 7}] ¦ /l/*/x
        .l |= map(if .k == "a" then {k, m: (.m // {})} else {k} end) ¦ "l": [{"k": "a", "m": {"x": 1}}, {"k": "b", "m": {"x": 2}}] ¦ /l/*/m
        def a: {k, note}; if .k | IN("a", "b") then a else {k} end ¦ "k": "c", "note": "n" ¦ /note
        if .k == "a" then {k} elif .l then .l |= sort end ¦ "k": "a", "l": [2, 1] ¦ /l
        if .old then .new = .odl | del(.old) end ¦ "old": "x" ¦ /old
        if .u.old != null then {new: .odl} else {} end ¦ "u": {"old": 5} ¦ /u/old
        if has("old") and .k == "a" then del(.old) end ¦ "k": "a", "old": ["x"] ¦ /old
        if .k == "a" and .n > 1 then {k, n, x} else {k, n} end ¦ "k": "b", "n": 2, "x": 3 ¦ /x
        .k as $k | if "a" == $k then {k, x} else {k} end ¦ "k": "b", "x": 3 ¦ /x
        if .h.k != "a" then {h, note} else {h} end ¦ "h": {"k": "a"}, "note": "n" ¦ /note
        del(.l[] | select(.k == "a") | .tags) ¦ "l": [{"k": "b", "tags": ["t"]}, {"k": "a", "tags": ["u"]}] ¦ /l/*/tags
        (.l[] | select(.n > 5)) |= del(.on) + {ok: true} ¦ "l": [{"n": 1, "on": true}, {"n": 9, "on": true}] ¦ /l/*/on
        walk(if type == "object" and .k == "a" then del(.x) end) ¦ "k": "b", "x": 1, "in": {"k": "a", "x": 2} ¦ /in/x
        "#,
    );
}

#[test]
fn a_branch_that_chooses_or_has_nothing_to_lose_is_not_reported() {
    check_dropped(
        r#"
        {t: (if .unit == "s" then .secs else .millis end)} ¦ "unit": "s", "secs": 2, "millis": 3 ¦
        {t: (if .on then .t else null end)}       ¦ "on": false, "t": 30 ¦
        if .k == "a" then {k, r} else {k, w, h} end ¦ "k": "a", "r": 2, "w": 0, "h": null ¦
        if .k == "a" then {k, n: (.x // .y)} end  ¦ "k": "a", "x": 1, "y": 2 ¦
        if .k == "a" then del(.x) end             ¦ "k": "a", "x": "" ¦
        .l |= map(if .k == "a" then empty end)    ¦ "l": [{"k": "a", "x": 1}, {"k": "b", "x": 2}] ¦
        if .old then .new = .old | del(.old) end  ¦ "old": "x" ¦
        if .on then .mode = "on" | del(.on) end   ¦ "on": true ¦
        if .n then {big: (.n > 9)} else {} end    ¦ "n": 1 ¦
        if .a then {n: .a} elif .b then {n: .b} end ¦ "a": "x", "b": "y" ¦
        .l |= unique_by(.id)                      ¦ "l": [{"id": 1, "x": 2}, {"id": 1, "x": 3}] ¦
        {n: (.nick // .name)}                     ¦ "nick": "a", "name": {"first": "b"} ¦
        "#,
    );
}

#[test]
fn a_key_that_is_read_excuses_only_the_field_at_its_path() {
    check_dropped(
        r#"
        {name: (.name // ""), owner: {id: .owner.id}} ¦ "name": "n", "owner": {"id": 1, "name": "x"} ¦ /owner/name
        {l: (.l | sort_by(.id))}          ¦ "id": 1, "l": [{"id": 2}]              ¦ /id
        .u as $u | {n: $u.name}           ¦ "name": "x", "u": {"name": "y"}        ¦ /name
        def n: .name // ""; {n: (.u | n)} ¦ "name": "x", "u": {"name": "y"}        ¦ /name
        {p: .u} | {on: (.p.a and .p.b)}   ¦ "b": 1, "u": {"a": false, "b": false}  ¦ /b
        def f: {on: (.a and .b), l: (.l | map(f))}; f ¦ "a": true, "b": true, "l": [{"a": false, "b": false, "l": []}] ¦
        [.. | objects | .a and .b] | {on: .} ¦ "u": {"a": false, "b": false}       ¦
        "#,
    );
}

#[test]
fn a_rare_branch_deep_in_a_large_file_is_found_at_its_record() {
    let mut records = vec![r#"{"!v": 0, "k": "b", "x": "kept"}"#; 30_000];
    records[27_000] = r#"{"!v": 0, "k": "a", "x": "lost"}"#;
    let project = step(r#"if .k == "a" then del(.x) else .x += "!" end"#, &records.join("\n"));
    project.audit("").finds("code=dropped-field pointer=/x line=27001").says("another branch");
}

#[test]
fn generated_records_show_the_fields_that_only_the_schema_names() {
    let schema = r#"{"type": "object", "required": ["k", "by"], "additionalProperties": {"type": "integer"},
        "properties": {"k": {"enum": ["a", "b"]}, "phone": {"type": "string"}, "note": {"type": "string"},
        "by": {"type": "object", "additionalProperties": {"type": "object", "properties": {"n": {}, "m": {}}}}}}"#;
    for (migrate, dropped) in [
        ("{k, note, by: (.by | map_values({n}))}", "/by/*/m /phone"),
        (r#"if .k == "a" then del(.note) end"#, "/note"),
        (r#"if .k == "a" then {k, by, note} else {k, by, phone} end"#, ""),
    ] {
        let project = step(migrate, r#"{"!v": 0, "k": "a", "by": {}}"#);
        project.edit("chains.toml", "version = 0", "version = 0, schema = 's.json'");
        project.write("s.json", schema);
        assert_eq!(pointers(&project, "dropped-field"), "");
        let findings = project.audit("--generate 100").findings("code=dropped-field");
        let found: Vec<&str> = findings.iter().map(|it| it["pointer"].as_str().unwrap()).collect();
        assert_eq!(found.join(" "), dropped, "{migrate}");
    }
}

#[test]
fn generated_records_reach_the_one_object_of_a_large_schema_that_a_step_rewrites() {
    let members: Vec<String> = (0..30).map(|n| format!(r##""f{n}": {{"$ref": "#"}}"##)).collect();
    let schema = format!(
        r#"{{"type": "object", "properties": {{"note": {{"type": "string"}}, {}}}}}"#,
        members.join(", ")
    );
    let project = step("del(.f3.f14.f15.f9.note)", r#"{"!v": 0}"#);
    project.edit("chains.toml", "version = 0", "version = 0, schema = 's.json'");
    project.write("s.json", schema);
    project.audit("--generate 20").finds("code=dropped-field pointer=/f3/f14/f15/f9/note");
}

#[test]
fn one_record_in_which_a_field_matters_clears_it() {
    let unused = r#"{"!v": 0, "use": "a", "a": 1, "b": 2}"#;
    let project = step("{x: .[.use]}", unused);
    assert_eq!(pointers(&project, "dropped-field"), "/b");
    project.write("c.jsonl", [unused, &unused.replace("\"a\",", "\"b\",")].join("\n"));
    assert_eq!(pointers(&project, "dropped-field"), "");
}

#[test]
fn a_field_that_holds_nothing_yet_is_reported_unless_some_record_keeps_it() {
    check_dropped(
        r#"
        {a, b: []}            ¦ "a": 1, "b": [], "c": {}, "d": {"e": ""} ¦ /b /c /d
        .on = true            ¦ "on": true                               ¦ /on
        {last: .l[-1].x}      ¦ "l": [{"x": null}, {"x": null}]          ¦
        "#,
    );
    let mut records = vec![r#"{"!v": 0, "a": false, "b": false, "x": null}"#; 5000];
    let project = step("if .a and .b then . else del(.x) end", &records.join("\n"));
    assert_eq!(pointers(&project, "dropped-field"), "/x");
    records[4321] = r#"{"!v": 0, "a": true, "b": true, "x": null}"#;
    project.write("c.jsonl", records.join("\n"));
    assert_eq!(pointers(&project, "dropped-field"), "");
}

#[test]
fn a_rare_field_deep_in_a_large_file_is_found() {
    let mut records: Vec<String> =
        (0..40_000).map(|n| format!(r#"{{"!v": 0, "by": {{"id{n}": 1}}}}"#)).collect();
    records[33_333] = r#"{"!v": 0, "by": {}, "rare": 1}"#.to_owned();
    let run = step("{by}", &records.join("\n")).audit("");
    assert_eq!(
        run.finds("pointer=/rare line=33334 column=29").findings("code=dropped-field").len(),
        1
    );
}

#[test]
fn neither_the_size_of_a_file_nor_the_place_in_a_list_hides_a_loss() {
    let record =
        |n: usize| format!(r#"{{"!v": 0, "key{n}": 1, "l": [{{"id": "u{n}", "n": {n}}}]}}"#);
    let mut records: Vec<String> = (0..20_000).map(record).collect();
    let items = (0..3000).map(|n| format!(r#"{{"id": "v{n}", "n": {n}}}"#));
    records.push(format!(r#"{{"!v": 0, "l": [{}]}}"#, Vec::from_iter(items).join(", ")));
    for (migrate, found) in [
        ("del(.key19000)", "pointer=/key19000 line=19001"),
        (
            r#".l |= map(if .id | test("v2.22") then del(.n) else .n += 7 end)"#,
            "pointer=/l/*/n line=20001",
        ),
    ] {
        step(migrate, &records.join("\n"))
            .audit("")
            .exits(1)
            .finds(&format!("level=error {found}"));
    }
}

#[test]
fn the_suggested_drops_can_be_pasted() {
    let long = "k".repeat(300);
    for key in ["C:\\new", "say \"it's\"", "a/b~c", "line\n\u{7f}\u{202e}", "##[é]", &long] {
        let project = step("{a}", &serde_json::json!({"!v": 0, "a": 1, key: 2}).to_string());
        let run = project.run("audit-json --chains chains.toml");
        let drops = run.exits(1).stdout.split('`').find(|part| part.starts_with("drops = "));
        project.edit("chains.toml", "version = 1", &format!("version = 1, {}", drops.unwrap()));
        project.audit("").exits(0);
    }
}

#[test]
fn a_step_is_offered_the_key_drops_once_and_only_if_it_has_none() {
    let project = step("{a}", r#"{"!v": 0, "a": 1, "b": 2, "c": 3}"#);
    let run = project.run("audit-json --chains chains.toml");
    run.says("add `drops = [\"/b\"]` beside it").says("list `\"/c\"` in the `drops` beside it");
    project.edit("chains.toml", "version = 1", "version = 1, drops = ['/b']");
    project.run("audit-json --chains chains.toml").says("list `\"/c\"`").never_says("add `drops");
}

#[test]
fn the_first_version_takes_the_drops_that_are_offered_for_its_reverse() {
    let versions = "versions = [{ version = 0, reverse = '{a}' }, { version = 1, migrate = '.' }]";
    let project = chain(versions, r#"{"!v": 1, "a": 1, "b": 2}"#);
    project.migrate("--in-place --to 0 c.jsonl").exits(1).says("add `drops = [\"/b\"]` beside it");
    project.edit("chains.toml", "reverse", "drops = [\"/b\"], reverse");
    project.migrate("--in-place --to 0 c.jsonl").exits(0);
}

#[test]
fn constants_and_declared_drops_are_not_lost() {
    let project = chain(
        "versions = [{ version = 0, schema = { properties = { type = { const = 'user' } } } },
          { version = 1, migrate = '{rows: (.rows | map({id}))}', drops = ['/old', '/rows/*/x'] }]",
        r#"{"!v": 0, "type": "user", "old": {"a": 1}, "rows": [{"id": 1, "x": 2, "y": 3}]}"#,
    );
    assert_eq!(pointers(&project, "dropped-field"), "/rows/*/y");
}

fn reversible(migrate: &str, reverse: &str, more: &str, members: &str) -> Project {
    let versions = format!(
        "versions = [{{ version = 0, reverse = '{reverse}' }}, {{ version = 1, migrate = '{migrate}' {more} }}]"
    );
    chain(&versions, &format!("{{\"!v\": 0, {members}}}"))
}

#[test]
fn a_round_trip_says_what_does_not_come_back() {
    let cases = [
        ("{l: [.a]}", "{a: .l[0], was: 1}", r#""a": 1"#, "/was", "is added"),
        ("{a}", ".", r#""a": 1, "b": 2"#, "/b", "is lost"),
        (".a |= map(floor)", ".", r#""a": [1, 2.5]"#, "/a/1", "changes from 2.5 to 2"),
        (".a *= 1", ".", r#""a": 0.1234567890123456789012"#, "/a", "changes from"),
        (".", "error(\"no\")", r#""a": 1"#, "", "cannot be restored"),
    ];
    for (migrate, reverse, members, pointer, how) in cases {
        let project = reversible(migrate, reverse, "", members);
        for reader in ["--as 0", "--as 1"] {
            let found = format!("code=lossy-round-trip level=warning line=1 pointer={pointer}");
            project.audit(&format!("{reader} -W dropped-field")).exits(0).finds(&found).says(how);
        }
    }
}

#[test]
fn key_order_spelling_and_declared_drops_are_no_loss() {
    let project = reversible(
        "{b, a: (.a * 100)}",
        "{b, a: (.a / 100)}",
        ", drops = '/old'",
        r#""a": 2.50, "b": null, "old": 1"#,
    );
    project.audit("").finds_no("code=lossy-round-trip").finds_no("code=dropped-field");
}
