//! Lists all that a manifest takes on trust, in the user's own words.

use std::collections::BTreeSet;

use skipref_toolchain::Result;

use super::buses::specification;
use super::document::Item;
use super::excuses::listed;
use skipref_check::{Premise, Statement};
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::PowerUp;

/// What only the whole statement shows.
pub(super) struct Findings<'a> {
    pub rtl: &'a Elaborated,
    /// The design's own signals that decide the steps, or their inputs.
    pub behind_steps: BTreeSet<String>,
    pub ignored: &'a [String],
    /// Whether the design may choose how many steps to take.
    pub is_count_free: bool,
}

/// The keys of a channel that say what it may leave undone, or what its environment promises.
const TRUSTED: [&str; 10] = [
    "owed",
    "allowed",
    "cancel",
    "room",
    "hold",
    "lazy",
    "protocol",
    "waits_for_valid",
    "waits_for_ready",
    "latency",
];

pub(super) fn list(root: Item, statement: &Statement, findings: Findings) -> Result<Vec<Premise>> {
    let mut premises = Vec::from_iter(statement.stock.iter().map(|it| it.premise.clone()));
    if statement.buses.are_specification {
        premises.push(specification::premise(
            root,
            statement.buses.memory.as_ref().map(|it| it.writes),
        )?);
    }
    let mut add = |kind: &str, text: String| premises.push(Premise::new(kind, text));
    for (section, kind) in [("assumptions", "assumption"), ("fairness", "fairness")] {
        for entry in root.entries_of(section)? {
            add(kind, format!("{}: {}", entry.key, entry.get("value").unwrap_or(entry).shown()));
        }
    }
    let firsts = statement.channels.iter().filter(|it| !it.is_numbered || it.name.ends_with("[0]"));
    for (entry, channel) in root.entries_of("channels")?.into_iter().zip(firsts) {
        let duty = match channel.is_input {
            true => {
                (!channel.stays.expr.is_false()).then_some("holds each offer until it is taken")
            }
            false => channel.ready.first().map(|_| "is not stalled for ever"),
        };
        duty.into_iter().for_each(|duty| add("channel", format!("{} {duty}", entry.key)));
        let keys = entry.entries()?.into_iter().filter(|it| !it.is_supplied());
        let keys = keys.filter(|it| TRUSTED.contains(&it.key));
        keys.for_each(|it| add("channel", format!("{}.{}: {}", entry.key, it.key, it.shown())));
    }
    for entry in root.entries_of("buses")? {
        let is_own = |name: &str| name.split('[').next() == Some(entry.key);
        for bus in statement.buses.all.iter().filter(|it| is_own(&it.name)).take(1) {
            let (role, protocol) = (bus.design.other().name(), bus.protocol.name());
            let yields = statement.fairness.iter().any(|it| it.name == format!("{}.cyc", bus.name));
            let promise = if yields { ", and drops CYC again and again" } else { "" };
            add("bus", format!("{}: skipref is its {protocol} {role}{promise}", entry.key));
        }
        for item in ["outstanding", "waive"].iter().filter_map(|it| entry.get(it)) {
            add("bus", format!("{}.{}: {}", entry.key, item.key, item.shown()));
        }
    }
    let sections =
        root.get("spec").into_iter().flat_map(|it| [Some(it), it.get("behind")]).flatten();
    for (section, item) in sections.filter_map(|it| Some((it, it.get("outstanding")?))) {
        add("channel", format!("{}.outstanding: {}", section.need("from")?.shown(), item.shown()));
    }
    let stated = |key: &str| root.get("refinement")?.get(key);
    stated("idle").into_iter().for_each(|idle| add("idle", idle.shown()));
    stated("trust").into_iter().for_each(|trust| add("trust", trust.shown()));
    if root.get("map").is_none() && statement.has_own_spec() {
        add("map", "none, so only the ports are compared".to_owned());
    }
    if findings.is_count_free {
        add("steps", "any count that fits, so the design may drop offered work".to_owned());
    }
    if !findings.behind_steps.is_empty() {
        add("steps", format!("taken from the design's own {}", listed(&findings.behind_steps)));
    }
    if !findings.ignored.is_empty() {
        add("ignored outputs", findings.ignored.join(", "));
    }
    for entry in root.entries_of("outputs")? {
        if let Some(when) = entry.get("when").filter(|it| !it.is_supplied()) {
            add("output", format!("{} is checked only when {}", entry.key, when.shown()));
        }
    }
    for (memory, live) in statement.memories.iter().filter_map(|it| Some((it, it.live.as_ref()?))) {
        add("memory", format!("only the first `{live}` words of `{}` matter", memory.name));
    }
    let initial = match (&findings.rtl.unreset[..], statement.power_up) {
        (_, PowerUp::Zero) => "trusted, and all else starts at zero".to_owned(),
        ([], PowerUp::Any) => "ignored".to_owned(),
        ([], PowerUp::Initial) => "trusted; reset replaces all that there are".to_owned(),
        (names, PowerUp::Any) => {
            format!("ignored, but for those of {}, which nothing writes", listed(names))
        }
        (names, PowerUp::Initial) => {
            format!("trusted; no reset replaces those of {}", listed(names))
        }
    };
    add("initial values", initial);
    if !statement.clocks.is_empty() {
        let names = Vec::from_iter(statement.clocks.all.iter().map(|it| it.name.as_str()));
        add("clocks", format!("{} tick in any order, each again and again", names.join(", ")));
    }
    if !statement.clocks.releases.is_empty() {
        let often = match statement.reset.cycles {
            1 => "once".to_owned(),
            rounds => format!("{rounds} times"),
        };
        add("resets", format!("begin together, and last until each clock has ticked {often}"));
        for it in statement.clocks.releases.iter().filter(|it| it.is_shared) {
            add(
                "resets",
                format!("{} ends in step with each clock that it is listed for", it.name),
            );
        }
    } else if statement.reset.cycles > 1 {
        add("reset", format!("held for {} cycles", statement.reset.cycles));
    }
    let rtl = root.need("rtl")?;
    let given = |key: &str| rtl.get(key).map(Item::shown).filter(|text| !text.is_empty());
    if statement.reset.is_absent {
        add("reset", "none, so it starts from its initial values".to_owned());
    }
    for key in ["clock", "reset"]
        .into_iter()
        .filter(|key| rtl.get(key).is_some_and(|it| it.one_or_many().len() > 1))
    {
        given(key).into_iter().for_each(|ports| add(key, format!("{ports} are tied together")));
    }
    given("tie").into_iter().for_each(|ties| add("tied inputs", ties));
    given("cut")
        .into_iter()
        .for_each(|cuts| add("cut", format!("{cuts}: outputs are free, and inputs go unchecked")));
    let (checks, asserts) = (&findings.rtl.assertions, rtl.truth_or("assertions", true)?);
    if !checks.is_empty() || asserts && rtl.get("assertions").is_some() {
        let places = BTreeSet::from_iter(checks.iter().map(|it| &it.place));
        add("assertions", format!("{} of the design's own checks are run", places.len()));
    }
    if !asserts {
        add("assertions", "each `assert` is passed over".to_owned());
    }
    if checks.iter().any(|it| it.looks_back && !it.knows_reset) {
        add("assertions", "one that looks back is not checked just after reset".to_owned());
    }
    given("undefine").into_iter().for_each(|names| add("undefined", names));
    add("parameters", given("parameters").unwrap_or("the defaults".to_owned()));
    given("defines").into_iter().for_each(|defines| add("defines", defines));
    Ok(premises)
}
