//! Times two commands in turns, so that a busy machine slows both alike.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};

const ROUNDS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cache {
    Cold,
    Warm,
}

/// A program and its arguments.
pub type Words = Vec<String>;

/// `cargo safe ARGUMENTS`, split as a shell splits them.
pub fn ours(arguments: &str) -> Words {
    words(env!("CARGO_BIN_EXE_cargo-safe"), arguments)
}

pub fn words(program: &str, arguments: &str) -> Words {
    std::iter::once(program.to_owned()).chain(shlex::split(arguments).unwrap_or_default()).collect()
}

/// Prints the median time of each, the median of their ratios, and our peak memory.
pub fn compare(label: &str, folder: &Path, ours: &Words, peer: &Words, cache: Cache) -> Result<()> {
    let caches = tempfile::tempdir()?;
    let command = |words: &Words, round: usize| {
        let mut command = silent(words, folder);
        // The peer may be this program too, and must not find what it has just stored.
        let cache = format!("{}-{}", words == ours, if cache == Cache::Cold { round } else { 0 });
        let cache = caches.path().join(cache);
        command.env("CARGO_TARGET_DIR", cache.join("target")).env("CARGO_SAFE_CACHE", cache);
        command
    };
    seconds(&mut command(ours, 0))?;
    let (mut our_times, mut peer_times, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
    for round in 1..=ROUNDS {
        let (our_time, peer_time) =
            (seconds(&mut command(ours, round))?, seconds(&mut command(peer, round))?);
        our_times.push(our_time);
        peer_times.push(peer_time);
        ratios.push(our_time / peer_time);
    }
    let memory = peak_memory(&mut command(ours, ROUNDS + 1))?;
    let peer_name = Path::new(&peer[0]).file_stem().unwrap_or_default().display();
    println!(
        "{label}: {:.2} s{memory}; {:.2} times {peer_name} ({:.2} s)",
        median(our_times),
        median(ratios),
        median(peer_times)
    );
    Ok(())
}

/// Prints the median time and the peak memory of a command that has no peer and no cache.
pub fn alone(label: &str, folder: &Path, ours: &Words) -> Result<()> {
    let times = (0..ROUNDS).map(|_| seconds(&mut silent(ours, folder)));
    let time = median(times.collect::<Result<_>>()?);
    println!("{label}: {time:.2} s{}", peak_memory(&mut silent(ours, folder))?);
    Ok(())
}

fn silent(words: &Words, folder: &Path) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

fn seconds(command: &mut Command) -> Result<f64> {
    let start = Instant::now();
    let status = command.status().with_context(|| format!("could not run {command:?}"))?;
    // With 1, a check has found errors.
    ensure!(matches!(status.code(), Some(0 | 1)), "{command:?} ended with {status}");
    Ok(start.elapsed().as_secs_f64())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The most that the process and its children held together, where `/proc` tells. Looking takes
/// time, so this is a run of its own.
fn peak_memory(command: &mut Command) -> Result<String> {
    let mut child = command.spawn()?;
    let mut peak: Option<u64> = None;
    while child.try_wait()?.is_none() {
        peak = peak.max(resident_kibibytes(&child.id().to_string()));
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(peak.map_or_else(String::new, |kibibytes| format!(", {} MiB", kibibytes >> 10)))
}

fn resident_kibibytes(process: &str) -> Option<u64> {
    let folder = Path::new("/proc").join(process);
    let status = std::fs::read_to_string(folder.join("status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    let mut total: u64 = line.split_whitespace().next()?.parse().ok()?;
    for task in std::fs::read_dir(folder.join("task")).ok()?.flatten() {
        let children = std::fs::read_to_string(task.path().join("children")).unwrap_or_default();
        total += children.split_whitespace().filter_map(resident_kibibytes).sum::<u64>();
    }
    Some(total)
}
