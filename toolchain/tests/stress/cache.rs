use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, SystemTime};

use rustix::process::Signal;
use skipref_toolchain::files::write_atomic;
use skipref_toolchain::{Cache, Error, interrupt};

use crate::support::*;

/// Asks for an entry, which holds `text` if it has to be built now.
fn ask(cache: &Cache, key: &str, text: &str) -> PathBuf {
    cache.entry("model", key, |folder| write_atomic(folder.join("lib/model"), text)).unwrap()
}

fn held(cache: &Cache, key: &str, text: &str) -> String {
    fs::read_to_string(ask(cache, key, text).join("lib/model")).unwrap()
}

fn backdate(path: &Path, days: u64) {
    let then = SystemTime::now() - Duration::from_secs(days * 24 * 60 * 60);
    File::open(path).unwrap().set_modified(then).unwrap();
}

#[test]
fn builds_once_for_each_key_whatever_its_text() {
    let root = folder();
    let cache = Cache::new(root.path());
    for key in ["a", "", "../b", &"é/".repeat(500)] {
        assert_eq!(held(&cache, key, key), key);
        assert_eq!(held(&cache, key, "rebuilt"), key);
    }
    assert_eq!(names_in(root.path()), ["v1"]);
}

#[test]
fn a_build_may_ask_for_another_entry() {
    let root = folder();
    let cache = Cache::new(root.path());
    let outer =
        cache.entry("outer", "a", |f| write_atomic(f.join("x"), held(&cache, "a", "inner")));
    assert_eq!(fs::read_to_string(outer.unwrap().join("x")).unwrap(), "inner");
}

#[test]
fn a_failed_build_leaves_nothing() {
    let root = folder();
    let cache = Cache::new(root.path());
    let failed = cache.entry("model", "a", |folder| {
        write_atomic(folder.join("lib/model"), "half")?;
        Err(Error::Tool("the compiler broke".into()))
    });
    assert_fails(failed, "the compiler broke");
    assert!(names_in(root.path().join("v1/building")).is_empty());
    assert_eq!(held(&cache, "a", "whole"), "whole");
}

#[test]
fn a_corrupt_entry_is_rebuilt() {
    let damages: [fn(&Path) -> std::io::Result<()>; 6] = [
        |entry| fs::write(entry.join("lib/model"), "olD"),
        |entry| fs::remove_file(entry.join("lib/model")),
        |entry| fs::write(entry.join("extra"), ""),
        |entry| fs::write(entry.join(".skipref-inventory"), "{"),
        |entry| fs::remove_file(entry.join(".skipref-inventory")),
        |entry| fs::remove_dir_all(entry).and_then(|()| fs::write(entry, "")),
    ];
    for damage in damages {
        let root = folder();
        let cache = Cache::new(root.path());
        damage(&ask(&cache, "a", "old")).unwrap();
        assert_eq!(held(&cache, "a", "new"), "new");
    }
}

#[test]
fn a_killed_build_does_not_count_and_is_cleaned_up() {
    if is_actor() {
        let _ = Cache::new(".").entry("model", "a", |folder| {
            write_atomic(folder.join("lib/model"), "half")?;
            write_atomic("started", "").map(|()| linger())
        });
        panic!("the build was not killed");
    }
    let root = folder();
    let cache = Cache::new(root.path());
    let building = root.path().join("v1/building");
    let test = "cache::a_killed_build_does_not_count_and_is_cleaned_up";
    let builder = actor(test, root.path()).spawn().unwrap();
    wait_until("the build starts", || root.path().join("started").exists());
    ask(&cache, "b", "");
    assert_eq!(names_in(&building).len(), 1, "a live build must be left alone");
    kill(builder);
    assert_eq!(held(&cache, "a", "whole"), "whole");
    assert!(names_in(&building).is_empty());
}

#[test]
fn runs_that_share_a_cache_build_once() {
    if is_actor() {
        let entry = Cache::new(".").entry("model", "a", |folder| {
            let mut log = File::options().append(true).create(true).open("builds").unwrap();
            log.write_all(b"x").unwrap();
            thread::sleep(Duration::from_millis(200));
            write_atomic(folder.join("model"), "whole")
        });
        return assert_eq!(fs::read_to_string(entry.unwrap().join("model")).unwrap(), "whole");
    }
    let root = folder();
    let start = || actor("cache::runs_that_share_a_cache_build_once", root.path()).spawn().unwrap();
    for run in [start(), start(), start()] {
        passes(run);
    }
    assert_eq!(fs::read_to_string(root.path().join("builds")).unwrap(), "x");
}

#[test]
fn ctrl_c_ends_the_wait_for_a_build() {
    if is_actor() {
        interrupt::install();
        write_atomic("waiting", "").unwrap();
        return assert_fails(Cache::new(".").entry("model", "a", |_| Ok(())), "interrupted");
    }
    let root = folder();
    let while_building = |_: &Path| {
        let waiter = actor("cache::ctrl_c_ends_the_wait_for_a_build", root.path()).spawn().unwrap();
        wait_until("it waits", || root.path().join("waiting").exists());
        signal(&waiter, Signal::INT);
        passes(waiter);
        Ok(())
    };
    Cache::new(root.path()).entry("model", "a", while_building).unwrap();
}

#[test]
fn only_idle_entries_are_evicted_oldest_first_and_only_down_to_the_limit() {
    let root = folder();
    let cache = Cache::new(root.path()).with_size_limit(25);
    let entries = ["a", "b", "c", "d"].map(|key| ask(&cache, key, "ten bytes."));
    assert!(entries.iter().all(|entry| entry.exists()), "entries in use must stay");
    for (entry, days) in entries.iter().zip([9, 3, 5, 4]) {
        backdate(&root.path().join("v1/locks").join(entry.file_name().unwrap()), days);
    }
    ask(&cache, "a", "");
    ask(&cache, "e", "");
    assert_eq!(entries.map(|entry| entry.exists()), [true, true, false, false]);
}

#[test]
fn abandoned_scratch_is_removed() {
    let root = folder();
    let cache = Cache::new(root.path());
    let [abandoned, recent] = [(); 2].map(|()| cache.scratch().unwrap().keep());
    backdate(&abandoned, 8);
    cache.scratch().unwrap();
    assert_eq!([abandoned.exists(), recent.exists()], [false, true]);
}

#[test]
fn entries_have_ordinary_permissions_so_that_others_can_share_them() {
    let root = folder();
    let entry = ask(&Cache::new(root.path()), "a", "");
    let mode = |path: &Path| fs::metadata(path).unwrap().mode();
    assert_eq!(mode(&entry), mode(&root.path().join("v1")));
}

#[test]
fn a_cache_that_cannot_be_made_is_named() {
    assert_fails(Cache::new("/dev/null/cache").scratch(), "cannot create /dev/null/cache");
}
