//! Guesses which inputs are clocks, and which are their resets.

use super::proposal::Remarks;
use indexmap::IndexSet;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::spelling::{is_identifier, quoted};

/// The clocks and the resets of a design.
pub(super) struct Timing<'a> {
    /// The likeliest first.
    pub clocks: Vec<&'a str>,
    /// Each with whether it is active high.
    pub resets: Vec<(&'a str, bool)>,
    /// If there are several clocks, the resets of each.
    pub domains: Vec<Vec<&'a str>>,
}

impl<'a> Timing<'a> {
    pub fn of(design: &'a Elaborated) -> Self {
        let mut clocks = clocks(design);
        if clocks.len() < 2 {
            return Self {
                resets: resets(design, &clocks, &|_| true),
                clocks,
                domains: Vec::new(),
            };
        }
        clocks.sort_by_key(|name| design.inputs.iter().position(|it| it.name == *name));
        let of_clock = |clock: &&str| {
            resets(design, &clocks, &|it| owners(design, &clocks, it).contains(clock))
        };
        let each = Vec::from_iter(clocks.iter().map(of_clock));
        let domains = each.iter().map(|own| own.iter().map(|it| it.0).collect()).collect();
        Self {
            resets: IndexSet::<_>::from_iter(each.concat()).into_iter().collect(),
            clocks,
            domains,
        }
    }

    /// The entries of `[clocks]`.
    pub fn entries(&self) -> Vec<String> {
        let entry = |(clock, own): (&&str, &Vec<&str>)| {
            let resets =
                self.resets.iter().zip(self.written_resets()).filter(|it| own.contains(&it.0.0));
            let key = if is_identifier(clock) { (*clock).to_owned() } else { quoted(clock) };
            match &Vec::from_iter(resets.map(|it| quoted(&it.1)))[..] {
                [] => format!("{key} = {{}}"),
                [only] => format!("{key} = {{ reset = {only} }}"),
                all => format!("{key} = {{ reset = [{}] }}", all.join(", ")),
            }
        };
        self.clocks.iter().zip(&self.domains).map(entry).collect()
    }

    pub fn ports(&self) -> Vec<&'a str> {
        self.clocks.iter().copied().chain(self.resets.iter().map(|(name, _)| *name)).collect()
    }

    /// As a manifest has them.
    pub fn written_resets(&self) -> Vec<String> {
        let written =
            |(name, is_high): &(&str, bool)| format!("{}{name}", if *is_high { "" } else { "!" });
        self.resets.iter().map(written).collect()
    }

    pub fn remarks(&self) -> Remarks {
        let mut remarks = Remarks::default();
        let clock = match &self.clocks[..] {
            [] => "none found".to_owned(),
            [only] => (*only).to_owned(),
            all => format!(
                "{}, as unrelated clocks. If they are one, list them in `clock` instead",
                all.join(", ")
            ),
        };
        remarks.guess("clock", clock);
        for &(name, is_high) in &self.resets {
            remarks
                .guess("reset", format!("{name}, active {}", if is_high { "high" } else { "low" }));
            if is_high && reset_level(name) == Some(false) {
                let text = "By its name this reset is active low, and the code resets while it is high. If \
                            the code is right, delete this line.";
                remarks.doubt(name, text);
            } else if self.domains.iter().filter(|it| it.contains(&name)).count() > 1 {
                let text = "This reset is listed for several clocks, so it is taken to end in step with each. To \
                            check that it crosses safely, list it for one of them only. Then delete this line.";
                remarks.doubt(name, text);
            }
        }
        match self.resets.len() {
            0 => {
                remarks.guess("reset", "none, so its initial values are trusted");
                let text = "No reset was found, so the design starts from its declared values, as on an FPGA. \
                            Name its reset, or delete this line.";
                remarks.doubt("power_up", text);
            }
            1 => {}
            _ if self.domains.iter().all(|it| it.len() == 1) => {}
            _ => remarks.doubt(
                "resets",
                "The resets always come together, so one without the others is not checked. If that is \
                 enough, delete this line.",
            ),
        }
        remarks
    }
}

fn single_bits(design: &Elaborated) -> impl Iterator<Item = &str> {
    design.inputs.iter().filter(|port| port.width == 1).map(|port| port.name.as_str())
}

fn sounds_like_clock(name: &str) -> bool {
    ["clk", "clock"].iter().any(|word| name.to_lowercase().contains(word))
}

/// Like `core_clk_i`, and unlike `clk_en`.
fn is_named_clock(name: &str) -> bool {
    let lower = name.to_lowercase();
    let stem = lower.strip_suffix("_i").or(lower.strip_suffix("_in")).unwrap_or(&lower);
    stem.ends_with("clk") || stem.ends_with("clock")
}

/// If `name` sounds like a reset, whether that is active high.
fn reset_level(name: &str) -> Option<bool> {
    let lower = name.to_lowercase().replace('.', "_");
    let (before, after) = lower.split_once("reset").or(lower.split_once("rst"))?;
    let (lead, tail) =
        (before.rsplit('_').next()?, after.trim_start_matches('_').split('_').next()?);
    let is_low = lead == "n" || before == "n_" || ["n", "ni", "b", "l", "x"].contains(&tail);
    let is_word = is_low || after.is_empty() || after.starts_with('_') || tail == "i";
    (is_word && !["bu", "fi", "wo", "p"].contains(&lead) || lead == "p" && is_low)
        .then_some(!is_low)
}

/// The inputs that clock some register, the one with the most blocks first. Behind a gate, only a name tells.
fn clocks(design: &Elaborated) -> Vec<&str> {
    let ticks = design.clocked_blocks.iter().filter_map(|block| {
        // Between the edges of one block, the name decides.
        let rank = |name: &str| (sounds_like_clock(name), reset_level(name).is_none());
        block.edges.iter().rev().max_by_key(|it| (rank(&it.signal), it.rising))
    });
    let uses = |name: &&str| ticks.clone().filter(|it| it.signal == *name).count();
    let has_gates = ticks.clone().any(|it| !it.is_port);
    let is_clock = |name: &&str| uses(name) > 0 || has_gates && is_named_clock(name);
    let mut clocks: Vec<&str> = single_bits(design).filter(is_clock).collect();
    clocks.sort_by_key(|name| std::cmp::Reverse(uses(name)));
    if clocks.is_empty() {
        clocks.extend(single_bits(design).find(|name| sounds_like_clock(name)));
    }
    clocks
}

/// A name without the words that make it a clock or a reset.
fn stem(name: &str) -> String {
    let words = ["clock", "clk", "resetn", "reset", "rstn", "rst"];
    let rest = words.iter().fold(name.to_lowercase(), |rest, it| rest.replace(it, "_"));
    rest.split(['_', '.']).filter(|it| !["i", "n", "ni", "a"].contains(it)).collect()
}

/// The clocks whose registers read `reset`. If its name is like that of one of them, only that.
fn owners<'a>(design: &Elaborated, clocks: &[&'a str], reset: &str) -> Vec<&'a str> {
    let edges = design.edges_behind.get(reset).map_or(&[][..], |it| it);
    let all =
        Vec::from_iter(clocks.iter().copied().filter(|clock| edges.iter().any(|it| it == clock)));
    let namesake = all.iter().find(|it| !stem(it).is_empty() && stem(it) == stem(reset));
    namesake.map_or(all.clone(), |it| vec![*it])
}

/// The inputs that reset, of those that `are_meant`, each with whether it is active high.
fn resets<'a>(
    design: &'a Elaborated,
    clocks: &[&str],
    are_meant: &dyn Fn(&str) -> bool,
) -> Vec<(&'a str, bool)> {
    let edges = || design.clocked_blocks.iter().flat_map(|block| &block.edges);
    let free = || single_bits(design).filter(|name| !clocks.contains(name) && are_meant(name));
    let at_once =
        free().filter_map(|name| Some((name, edges().find(|it| it.signal == name)?.rising)));
    let mut resets = Vec::from_iter(at_once);
    if resets.is_empty() {
        // `axi_aresetn` goes with `axi_aclk`. Of `rst` and `rst_counter`, the first is more likely to reset all.
        let bus = clocks.first().and_then(|it| Some(&it[..=it.rfind('_')?])).unwrap_or_default();
        let named = free().filter_map(|name| Some((name, reset_level(name)?)));
        let likeliest = named.min_by_key(|(name, _)| (!name.starts_with(bus), name.len()));
        // The level that resets is the one that sets more state to constants. A name only breaks a tie.
        resets.extend(likeliest.map(|(name, by_name)| match design.cleared_bits.get(name) {
            Some([low, high]) if low != high => (name, high > low),
            _ => (name, by_name),
        }));
    }
    resets
}
