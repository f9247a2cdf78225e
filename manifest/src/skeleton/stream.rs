//! Proposes what a stream's channels carry, and what its items are.

use super::choices::Choice;
use super::ends::{End, Manner, pair_members};
use super::proposal::{AS_SIMULATED, KEEPS, LASTS, Proposal};
use crate::handshakes::Signal;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::names::Meaning;
use skipref_frontend::spelling::quoted;

/// With a sideband's name, these make a parameter that switches it on.
const SWITCHES: &[&str] = &["enable", "enabled", "en", "has", "use", "opt", "with", "support"];
/// AXI-Stream forbids merging beats that differ in these.
const IDS: &[&str] = &["id", "dest"];
/// With more lanes, random bits are seldom a whole beat.
const FEW_LANES: usize = 4;

/// The parameter like `ID_ENABLE = 0` that has cut `port` off. Without one, that may be a mistake.
fn switch_of<'a>(design: &'a Elaborated, role: &str, port: &Signal) -> Option<&'a str> {
    let (behind, name) = (|all| design.dependence.behind(all), port.slice.signal.as_str());
    let is_cut_off = match port.is_input {
        true => !behind(Vec::from_iter(design.outputs.iter().map(|it| it.name.as_str())))?
            .contains(name),
        false => behind(vec![name])?.is_empty(),
    };
    let is_role = |word: &str| word == role || word.strip_prefix('t') == Some(role);
    let is_its_own = |word: &str| port.stem.split('_').any(|it| it == word);
    let is_switch = |(name, meaning): &(&String, &Meaning)| {
        let name = name.to_lowercase();
        let words = || name.split('_');
        matches!(meaning, Meaning::Constant { digits, is_item: false, .. } if !digits.contains('1'))
            && words().any(is_role)
            && words().any(|it| SWITCHES.contains(&it))
            && words().all(|it| is_role(it) || is_its_own(it) || SWITCHES.contains(&it))
    };
    design.names.0.iter().find(is_switch).filter(|_| is_cut_off).map(|(name, _)| name.as_str())
}

/// The sidebands that both sides have, by their roles, as the two lists of `tags`.
fn take_tags([from, to]: &mut [End; 2], is_wanted: impl Fn(&str) -> bool) {
    let twin = |(role, own): &(String, Signal)| {
        let other = to.port(&[role]).filter(|it| it.width() == own.width())?;
        (role != "data" && is_wanted(role)).then(|| (own.clone(), other.clone()))
    };
    let (entering, leaving): (Vec<_>, Vec<_>) = from.ports.iter().filter_map(twin).unzip();
    for (end, tags) in [(from, entering), (to, leaving)] {
        end.ports.retain(|(role, _)| role == "data");
        end.marks.extend((!tags.is_empty()).then_some(("tags", tags)));
    }
}

impl Proposal {
    /// Says whether each beat leaves as it came.
    pub fn stream(&mut self, design: &Elaborated, ends: &mut [End; 2]) -> bool {
        let has_data = ends.iter().all(|it| it.port(&["data"]).is_some());
        for end in ends.iter_mut().filter(|_| has_data) {
            end.ports.retain(|(role, it)| {
                let switch = switch_of(design, role, it).filter(|_| role != "data");
                self.switched_off.extend(switch.map(|name| (it.name.clone(), name.to_owned())));
                switch.is_none()
            });
        }
        let [from, to] = ends;
        // The two lists of `data` are compared by position, whatever order the ports are declared in.
        let place = |role: &String| from.ports.iter().position(|it| it.0 == *role);
        to.ports.sort_by_key(|(role, _)| place(role).unwrap_or(usize::MAX));
        let [in_last, out_last] = match [from.take_flag(LASTS), to.take_flag(LASTS)] {
            [Some(last), other] if other.is_some() || to.port(KEEPS).is_some() => {
                [Some(last), other]
            }
            _ => [None, None],
        };
        let widths = [&from, &to].map(|end| match end.port(&["data"]).filter(|_| has_data) {
            Some(data) => data.width(),
            None => end.ports.iter().map(|(_, it)| it.width()).sum(),
        });
        let keeps = [&from, &to].map(|it| it.port(KEEPS).filter(|_| has_data).map(Signal::width));
        let is_regrouped = keeps[0] != keeps[1]
            || keeps[0].is_some()
                && self.choices.has(Choice::Regrouped)
                && from.count() + to.count() == 2;
        let is_plain = widths[0] == widths[1] && !is_regrouped;
        if widths[0] == widths[1] && keeps[0] == keeps[1] && is_regrouped {
            let text = "The design may hold lanes back, and regroup them into other beats.";
            self.remarks.doubt("item", format!("{text} {AS_SIMULATED}"));
        }
        match is_plain {
            true => self.beats(ends, has_data),
            false => self.lanes(design, ends, widths, has_data),
        }
        for (end, last) in ends.iter_mut().zip([in_last, out_last]) {
            end.marks.extend(last.map(|it| ("last", vec![it])));
        }
        if is_plain {
            self.routes(design, ends);
        }
        is_plain
    }

    fn beats(&mut self, ends: &mut [End; 2], has_data: bool) {
        self.remarks.guess("kind", "stream: each beat leaves as it came, in order, once");
        let [from, to] = ends;
        if has_data {
            let twin = |(role, own): &(String, Signal)| {
                to.port(&[role]).filter(|it| it.width() == own.width())
            };
            let pairs = from
                .ports
                .iter()
                .filter_map(|it| Some((it.clone(), (it.0.clone(), twin(it)?.clone()))));
            let (entering, leaving): (_, Vec<_>) = pairs.unzip();
            for (role, odd) in to.ports.iter().filter(|it| !leaving.contains(it)) {
                from.port(&[role]).into_iter().for_each(|it| self.leave_open(odd, it));
            }
            (from.ports, to.ports) = (entering, leaving);
        }
        // In AXI-Stream, the data of a byte that is not kept means nothing.
        let has_nulls = to.manner == Manner::AxiStream && has_data && to.port(KEEPS).is_some();
        if has_nulls {
            self.set("item", "beat");
            ends.iter_mut().for_each(|end| end.mark("keep", KEEPS));
            take_tags(ends, |_| true);
        }
        let [from, to] = ends;
        pair_members(from, to);
    }

    fn lanes(
        &mut self,
        design: &Elaborated,
        ends: &mut [End; 2],
        widths: [usize; 2],
        has_data: bool,
    ) {
        let is_axi = ends.iter().all(|it| it.manner == Manner::AxiStream);
        let keeps = ends.each_ref().map(|it| it.port(KEEPS).cloned());
        ends.iter_mut().for_each(|end| end.mark("keep", KEEPS));
        if has_data {
            let is_loose = self.choices.has(Choice::LooseSidebands);
            take_tags(ends, |role| !is_loose || IDS.contains(&role));
        }
        let by_keep = |(bits, keep): (usize, &Option<Signal>)| Some(bits / keep.as_ref()?.width());
        let divisor = (1..=widths[0]).rev().find(|it| widths.iter().all(|bits| bits % it == 0));
        let item = widths.into_iter().zip(&keeps).find_map(by_keep).or(divisor).unwrap_or(1);
        self.spec.push(format!("item = {item}"));
        let text = format!("stream: {item}-bit items leave in order, once, the lowest lane first");
        self.remarks.guess("kind", text);
        let ([from, to], [in_keep, out_keep]) = (ends, keeps);
        match &in_keep {
            Some(keep) if self.choices.has(Choice::LowLanes) => {
                self.assume_low_lanes(from, keep, AS_SIMULATED)
            }
            Some(_) if is_axi => {}
            Some(keep) => self.assume_low_lanes(from, keep, "If that is so, delete this line."),
            None => self.ask_for_keep(design, from),
        }
        if out_keep.is_none_or(|it| it.width() == 1) || is_axi {
            return;
        }
        let partial =
            format!("A beat on `{}` may be partial, or have gaps, before the last.", to.name);
        match (in_keep.is_some(), self.choices.has(Choice::Unpacked)) {
            (false, false) => self.spec.push("packed = true".to_owned()),
            (false, true) => self.remarks.doubt("packed", format!("{partial} {AS_SIMULATED}")),
            (true, _) => {
                let advice =
                    "Write `packed = true` in [spec] to forbid that, and delete this line.";
                self.remarks.doubt("packed", format!("{partial} {advice}"));
            }
        }
    }

    fn ask_for_keep(&mut self, design: &Elaborated, from: &mut End) {
        let mut strobes = self.stray_enables(design, from, None);
        strobes.retain(|name| self.switched_off.iter().all(|it| it.0 != *name));
        if !strobes.is_empty() {
            let text =
                format!("perhaps {}. If every lane counts, delete the key", strobes.join(", "));
            self.remarks.guess("keep", text);
            (from.asks_for_keep, self.is_complete) = (true, false);
        }
    }

    fn leave_open(&mut self, output: &Signal, input: &Signal) {
        self.remarks.guess("widths", format!("{} is not as wide as {}", output.name, input.name));
        self.open.push(quoted(&output.name));
        self.used.push(output.name.clone());
        self.is_complete = false;
    }

    fn assume_low_lanes(&mut self, from: &End, keep: &Signal, advice: &str) {
        let (name, lanes) = (&keep.name, keep.width());
        let holds =
            format!("!{} || {name} != 0 && ({name} & {lanes}'({name} + 1)) == 0", from.valid);
        self.assumptions.push(format!("keeps_low_lanes = {}", quoted(&holds)));
        let text = format!("`{name}` is assumed to keep lane 0, and to have no gaps. {advice}");
        self.remarks.doubt("keeps_low_lanes", text);
        if lanes > FEW_LANES {
            let weight = |kept| {
                format!(
                    "{:#x} = {}",
                    skipref_netlist::wide::ones(kept),
                    if kept == lanes { lanes } else { 1 }
                )
            };
            let weights = Vec::from_iter((1..=lanes).rev().map(weight));
            self.stimulus.push(format!("{} = {{ {} }}", quoted(name), weights.join(", ")));
        }
    }
}
