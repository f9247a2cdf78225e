use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};

use proptest::test_runner::{Config, RngSeed};
use rustix::process::{Resource, Rlimit, setrlimit};
use skipref_toolchain::files::{AtomicFile, TEXT_SIZE_LIMIT, digest, read_text, write_atomic};
use skipref_toolchain::{Cache, Error, Result, interrupt};

use crate::support::*;

fn read(bytes: &[u8]) -> Result<String> {
    let folder = folder();
    let path = folder.path().join("prog.txt");
    fs::write(&path, bytes).unwrap();
    read_text(path)
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

proptest::proptest! {
    #![proptest_config(Config {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn text_reads_the_same_in_every_encoding(
        comment in proptest::collection::vec(proptest::char::range(' ', char::MAX), 0..4),
    ) {
        let text = format!("push 1\r\npop # {}\n", String::from_iter(comment));
        let marked = format!("\u{feff}{text}");
        assert_eq!(read(text.as_bytes()).unwrap(), text);
        assert_eq!(read(marked.as_bytes()).unwrap(), text);
        assert_eq!(read(&utf16(&marked, u16::to_le_bytes)).unwrap(), text);
        assert_eq!(read(&utf16(&marked, u16::to_be_bytes)).unwrap(), text);
    }

    #[test]
    fn any_bytes_are_text_or_an_input_error(bytes: Vec<u8>) {
        assert!(matches!(read(&bytes), Ok(_) | Err(Error::Source(_))));
    }
}

#[test]
fn bad_text_is_refused_with_its_line_and_cause() {
    assert_eq!(read(b"").unwrap(), "");
    assert_eq!(read(b"pop\n# caf\xe9\n").unwrap(), "pop\n# caf\u{fffd}\n");
    assert_fails(read(b"pop\npop\npop\0"), "prog.txt:3: a zero byte");
    assert_fails(read(&utf16("pop", u16::to_le_bytes)), "save the file as UTF-8");
}

#[test]
fn a_missing_or_huge_file_is_an_input_error() {
    let folder = folder();
    let path = folder.path().join("huge");
    assert!(matches!(read_text(&path), Err(Error::Input(message)) if message.contains("huge")));
    assert!(matches!(read_text(folder.path()), Err(Error::Input(_))));
    File::create(&path).unwrap().set_len(TEXT_SIZE_LIMIT + 1).unwrap();
    assert_fails(read_text(&path), "larger than the limit of 1 GiB");
}

#[test]
fn a_digest_depends_on_the_boundaries_between_parts() {
    assert_eq!(digest(&[b"a", b"bc"]), digest(&[b"a", b"bc"]));
    assert_ne!(digest(&[b"a", b"bc"]), digest(&[b"ab", b"c"]));
    assert_ne!(digest(&[]), digest(&[b""]));
}

#[test]
fn a_file_appears_only_on_commit() {
    let folder = folder();
    let path = folder.path().join("out/deep/report");
    write_atomic(&path, "old").unwrap();
    let [mut dropped, mut committed] = [(); 2].map(|()| AtomicFile::create(&path).unwrap());
    dropped.write_all(&[b'x'; 100_000]).unwrap();
    committed.write_all(b"new").unwrap();
    drop(dropped);
    assert_eq!(read_text(&path).unwrap(), "old");
    committed.commit().unwrap();
    assert_eq!(read_text(&path).unwrap(), "new");
    assert_eq!(names_in(path.parent().unwrap()), ["report"]);
}

#[test]
fn links_and_permissions_survive_a_write() {
    let folder = folder();
    let [plain, file, link] = ["plain", "file", "link"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().mode() & 0o777;
    fs::write(&plain, "").unwrap();
    symlink("file", &link).unwrap();
    write_atomic(&link, "first").unwrap();
    assert_eq!(mode(&file), mode(&plain));
    fs::set_permissions(&file, Permissions::from_mode(0o750)).unwrap();
    write_atomic(&link, "second").unwrap();
    assert!(link.is_symlink());
    assert_eq!((read_text(&file).unwrap().as_str(), mode(&file)), ("second", 0o750));
}

#[test]
fn a_device_or_folder_is_never_replaced() {
    assert_fails(write_atomic("/dev/full", "x"), "cannot write /dev/full: No space left");
    assert!(fs::metadata("/dev/full").unwrap().file_type().is_char_device());
    assert_fails(write_atomic(folder().path(), "x"), "Is a directory");
}

#[test]
fn a_redirected_stream_keeps_its_order() {
    if is_actor() {
        eprint!("a");
        write_atomic("/dev/stderr", "b").unwrap();
        return eprint!("c");
    }
    let folder = folder();
    let log = folder.path().join("log");
    let mut writer = actor("files::a_redirected_stream_keeps_its_order", folder.path());
    passes(writer.stderr(File::create(&log).unwrap()).spawn().unwrap());
    assert_eq!(read_text(log).unwrap(), "abc");
}

#[test]
fn a_full_disk_loses_nothing() {
    let big = vec![b'x'; 1 << 20];
    if is_actor() {
        interrupt::install();
        setrlimit(Resource::Fsize, Rlimit { current: Some(4096), maximum: Some(4096) }).unwrap();
        assert_fails(write_atomic("out/report", &big), "cannot write out/report: File too large");
        let mut careless = AtomicFile::create("out/report").unwrap();
        let _ = careless.write_all(&big);
        assert_fails(careless.commit(), "cannot write out/report");
        let build = Cache::new(".").entry("model", "a", |f| write_atomic(f.join("model"), &big));
        return assert_fails(build, "File too large");
    }
    let folder = folder();
    let report = folder.path().join("out/report");
    write_atomic(&report, "old").unwrap();
    passes(actor("files::a_full_disk_loses_nothing", folder.path()).spawn().unwrap());
    assert_eq!(read_text(&report).unwrap(), "old");
    assert_eq!(names_in(folder.path().join("out")), ["report"]);
    assert!(names_in(folder.path().join("v1/entries")).is_empty());
}
