//! Edits Verilator's C++ so that each write to a mapped array is logged, and no loop is endless.
//!
//! The log lets the monitor pin a stray write to its cycle without reading the whole array. These
//! edits only have to guess which accesses write: `hooks.h` makes a missed one a compile error.

use std::collections::BTreeSet;
use std::path::Path;

use minijinja::context;
use skipref_toolchain::render;
use skipref_toolchain::{Error, Result, files};

const ROOT_HEADER: &str = "Vmodel___024root.h";
const EDGE_MEMORY: &str = "__Vtrigprevexpr_";

/// What the design waits for, beside the clock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Edges {
    pub of_reset: bool,
    pub of_gates: bool,
    pub of_own_resets: bool,
}

/// Rewrites the model in `folder`, and adds the `model.h` and `slow.h` that the bridge includes.
pub(super) fn watch(arrays: usize, edges: Edges, folder: &Path) -> Result<()> {
    let read = |name: &str| {
        let path = folder.join(name);
        let bytes = std::fs::read(&path).map_err(Error::io("read", &path))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    };
    let listing = std::fs::read_dir(folder).map_err(Error::io("list", folder))?;
    let names = listing.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let mut names: Vec<String> =
        names.filter(|name| name.starts_with("Vmodel") && name.ends_with(".cpp")).collect();
    names.sort();
    let code = names.iter().map(|name| read(name)).collect::<Result<String>>()?;
    let (mut header, mut watched) = (ungrouped(&read(ROOT_HEADER)?), Vec::new());
    for array in 0..arrays {
        let lost = || Error::Tool("Verilator has not kept a mapped array as an array".to_owned());
        let member = member(&code, array).ok_or_else(lost)?;
        // Two memories may map one array.
        if !watched.contains(&member) {
            header = declare_watched(&header, member).ok_or_else(lost)?;
        }
        watched.push(member);
    }
    files::write_atomic(folder.join(ROOT_HEADER), with_margins(&header))?;

    for name in names.iter().filter(|name| !name.contains("__Syms")) {
        let members: BTreeSet<&str> = watched.iter().copied().collect();
        let code = members.iter().fold(read(name)?, |code, member| log_writes(&code, member));
        files::write_atomic(folder.join(name), bound_loops(&code))?;
    }
    // The latch of a gate needs the clock's low phase.
    let rearm = clock_memory(&header, edges.of_reset).filter(|_| !edges.of_gates);
    let is_level =
        |member: &&str| !member.ends_with("__TOP__clk__0") && !member.ends_with("__TOP__apply__0");
    let bits = header
        .lines()
        .filter_map(|line| line.trim().strip_prefix("CData/*0:0*/ ")?.strip_suffix(';'));
    let levels = Vec::from_iter(
        bits.filter(|it| edges.of_own_resets && it.starts_with(EDGE_MEMORY)).filter(is_level),
    );
    // With no edges but those of `clk` and `apply`, no logic that reads the wrapper's ports, and
    // no `$past`, whose values only a whole evaluation samples.
    let is_plain = rearm.is_some()
        && clock_memory(&header, false).is_some()
        && !["___eval_ico(", "___eval_act(", "__Vsampled"].iter().any(|it| code.contains(it));
    let (slow, names): (Vec<_>, Vec<_>) = names.iter().partition(|name| name.contains("__Slow"));
    let includes = slow.iter().map(|name| format!("#include \"{name}\"\n"));
    files::write_atomic(folder.join("slow.h"), String::from_iter(includes))?;
    let text = render(
        include_str!("../../bridge/model.h.j2"),
        context! { files => names, watched, members => members(&code), rearm, is_plain, levels },
    )?;
    files::write_atomic(folder.join("model.h"), text)
}

/// The member that holds the mapped array with this number, as the wrapper has had Verilator show.
fn member(code: &str, array: usize) -> Option<&str> {
    let (_, rest) = code.split_once(&format!("SKIPREF_ARRAY({array},"))?;
    rest.split('[').next()?.rsplit(['.', '>']).next().map(str::trim)
}

/// The registers that Verilator has kept whole at the top, each as its number and its member.
fn members(code: &str) -> Vec<(&str, &str)> {
    let shown =
        code.split("SKIPREF_STATE(").skip(1).filter_map(|it| it.split_once(';')?.0.split_once(','));
    let whole = shown.filter_map(|(number, value)| {
        let value = value.trim().strip_suffix(')')?.trim().strip_prefix("vlSelfRef.")?;
        let member = value.split('[').next()?.trim();
        member.chars().all(is_name).then_some((number, member))
    });
    whole.collect()
}

fn is_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// Verilator groups the members of a large model in anonymous structs, which cannot hold a log.
fn ungrouped(header: &str) -> String {
    let mut depth = 0;
    let is_kept = |line: &&str| {
        match line.trim() {
            "struct {" => depth += 1,
            "};" if depth > 0 => depth -= 1,
            _ => return true,
        }
        false
    };
    header.split_inclusive('\n').filter(is_kept).collect()
}

/// Verilator reads past the end of an array before it masks the word, as far as the bits of its indices reach.
fn with_margins(header: &str) -> String {
    let with_margin = |line: &str| {
        let (ty, member) = line
            .trim()
            .strip_suffix(';')?
            .rsplit_once(' ')
            .filter(|it| it.0.contains("VlUnpacked<"))?;
        let lengths =
            ty.split(", ").skip(1).filter_map(|it| it.trim_end_matches('>').parse::<usize>().ok());
        let times = 1 << lengths.filter(|it| !it.is_power_of_two()).count();
        let is_member = times > 1 && member.chars().all(is_name);
        is_member.then(|| {
            format!("{line}    char skipref_after_{member}[{} * sizeof {member}];\n", times - 1)
        })
    };
    header.split_inclusive('\n').map(|line| with_margin(line).unwrap_or(line.to_owned())).collect()
}

fn declare_watched(header: &str, member: &str) -> Option<String> {
    let ending = format!(" {member};");
    let line = header
        .lines()
        .map(str::trim)
        .find(|line| line.starts_with("VlUnpacked<") && line.ends_with(&ending))?;
    Some(header.replace(line, &format!("SkiprefWatched<{}>{ending}", line.strip_suffix(&ending)?)))
}

/// Sends each access to `member` that may write through the array's log.
fn log_writes(code: &str, member: &str) -> String {
    let mut edited = String::with_capacity(code.len());
    let mut copied = 0;
    for (at, _) in code.match_indices(member) {
        let (before, after) = (&code[..at], code[at + member.len()..].trim_start());
        if !before.ends_with(['.', '>']) || code[at + member.len()..].starts_with(is_name) {
            continue;
        }
        let statement = before.rsplit([';', '{', '}']).next().unwrap_or_default();
        let only_reads = statement.contains(" = ") || statement.contains("if (");
        let accessor = match (after.starts_with('['), only_reads) {
            (true, true) => "",
            (true, false) => ".writer()",
            (false, _) => ".whole()",
        };
        edited.extend([&code[copied..at], member, accessor]);
        copied = at + member.len();
    }
    edited + &code[copied..]
}

fn bound_loops(code: &str) -> String {
    let mut lines = code.lines().peekable();
    let mut edited = String::with_capacity(code.len());
    while let Some(line) = lines.next() {
        let opens_function = line.ends_with(") {") && !line.starts_with(' ');
        // Verilator bounds the loops of its own scheduler, which run in every cycle.
        let is_scheduler = lines.peek().is_some_and(|next| next.contains("IterCount"));
        edited += &match (line.trim_start().strip_prefix("while ("), line.trim() == "do {") {
            (Some(rest), _) => format!("SKIPREF_WHILE({rest}\n"),
            (_, true) if !is_scheduler => "do { skipref_bounded(++skipref_turns);\n".to_owned(),
            _ if opens_function => format!("{line} [[maybe_unused]] uint32_t skipref_turns = 0;\n"),
            _ => format!("{line}\n"),
        };
    }
    edited
}

/// The member in which the model remembers the clock's last level, if clearing it is as good as a
/// falling edge. It is not if the model watches some copy of the clock as well.
fn clock_memory(header: &str, has_reset_edge: bool) -> Option<&str> {
    let members = header.split_whitespace().filter_map(|word| word.strip_suffix(';'));
    let memories: Vec<&str> = members.filter(|member| member.starts_with(EDGE_MEMORY)).collect();
    let clock = memories.iter().find(|member| member.ends_with("__TOP__clk__0"))?;
    (memories.len() <= 2 + usize::from(has_reset_edge)).then_some(clock)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_array_that_an_index_can_overrun_has_a_margin() {
        let margin = |ty: &str| {
            with_margins(&format!("    {ty} ram;\n")).lines().nth(1).map(|it| it.trim().to_owned())
        };
        assert_eq!(margin("VlUnpacked<IData/*31:0*/, 4096>"), None);
        assert_eq!(
            margin("VlUnpacked<VlUnpacked<VlWide<3>/*95:0*/, 5>, 1000>").unwrap(),
            "char skipref_after_ram[3 * sizeof ram];"
        );
    }

    #[test]
    fn only_writes_are_logged() {
        let edit = |code| log_writes(code, "mem");
        assert_eq!(edit("r.mem[a] = r.mem[b];"), "r.mem.writer()[a] = r.mem[b];");
        assert_eq!(
            edit("x = 1; VL_ASSIGNSEL(r.mem[a], 1);"),
            "x = 1; VL_ASSIGNSEL(r.mem.writer()[a], 1);"
        );
        assert_eq!(edit("f(r->mem);"), "f(r->mem.whole());");
        assert_eq!(edit("r.mem_data = r.dly_mem;"), "r.mem_data = r.dly_mem;");
    }
}
