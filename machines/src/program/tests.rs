use std::collections::HashSet;

use crate::entry::{Entry, Format};
use rand::{Rng, SeedableRng};
use skipref_hdl::Machine::{Bstk, OptMemc};
use skipref_sim::Random;

use super::requests::MOST_WORDS;
use super::*;

const ANY: AskedSizes = AskedSizes { program_size: None, buffer: None, depth: None, width: None };

fn parsed(machine: Machine, asked: AskedSizes, text: &str) -> Result<Program> {
    parse(&Source { name: "f".to_owned(), text: text.to_owned() }, machine, asked)
}

#[track_caller]
fn reads(machine: Machine, text: &str, meaning: &str) {
    let Program { sizes, entries, .. } = parsed(machine, ANY, text).unwrap();
    let format = Format::new(machine, sizes);
    let lines: Vec<String> = entries.into_iter().map(|entry| format.meaning(entry)).collect();
    assert_eq!(lines.join("; "), meaning, "{text}");
}

#[track_caller]
fn refuses_at(machine: Machine, asked: AskedSizes, text: &str, message: &str) {
    let error = parsed(machine, asked, text).unwrap_err().to_string();
    assert!(error.starts_with(message), "{error}");
}

#[track_caller]
fn refuses(machine: Machine, text: &str, message: &str) {
    refuses_at(machine, ANY, text, message);
}

#[test]
fn a_stack_program_reads_the_same_however_it_is_written() {
    for text in [
        "push 26\npop\ntop\nnop\n",
        "# a title\r\n\r\n\tPUSH\t0X1a ;\r\nPop # why\r\n\u{feff}top\r\nnop\u{1a}",
        "push,2_6\npop,\n\"top\",\"\"\nnop,\n,\n",
        "Instruction\npush 26\npop\ntop\nnop",
        "op,value\npush,26.0\npop,\n,\ntop\nnop,0\n# the end",
        "Top of the stack, run 3\n\nsep=;\nData;Note;OP\n0x1A;\"a; b\";PUSH\n;;pop\n;;top\n;;nop\n",
        "#,opcode,operand\n1, push, \"26\"\n# a \"comment\n2,pop,\n3,top,\n4,nop,\n",
        "value\top\n26\tpush\n\tpop\n\ttop\n\tnop\n",
        "op   value\npush 26\npop\ntop\nnop\n",
    ] {
        reads(Bstk, text, "push 26; pop; top; nop");
    }
}

#[test]
fn every_kind_of_trace_gives_the_same_requests() {
    for text in [
        "0x2000D5C0 WRITE 30\n0x2000D600 write 31\n0x2000d5c0 READ 32\n",
        "0x2000D5C0 P_MEM_WR 30\n0x2000D600 BOFF 31\n536925632 P_FETCH 32\n",
        "2000D5C0;WRITE;30\n2000D600;WRITE;31\n2000D5C0;read;32\n",
        "0x2000d5c0 W\n0x2000d600 w\n0x2000d5c0 R\n",
        "536925632 W\n536925696 W\n536925632 R\n",
        "ST 0x2000d5c0\nst 536925696\nLD 536925632\n",
        "Trace\naddr,type,cycle\n0x2000d5c0,W,1\n0x2000d600,store,2\n0x2000d5c0,RD,3\n",
        "address op cycle\n0x2000D5C0 WRITE 30\n0x2000D600 WRITE 31\n0x2000D5C0 READ 32\n",
    ] {
        reads(OptMemc, text, "write 87 1; write 88 2; read 87");
    }
}

#[test]
fn addresses_with_no_prefix_are_all_hexadecimal_if_one_is() {
    reads(OptMemc, "10 W\n1f W\n0x10 R\n", "write 16 1; write 31 2; read 16");
    reads(OptMemc, "16 W\n0x10 R\n", "write 16 1; read 16");
}

#[test]
fn a_table_means_what_the_program_does() {
    let meaning = "write 8 42; refresh; read 4";
    reads(OptMemc, "write 8 42\nrefresh\nread 4\n", meaning);
    reads(OptMemc, "op,address,value\nwrite,8,42\nrefresh,,\nread,4,\n", meaning);
    reads(OptMemc, "op,addr,data\nW,1,\nW,2,7\nW,3,\n", "write 1 8; write 2 7; write 3 9");
}

#[test]
fn what_a_table_ignores_is_told() {
    let program = parsed(OptMemc, ANY, "op,address,value,payload\nread,1,5,\nread,1,6,\n").unwrap();
    assert_eq!(
        program.warnings,
        [
            "these columns are not used: `payload`",
            "a cell that `read` has no use for is ignored, not checked"
        ]
    );
}

#[test]
fn a_bad_line_is_named_with_its_cure() {
    refuses(Bstk, "pop\n\npsuh 5\n", "f:3: unknown operation `psuh`; did you mean `push`?");
    refuses(
        Bstk,
        "My test\npop\n",
        "f:1: unknown operation `My`; there are: push, pop, top, nop. Put #",
    );
    refuses(Bstk, "read 3\n", "f:1: `read` is an operation of optmemc, not of bstk");
    refuses(Bstk, "# x\n0x40 R\n", "f:2: this is a line of a Ramulator trace");
    refuses(Bstk, "push\n", "f:1: an operand is missing from `push VALUE`");
    refuses(Bstk, "push 1,000\n", "f:1: `000` is too much for `push VALUE`");
    refuses(Bstk, "push 1; pop\n", "f:1: `pop` needs a line of its own");
    refuses(Bstk, "push -1\n", "f:1: `-1` is negative");
    refuses(Bstk, "push ff\n", "f:1: `ff` is not decimal");
    refuses(Bstk, "push 1.000\n", "f:1: `1.000` is not a plain whole number");
    refuses(Bstk, "push 0x\n", "f:1: `0x` is not a number");
    refuses(Bstk, "push 65536\n", "f:1: 65536 does not fit in 16 bits; use --width 32");
    refuses(Bstk, "push 0x10000000000000000", "f:1: `0x10000000000000000` does not fit in 64 bits");
    refuses(OptMemc, "write 3\n", "f:1: an operand is missing from `write ADDRESS VALUE`");
    refuses(
        OptMemc,
        "read 256",
        "f:1: address 256 does not fit in a memory of 256 words; use --depth 512",
    );
    refuses(
        OptMemc,
        "0x40 READ 1\n0x80 WRTIE 2",
        "f:2: unknown operation `WRTIE`; did you mean `WRITE`?",
    );
    refuses(OptMemc, "0x40 READ 1\n0x80 READ soon", "f:2: `soon` is not a number");
    refuses(OptMemc, "0x40 R\n0x80", "f:2: the file began as a Ramulator trace");
    refuses(OptMemc, "0x40 R\nLD 0x80", "f:2: the file began as a Ramulator trace");
    refuses(OptMemc, "0x40 W 42\n", "f:1: this line has too many words");
}

#[test]
fn a_bad_table_is_named_with_its_cure() {
    refuses(Bstk, "T\r\nop,value\r\npop,\r\n\r\n# x\r\npush,\r\n", "f:6: an operand is missing");
    refuses(Bstk, "op,value\npush,1,000\n", "f:2: `000` is in a column that the header does not");
    refuses(Bstk, "op;value\npush;1,5\n", "f:2: `1,5` is not a plain whole number");
    refuses(Bstk, "op,value\n,5\n", "f:2: the column `op` is empty");
    refuses(Bstk, "op,value,note\npop,,\"a\ntop,,\n", "f:2: a quote is not closed");
    refuses(Bstk, "op,type,value\n", "f:1: both `op` and `type` could be the column `op`");
    refuses(OptMemc, "op,value\nread,1\n", "f:1: a table for optmemc needs a column `address`");
    refuses(OptMemc, "op,addr,data\nW,1,0x10000\n", "f:2: 65536 does not fit in 16 bits");
}

#[test]
fn a_request_above_a_header_is_no_title() {
    refuses(Bstk, "push,5\nop,value\ntop,\n", "f:2: unknown operation `op`");
    refuses(Bstk, "5,push\nvalue,op\n,top\n", "f:1: unknown operation `5`");
}

fn writes(count: u64, addresses: u64) -> String {
    (0..count).map(|index| format!("ST {}\n", 64 * (index % addresses))).collect()
}

#[test]
fn sizes_grow_to_fit_a_trace_unless_given() {
    let sizes = |asked, text: &str| {
        let sizes = parsed(OptMemc, asked, text).unwrap().sizes;
        (sizes.program_size(), sizes.depth(), sizes.width())
    };
    assert_eq!(sizes(ANY, &writes(1020, 256)), (1024, 256, 16));
    assert_eq!(sizes(ANY, &writes(1021, 257)), (2048, 512, 16));
    assert_eq!(sizes(ANY, &writes(65_535, 1)), (1 << 17, 256, 16));
    assert_eq!(sizes(ANY, &writes(65_536, 1)), (1 << 17, 256, 32));
    let small = AskedSizes { program_size: Some(8), depth: Some(2), width: Some(8), ..ANY };
    assert_eq!(sizes(small, &writes(4, 2)), (8, 2, 8));
    refuses_at(OptMemc, small, &writes(5, 2), "f: the counter would wrap: the program needs 9");
    refuses_at(
        OptMemc,
        small,
        &writes(4, 3),
        "f: there are 3 distinct addresses, and --depth is 2",
    );
}

#[test]
fn a_write_changes_its_word_even_when_the_values_run_out() {
    let program =
        parsed(OptMemc, AskedSizes { width: Some(8), ..ANY }, &writes(1000, 255)).unwrap();
    assert!(program.warnings[0].contains("--width 16 gives each its own"));
    let mut memory = [0; 256];
    for Entry { address, value, .. } in program.entries {
        assert!(value < 256);
        assert_ne!(std::mem::replace(&mut memory[address as usize], value), value);
    }
}

#[test]
fn distinct_addresses_get_distinct_words() {
    let mut random = Random::seed_from_u64(1);
    for _ in 0..200 {
        let (count, mask) =
            (random.random_range(1..=64), random.random::<u64>() & random.random::<u64>());
        let addresses: HashSet<u64> = (0..count).map(|_| random.random::<u64>() & mask).collect();
        let addresses: Vec<u64> = addresses.into_iter().collect();
        let words: HashSet<u32> = placement::words(&addresses, 64).into_iter().collect();
        assert_eq!(words.len(), addresses.len());
        assert!(words.iter().all(|&word| word < 64));
    }
}

#[test]
fn a_trace_may_fill_the_largest_memory_and_no_more() {
    let mut requests = Requests::new(OptMemc, ANY, Sizes::default(), Addresses::Names);
    let read = words::find("read", words::EVERY).unwrap();
    (0..MOST_WORDS as u64).for_each(|address| requests.add(read, Some(address), None).unwrap());
    assert_eq!(requests.add(read, Some(0), None), Ok(()));
    assert!(requests.add(read, Some(u64::MAX), None).unwrap_err().contains("at most 1,048,576"));
}

#[test]
fn no_mixture_of_words_panics() {
    let pieces = "op|value|address|push|write|R|LD|READ|0x|1|f|é|-|.0|_|#|\"|,|;|\t| |\n|\n|\r\n";
    let pieces: Vec<&str> = pieces.split('|').collect();
    let mut random = Random::seed_from_u64(2);
    for start in ["", "op,address,value\n", "0x1 R\n"].repeat(300) {
        let rest =
            (0..random.random_range(0..12)).map(|_| pieces[random.random_range(0..pieces.len())]);
        let text: String = [start].into_iter().chain(rest).collect();
        match parsed(OptMemc, ANY, &text) {
            Ok(program) => assert!(program.entries.len() <= text.lines().count()),
            Err(error) => assert!(error.to_string().starts_with("f:"), "{error}"),
        }
    }
}
