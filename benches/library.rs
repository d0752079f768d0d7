//! Time to read and write versioned JSON, as a ratio to plain serde_json on the same text.
//!
//! `cargo bench --no-default-features --profile library-bench --bench library` fails if reading the
//! current version, or an older one, exceeds its limit.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use cargo_safe::{Readable, Tagged};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const CURRENT_LIMIT: f64 = 1.3;
const OLDER_LIMIT: f64 = 3.0;
const ROUNDS: usize = 150;
const BATCH: Duration = Duration::from_micros(500);

const POINT: [&str; 2] = [r#""x":120"#, r#""y":-45"#];
const ORDER: [&str; 6] = [
    r#""id":90071992547"#,
    r#""customer":"Harbour Chandlery""#,
    r#""paid":true"#,
    r#""total":1249.5"#,
    r#""note":null"#,
    r#""items":["rope","shackle","varnish","lamp oil"]"#,
];

#[derive(Serialize, Deserialize)]
struct Point {
    x: i32,
    y: i32,
}

#[derive(Serialize, Deserialize)]
struct Order {
    id: u64,
    customer: String,
    paid: bool,
    total: f64,
    note: Option<String>,
    items: Vec<String>,
}

#[derive(Deserialize)]
struct OldOrder(Order);

#[derive(Serialize, Deserialize)]
struct Batch<T> {
    orders: Vec<T>,
}

#[derive(Serialize, Deserialize)]
struct Samples(Vec<u32>);

/// Stands for the wrapper when plain serde_json reads it.
#[derive(Serialize, Deserialize)]
struct Wrapper {
    #[serde(rename = "~d")]
    data: Samples,
}

/// Orders in a format with a tag of its own.
#[derive(Deserialize)]
struct OldInvoice(Order);

#[derive(Serialize, Deserialize)]
struct Invoice(Order);

cargo_safe::chain! { 2 => Point }
cargo_safe::chain! { 1 => OldOrder, 2 => Order }
cargo_safe::chain! { 2 => Batch<Tagged<Order>> }
cargo_safe::chain! { 2 => Samples }
cargo_safe::chain! { tag = "version"; "0.1" => OldInvoice, "0.2" => Invoice }

impl From<OldInvoice> for Invoice {
    fn from(OldInvoice(order): OldInvoice) -> Self {
        Self(order)
    }
}

impl From<OldOrder> for Order {
    fn from(OldOrder(order): OldOrder) -> Self {
        order
    }
}

#[derive(Clone, Copy, Debug)]
enum Place {
    First,
    Middle,
    Last,
}

fn object(entries: &[&str], tag: &str, place: Place) -> String {
    let mut entries: Vec<&str> = entries.to_vec();
    let at: usize = match place {
        Place::First => 0,
        Place::Middle => entries.len() / 2,
        Place::Last => entries.len(),
    };
    entries.insert(at, tag);
    format!("{{{}}}", entries.join(","))
}

fn list(item: &str) -> String {
    format!("[{}]", [item; 1000].join(","))
}

fn time<R>(repeats: u32, work: &impl Fn() -> R) -> Duration {
    let start = Instant::now();
    for _ in 0..repeats {
        black_box(work());
    }
    start.elapsed()
}

/// Alternates the two and compares their fastest batches, which other processes disturbed least.
fn compare<A, B>(name: &str, plain: impl Fn() -> A, versioned: impl Fn() -> B) -> f64 {
    let mut repeats: u32 = 1;
    while time(repeats, &plain) < BATCH {
        repeats *= 2;
    }
    let (mut base, mut ours) = (Duration::MAX, Duration::MAX);
    for _ in 0..ROUNDS {
        base = base.min(time(repeats, &plain));
        ours = ours.min(time(repeats, &versioned));
    }
    let ratio: f64 = ours.div_duration_f64(base);
    println!("{name:<44} {:>10.1?} {:>10.1?} {ratio:>6.2}", base / repeats, ours / repeats);
    ratio
}

fn read<Plain: DeserializeOwned, T: Readable>(name: &str, place: Place, json: &str) -> f64 {
    compare(
        &format!("{name}, tag {place:?}"),
        || serde_json::from_str::<Plain>(black_box(json)).unwrap(),
        || cargo_safe::from_str::<T>(black_box(json)).unwrap(),
    )
}

fn current_version(place: Place) -> [f64; 6] {
    let tag: &str = r#""!v":2"#;
    let order: String = object(&ORDER, tag, place);
    let orders: String = list(&order);
    let batch: String = object(&[&format!(r#""orders":{orders}"#)], tag, place);
    let samples: String = object(&[&format!(r#""~d":{}"#, list("4096"))], r#""~v":2"#, place);
    [
        read::<Point, Point>("two numbers", place, &object(&POINT, tag, place)),
        read::<Order, Order>("order", place, &order),
        read::<Order, Invoice>(
            "order, own key",
            place,
            &object(&ORDER, r#""version":"0.2""#, place),
        ),
        read::<Vec<Order>, Vec<Order>>("1000 orders", place, &orders),
        read::<Batch<Order>, Batch<Tagged<Order>>>("1000 orders in a field", place, &batch),
        read::<Wrapper, Samples>("1000 wrapped numbers", place, &samples),
    ]
}

fn older_version(place: Place) -> [f64; 4] {
    let order: String = object(&ORDER, r#""!v":1"#, place);
    let invoice: String = object(&ORDER, r#""version":"0.1""#, place);
    [
        read::<Order, Order>("older order", place, &order),
        read::<Order, Invoice>("older order, own key", place, &invoice),
        read::<Vec<Order>, Vec<Order>>("1000 older orders", place, &list(&order)),
        read_tagged::<Order>("older Tagged order", place, &order),
    ]
}

fn read_tagged<T: Readable>(name: &str, place: Place, json: &str) -> f64 {
    compare(
        &format!("{name}, tag {place:?}"),
        || serde_json::from_str::<Order>(black_box(json)).unwrap(),
        || serde_json::from_str::<Tagged<T>>(black_box(json)).unwrap(),
    )
}

/// Runs `work` with the tag in each place, and tells whether every ratio is within `limit`.
fn holds<const N: usize>(name: &str, work: fn(Place) -> [f64; N], limit: f64) -> bool {
    let ratios = [Place::First, Place::Middle, Place::Last].map(work);
    let worst: f64 = ratios.into_iter().flatten().fold(0.0, f64::max);
    println!("worst for {name}: {worst:.2}, limit {limit}\n");
    worst <= limit
}

fn other_work() {
    for place in [Place::First, Place::Last] {
        let invoice: String = object(&ORDER, r#""version":"0.1""#, place);
        read_tagged::<Invoice>("older Tagged order, own key", place, &invoice);
    }
    // The worst case: the first pass fails at the very end.
    let [current, older] = [r#""!v":2"#, r#""!v":1"#].map(|tag| object(&ORDER, tag, Place::Last));
    let orders: String = format!("[{},{older}]", [current.as_str(); 999].join(","));
    read::<Vec<Order>, Vec<Order>>("1000 orders, the last older", Place::Last, &orders);
    let json: String = object(&ORDER, r#""!v":2"#, Place::First);
    let value: serde_json::Value = json.parse().unwrap();
    compare(
        "order from a cloned Value",
        || serde_json::from_value::<Order>(value.clone()).unwrap(),
        || cargo_safe::from_value::<Order>(value.clone()).unwrap(),
    );
    let order: Order = cargo_safe::from_str(&json).unwrap();
    compare(
        "writing an order",
        || serde_json::to_string(black_box(&order)).unwrap(),
        || cargo_safe::to_string(black_box(&order)).unwrap(),
    );
}

fn main() -> ExitCode {
    // `cargo test --benches` runs this without the flag, and unoptimized.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    println!("{:<44} {:>10} {:>10} {:>6}", "", "serde_json", "versioned", "ratio");
    let current: bool = holds("the current version", current_version, CURRENT_LIMIT);
    let older: bool = holds("an older version", older_version, OLDER_LIMIT);
    other_work();
    if current && older { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
