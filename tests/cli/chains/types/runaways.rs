//! Whatever the user's code does to one record, the others are still read.

use super::super::errors;
use super::{audit, package};

const SOURCE: &str = r#"
    static STATE: std::sync::Mutex<()> = std::sync::Mutex::new(());
    #[derive(Serialize, Deserialize)]
    #[serde(from = "String")]
    pub struct T(String);
    fn deeper(depth: u64) -> u64 { std::hint::black_box(deeper(depth + 1) + depth) }
    impl From<String> for T {
        fn from(text: String) -> T {
            let _state = STATE.lock().unwrap();
            match text.as_str() {
                "panic" => panic!("no luck"),
                "abort" => std::process::abort(),
                "exit" => { eprintln!("giving up"); std::process::exit(0) }
                "recurse" => drop(deeper(0)),
                "print" => { print!("{}\0", "{".repeat(200_000)); eprintln!("noise") }
                "hog" => { let mut all = vec![]; loop { all.push(vec![1_u8; 1 << 20]) } }
                "ask" => drop(std::io::stdin().read_line(&mut String::new())),
                "babble" => loop { println!("more"); std::thread::sleep(std::time::Duration::from_millis(1)) },
                _ => {}
            }
            T(text)
        }
    }"#;

fn records(words: &str) -> String {
    words.split(' ').map(|word| format!("\"{word}\"\n")).collect()
}

#[test]
fn a_panic_an_abort_an_exit_and_an_overflow_each_cost_one_record() {
    let project = package("", SOURCE, &records("ok panic ok abort print exit recurse ok"));
    let run = audit(&project, "");
    assert_eq!(errors(&run), [2, 4, 6, 7].map(|line| format!("{line} rejected-by-type")));
    run.says("panics at src/lib.rs:12: no luck").says("giving up").says("overflows the stack");
    assert_eq!(project.run("migrate-json c.jsonl").exits(1).stdout, records("ok ok print ok"));
}

#[cfg(target_os = "linux")]
#[test]
fn endless_allocation_costs_one_record() {
    let run = audit(&package("", SOURCE, &records("ok hog ok")), "");
    assert_eq!(errors(run.says("runs out of memory")), ["2 rejected-by-type"]);
}

#[test]
#[ignore = "waits for the limit of 10 s, twice"]
fn reading_standard_input_or_never_ending_costs_one_record() {
    let run = audit(&package("", SOURCE, &records("ok ask ok babble ok")), "");
    let found = ["2 rejected-by-type", "4 rejected-by-type"];
    assert_eq!(errors(run.says("runs for more than 10 s")), found);
}
