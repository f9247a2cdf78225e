//! Runs long memory traces through the `skipref` command. Fails if ten million requests take over
//! 15 s or 1 GB, or if a request costs twice as much in a trace four times as long.
//!
//! The models are built beforehand. The figures go to `target/benchmarks/requests.csv`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use procfs_core::FromRead;
use procfs_core::process::Status;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

const LENGTHS: [u64; 3] = [2_500_000, 5_000_000, 10_000_000];
const MOST_SECONDS: f64 = 15.0;
const MOST_MEGABYTES: u64 = 1000;
/// Failing takes longer than passing, since the run is repeated to shrink it.
const MOST_SECONDS_TO_FAIL: f64 = 60.0;
const ADDRESSES: u64 = 1_000_000;

#[derive(Serialize)]
struct Measurement {
    case: &'static str,
    requests: u64,
    seconds: f64,
    megabytes: u64,
}

/// Two writes to one read, all over the memory. Only at the very end do two adjacent writes meet.
fn write_trace(path: &Path, requests: u64, is_csv: bool) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut file = BufWriter::new(File::create(path).unwrap());
    if is_csv {
        writeln!(file, "address,op").unwrap();
    }
    let mut block = 0;
    for cycle in 0..requests {
        let is_ending = cycle + 8 >= requests;
        if !is_ending {
            block = (block + random.random_range(1..ADDRESSES)) % ADDRESSES;
        }
        let address = 0x2000_0000 + 64 * block;
        let name = if is_ending || random.random_ratio(2, 3) { "WRITE" } else { "READ" };
        match is_csv {
            true => writeln!(file, "{address:#X},{name}").unwrap(),
            false => writeln!(file, "{address:#X} {name} {}", 4 * cycle).unwrap(),
        }
    }
    file.flush().unwrap();
}

fn peak_kilobytes(process: u32) -> Option<u64> {
    Status::from_file(format!("/proc/{process}/status")).ok()?.vmhwm
}

/// Runs `skipref cosim optmemc` in `folder`, and returns its seconds and its peak megabytes.
fn run(folder: &Path, arguments: &str, status: i32) -> (f64, u64) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_skipref"));
    command.args(["cosim", "optmemc", "--json"]).args(arguments.split_whitespace());
    let started = Instant::now();
    let mut child = command.current_dir(folder).stdout(Stdio::null()).spawn().unwrap();
    let mut peak = None;
    while child.try_wait().unwrap().is_none() {
        peak = peak.max(peak_kilobytes(child.id()));
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!(child.wait().unwrap().code(), Some(status), "{arguments}");
    (started.elapsed().as_secs_f64(), peak.expect("/proc shows the memory") * 1024 / 1_000_000)
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::write(folder.join("short"), "ST 0\nST 0\n").unwrap();
    let measure = |case, requests: u64, fault: &str| {
        let status = i32::from(!fault.is_empty());
        let program_size = requests.next_power_of_two();
        let sizes = format!("--program-size {program_size} --depth 1048576 --width 32");
        run(folder, &format!("--program short {sizes} {fault}"), status);
        let (seconds, megabytes) = run(folder, &format!("--program trace {fault}"), status);
        println!("{case:<10}{requests:>10} requests{seconds:>7.1} s{megabytes:>6} MB");
        Measurement { case, requests, seconds, megabytes }
    };
    let [short, middling, long] = LENGTHS.map(|requests| {
        write_trace(&folder.join("trace"), requests, false);
        measure("dramsim3", requests, "")
    });
    let failing = measure("failing", long.requests, "--fault newer-write-redundant");
    write_trace(&folder.join("trace"), long.requests, true);
    let csv = measure("csv", long.requests, "");

    let results = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("benchmarks");
    fs::create_dir_all(&results).unwrap();
    let mut writer = csv::Writer::from_path(results.join("requests.csv")).unwrap();
    [&short, &middling, &long, &csv, &failing]
        .iter()
        .for_each(|row| writer.serialize(row).unwrap());
    writer.flush().unwrap();

    for (row, most) in
        [(&long, MOST_SECONDS), (&csv, MOST_SECONDS), (&failing, MOST_SECONDS_TO_FAIL)]
    {
        assert!(row.seconds <= most, "{} took over {most} s", row.case);
        assert!(row.megabytes <= MOST_MEGABYTES, "{} took over {MOST_MEGABYTES} MB", row.case);
    }
    let cost = |row: &Measurement| row.seconds / row.requests as f64;
    assert!(cost(&long) <= 2.0 * cost(&short), "the time does not grow linearly");
}
