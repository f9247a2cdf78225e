//! The signals of a waveform that are worth a look, as a save file for GTKWave and a command file for Surfer.

use std::collections::BTreeSet;
use std::fmt::Write;

/// The most words of one array that are listed.
const MOST_WORDS: usize = 16;
/// GTKWave's flags for a trace: right-justified and in some base, or else a comment.
const HEXADECIMAL: &str = "@22";
const DECIMAL: &str = "@24";
const BINARY: &str = "@28";
const COMMENT: &str = "@200";
/// GTKWave's zoom at which a cycle of a Verilator waveform is about 60 pixels wide, and the cycles
/// that it shows before the marker.
const ZOOM: f64 = -15.0;
const CYCLES_BEFORE: u64 = 10;
const CYCLE_TIME: u64 = 10_000;

/// A title, and the names of some signals below the design's top.
pub type Section = (String, Vec<String>);

/// A `$var` of a VCD file.
struct Variable<'a> {
    /// With its scopes.
    path: String,
    code: &'a str,
    is_vector: bool,
    /// Such as `[7:0]`, if it is declared with one, as GTKWave spells that.
    range: &'a str,
}

/// Some variables of one waveform, under titles.
pub struct SignalList<'a> {
    sections: Vec<(String, Vec<Variable<'a>>)>,
    /// The start of the failing cycle, if the waveform marks that.
    failure: Option<u64>,
}

fn variables(header: &str) -> Vec<Variable<'_>> {
    let (mut scopes, mut all) = (Vec::new(), Vec::new());
    for line in header.lines() {
        match Vec::from_iter(line.split_whitespace())[..] {
            ["$scope", _, name, ..] => scopes.push(name),
            ["$upscope", ..] => _ = scopes.pop(),
            ["$var", _, width, code, name, range, ..] => all.push(Variable {
                path: format!("{}.{name}", scopes.join(".")),
                code,
                is_vector: width != "1",
                range: match range {
                    "$end" => "",
                    "[0:0]" => "[0]",
                    _ => range,
                },
            }),
            _ => {}
        }
    }
    all
}

/// The time at which the bit with this `code` first rises.
fn first_rise(changes: &str, code: &str) -> Option<u64> {
    let mut time = None;
    for line in changes.lines() {
        match line.strip_prefix('#') {
            Some(digits) => time = digits.parse().ok(),
            None if [line.strip_prefix('1'), line.strip_prefix("b1 ")].contains(&Some(code)) => {
                return time;
            }
            None => {}
        }
    }
    None
}

/// Both formats have a command or a name on each line, and Surfer also ends one at `;` and at `#`.
fn is_plain(letter: char) -> bool {
    letter.is_ascii_graphic() && !";#".contains(letter)
}

impl Variable<'_> {
    /// If it is the design's signal `name`, or a word of that: the length of the path before the
    /// name, and whether it is outside any shell's top.
    fn depth_of(&self, name: &str) -> Option<(usize, bool)> {
        // The top may lie in a shell, whose clocks are only enables.
        let start = |scope: &str| Some(self.path.find(scope)? + scope.len() - 1);
        let inner = start(".dut.skipref_inner.");
        let inside = &self.path[inner.or(start(".dut."))?..];
        let is_whole = |at: &usize| {
            let rest = &inside[at + 1 + name.len()..];
            rest.is_empty() || rest.starts_with('[') && !rest.contains('.')
        };
        inside
            .match_indices(&format!(".{name}"))
            .map(|it| it.0)
            .find(is_whole)
            .map(|it| (it, inner.is_none()))
    }

    fn own_name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }
}

impl<'a> SignalList<'a> {
    /// It starts with the clock and the monitor. A name that `waveform` lacks, or that has been listed, is left out.
    pub fn new(waveform: &'a str, wanted: &[Section]) -> Self {
        let (header, changes) = waveform.split_once("$enddefinitions").unwrap_or((waveform, ""));
        let mut rest = variables(header);
        rest.retain(|it| it.path.chars().chain(it.range.chars()).all(is_plain));
        let is_monitor = |it: &mut Variable| {
            it.path.matches('.').count() == 1
                && ["clk", "monitor_cycle", "monitor_violation"].contains(&it.own_name())
        };
        let monitor = Vec::from_iter(rest.extract_if(.., is_monitor));
        let violation = monitor.iter().find(|it| it.own_name() == "monitor_violation");
        let failure = violation.and_then(|it| first_rise(changes, it.code));
        let (mut sections, mut listed) = (vec![("skipref".to_owned(), monitor)], BTreeSet::new());
        for (title, names) in wanted {
            let mut found = Vec::new();
            for name in names.iter().filter(|it| listed.insert(*it)) {
                // An instance may have a signal of the same name.
                let depth = rest.iter().filter_map(|it| it.depth_of(name)).min();
                let own = rest.extract_if(.., |it| depth.is_some() && it.depth_of(name) == depth);
                found.extend(own.take(MOST_WORDS));
            }
            let title = title.chars().map(|it| if is_plain(it) { it } else { '_' }).collect();
            sections.push((title, found));
        }
        sections.retain(|it| !it.1.is_empty());
        Self { sections, failure }
    }

    /// For `gtkwave WAVEFORM FILE`.
    pub fn gtkwave(&self) -> String {
        let mut text = String::new();
        if let Some(time) = self.failure {
            let start = time.saturating_sub(CYCLES_BEFORE * CYCLE_TIME);
            let _ = writeln!(text, "[timestart] {start}\n*{ZOOM:.6} {time}");
        }
        for (title, variables) in &self.sections {
            let _ = writeln!(text, "{COMMENT}\n-{title}");
            for variable in variables {
                let flags = match variable.own_name() {
                    "monitor_cycle" => DECIMAL,
                    _ if variable.is_vector => HEXADECIMAL,
                    _ => BINARY,
                };
                let _ = writeln!(text, "{flags}\n{}{}", variable.path, variable.range);
            }
        }
        text
    }

    /// For `surfer WAVEFORM --command-file FILE`.
    pub fn surfer(&self) -> String {
        let mut text = String::new();
        for (title, variables) in &self.sections {
            let _ = writeln!(text, "divider_add {title}");
            variables.iter().for_each(|it| _ = writeln!(text, "variable_add {}", it.path));
        }
        text + "zoom_fit\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WAVEFORM: &str = "\
        $scope module skipref $end\n$var wire 1 ! clk $end\n$var wire 1 \" monitor_violation [0:0] $end\n\
        $scope module dut $end\n$scope module inner $end\n$var wire 1 a valid $end\n$upscope $end\n\
        $var wire 1 b valid $end\n$var wire 1 c valid_q $end\n$var wire 8 d mem[0] [7:0] $end\n\
        $var wire 1 e a;exit $end\n$upscope $end\n$upscope $end\n$enddefinitions $end\n\
        #0\n0\"\n1!\n#30000\n1\"\n";

    fn list(title: &str, names: &[&str]) -> SignalList<'static> {
        SignalList::new(
            WAVEFORM,
            &[(title.to_owned(), names.iter().map(|it| (*it).to_owned()).collect())],
        )
    }

    #[test]
    fn each_viewer_gets_the_signals_that_the_waveform_has() {
        let list = list("out", &["valid", "mem", "absent", "valid"]);
        assert_eq!(
            list.gtkwave(),
            "[timestart] 0\n*-15.000000 30000\n@200\n-skipref\n@28\nskipref.clk\n@28\nskipref.monitor_violation[0]\n\
             @200\n-out\n@28\nskipref.dut.valid\n@22\nskipref.dut.mem[0][7:0]\n"
        );
        assert_eq!(
            list.surfer(),
            "divider_add skipref\nvariable_add skipref.clk\nvariable_add skipref.monitor_violation\n\
             divider_add out\nvariable_add skipref.dut.valid\nvariable_add skipref.dut.mem[0]\nzoom_fit\n"
        );
    }

    #[test]
    fn no_name_becomes_a_command() {
        let text = list("in;exit\nexit #", &["a;exit", "inner.valid"]).surfer();
        assert!(
            text.contains("divider_add in_exit_exit__\nvariable_add skipref.dut.inner.valid\n"),
            "{text}"
        );
        assert!(!text.contains(';'), "{text}");
    }

    #[test]
    fn a_text_that_is_no_waveform_gives_an_empty_list() {
        assert_eq!(SignalList::new("$upscope\n$var", &[]).gtkwave(), "");
    }
}
