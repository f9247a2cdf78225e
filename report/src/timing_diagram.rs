//! Lays out a timing diagram: a column for each cycle, a row for each port, and a tag on each transfer.

use std::fmt::Write;

use serde::Serialize;
use skipref_sim::{Timing, Wave, WaveGroup};

use crate::ViolationReport;
use crate::lanes::{CHARACTER_WIDTH, shortened};

/// Lengths are in pixels.
const LEAST_CYCLE_WIDTH: usize = 44;
const WIDEST_TEXT: usize = 140;
const WIDEST_NAME: usize = 280;
const PADDING: usize = 14;
const HEADER: usize = 24;
const ROW: usize = 22;
const WAVE: usize = 14;
/// How far the lines of a vector slope where it changes.
const SLOPE: usize = 3;
/// The classes `item0` and so on of the style sheet.
const COLOURS: usize = 6;

#[derive(Debug, Default, Serialize)]
pub(super) struct Diagram {
    width: usize,
    names_width: usize,
    height: usize,
    columns: Vec<Column>,
    rows: Vec<Row>,
    tags: Vec<Tag>,
    /// Each joins a tag to the one before it of the same item.
    links: Vec<Link>,
}

#[derive(Debug, Serialize)]
struct Column {
    x: usize,
    width: usize,
    cycle: u64,
    /// `failing`, `loop` or nothing.
    class: &'static str,
    /// Whether cycles are left out before it.
    follows_gap: bool,
}

#[derive(Debug, Default, Serialize)]
struct Row {
    y: usize,
    name: String,
    /// `channel` for a heading, or else `input`, `output` or `wrong`.
    class: &'static str,
    path: String,
    values: Vec<Text>,
}

#[derive(Debug, Serialize)]
struct Text {
    x: usize,
    shown: String,
    whole: String,
}

#[derive(Debug, Serialize)]
struct Tag {
    #[serde(flatten)]
    text: Text,
    y: usize,
    width: usize,
    /// Only a transfer whose item has a name has one.
    colour: Option<usize>,
    /// Such as "enters on in".
    action: String,
    cycle: u64,
}

#[derive(Debug, Serialize)]
struct Link {
    path: String,
    colour: Option<usize>,
}

fn width_of(text: &str) -> usize {
    (text.chars().count() * CHARACTER_WIDTH).min(WIDEST_TEXT) + PADDING
}

fn text(x: usize, whole: &str) -> Text {
    Text { x, shown: shortened(whole, WIDEST_TEXT), whole: whole.to_owned() }
}

/// The first column and the length of each stretch in which `values` stay the same.
fn stretches(values: &[String]) -> impl Iterator<Item = (usize, &[String])> {
    values
        .chunk_by(|a, b| a == b)
        .scan(0, |at, it| Some((std::mem::replace(at, *at + it.len()), it)))
}

/// Each column is as wide as its tags and its values need.
fn widths(timing: &Timing) -> Vec<usize> {
    let mut widths = vec![LEAST_CYCLE_WIDTH; timing.cycles.len()];
    for transfer in timing.groups.iter().flat_map(|it| &it.transfers) {
        if let (Ok(at), Some(item)) = (timing.cycles.binary_search(&transfer.cycle), &transfer.item)
        {
            widths[at] = widths[at].max(width_of(item));
        }
    }
    for (first, same) in
        timing.groups.iter().flat_map(|it| &it.signals).flat_map(|it| stretches(&it.values))
    {
        let share = width_of(&same[0]).div_ceil(same.len());
        widths.iter_mut().skip(first).take(same.len()).for_each(|it| *it = share.max(*it));
    }
    widths
}

pub(super) fn diagram(violation: &ViolationReport) -> Option<Diagram> {
    let timing = violation.timing.as_ref().filter(|it| !it.cycles.is_empty())?;
    let mut diagram = Diagram { height: HEADER, ..Diagram::default() };
    for (&cycle, width) in timing.cycles.iter().zip(widths(timing)) {
        let class = match violation.loop_start {
            Some(start) if cycle >= start => "loop",
            None if violation.clock == Some(cycle) => "failing",
            _ => "",
        };
        let follows_gap =
            diagram.columns.last().is_some_and(|it| it.cycle.saturating_add(1) < cycle);
        diagram.columns.push(Column { x: diagram.width, width, cycle, class, follows_gap });
        diagram.width += width;
    }
    timing.clocks.iter().for_each(|it| diagram.add_clock(&it.name, &it.ticks));
    timing.resets.iter().for_each(|it| diagram.add_wave(it));
    timing.groups.iter().for_each(|it| diagram.add_group(it));
    diagram.join_tags();
    let names = diagram.rows.iter().map(|it| it.name.chars().count() * CHARACTER_WIDTH);
    diagram.names_width = names.max().unwrap_or(0) + 2 * PADDING;
    // The last edge of a clock lies on the right border.
    diagram.width += LEAST_CYCLE_WIDTH / 4;
    Some(diagram)
}

impl Diagram {
    fn add_row(&mut self, name: &str, row: Row) {
        self.rows.push(Row { y: self.height, name: shortened(name, WIDEST_NAME), ..row });
        self.height += ROW;
    }

    /// A tick at the end of a cycle is a pulse at the start of the next.
    fn add_clock(&mut self, name: &str, ticks: &[bool]) {
        let (high, low) = (self.height, self.height + WAVE);
        let mut path = format!("M0 {low}");
        for (column, _) in self.columns.iter().zip(ticks).filter(|it| *it.1) {
            let edge = column.x + column.width;
            let _ = write!(path, "H{edge}V{high}H{}V{low}", edge + LEAST_CYCLE_WIDTH / 2);
        }
        let _ = write!(path, "H{}", self.width + LEAST_CYCLE_WIDTH / 2);
        self.add_row(name, Row { class: "input", path, ..Row::default() });
    }

    fn add_wave(&mut self, wave: &Wave) {
        let (high, middle, low) = (self.height, self.height + WAVE / 2, self.height + WAVE);
        let (mut path, mut values) = (String::new(), Vec::new());
        let start_of = |column: usize| self.columns.get(column).map_or(self.width, |it| it.x);
        for (first, same) in stretches(&wave.values).take_while(|it| it.0 < self.columns.len()) {
            let (left, right) = (start_of(first), start_of(first + same.len()));
            let _ = if wave.width == 1 {
                let level = if same[0] == "0" { low } else { high };
                write!(path, "{}{left} {level}H{right}", if first == 0 { 'M' } else { 'L' })
            } else {
                values.push(text((left + right) / 2, &same[0]));
                let (from, to) = (left + SLOPE, right - SLOPE);
                write!(
                    path,
                    "M{left} {middle}L{from} {high}H{to}L{right} {middle}L{to} {low}H{from}Z"
                )
            };
        }
        let class = match wave {
            Wave { is_wrong: true, .. } => "wrong",
            Wave { is_output: true, .. } => "output",
            _ => "input",
        };
        self.add_row(&wave.name, Row { class, path, values, ..Row::default() });
    }

    fn add_group(&mut self, group: &WaveGroup) {
        self.height += ROW / 2;
        let action =
            format!("{} on {}", if group.is_input { "enters" } else { "leaves" }, group.name);
        for transfer in &group.transfers {
            let Some(column) = self.columns.iter().find(|it| it.cycle == transfer.cycle) else {
                continue;
            };
            let item = transfer.item.as_deref().unwrap_or("✓");
            self.tags.push(Tag {
                text: text(column.x + column.width / 2, item),
                y: self.height,
                width: width_of(item) - PADDING / 3,
                colour: transfer.item.as_ref().map(|_| 0),
                action: action.clone(),
                cycle: transfer.cycle,
            });
        }
        self.add_row(&group.name, Row { class: "channel", ..Row::default() });
        group.signals.iter().for_each(|it| self.add_wave(it));
    }

    /// Gives the tags of one item one colour. After a reset names are used again, and so are colours.
    fn join_tags(&mut self) {
        self.tags.sort_by_key(|it| it.cycle);
        let mut items = 0;
        for at in 0..self.tags.len() {
            let (earlier, [tag, ..]) = self.tags.split_at_mut(at) else { continue };
            if tag.colour.is_none() {
                continue;
            }
            let Some(before) = earlier.iter().rfind(|it| it.text.whole == tag.text.whole) else {
                (tag.colour, items) = (Some(items % COLOURS), items + 1);
                continue;
            };
            let [from, to] = [before, &*tag].map(|it| format!("{} {}", it.text.x, it.y + WAVE / 2));
            tag.colour = before.colour;
            self.links.push(Link { path: format!("M{from}L{to}"), colour: tag.colour });
        }
    }
}

#[cfg(test)]
mod tests {
    use skipref_sim::{ClockTicks, Transfer};

    use super::*;

    fn wave(width: usize, values: [&str; 3]) -> Wave {
        Wave { width, values: values.map(str::to_owned).into(), ..Wave::default() }
    }

    fn channel(transfers: &[(u64, &str)], signals: Vec<Wave>) -> WaveGroup {
        let transfer = |(cycle, item): &(u64, &str)| Transfer {
            cycle: *cycle,
            item: Some((*item).to_owned()),
        };
        WaveGroup {
            transfers: transfers.iter().map(transfer).collect(),
            signals,
            ..WaveGroup::default()
        }
    }

    fn drawn(groups: Vec<WaveGroup>) -> Diagram {
        let clocks = vec![ClockTicks { name: "clk".to_owned(), ticks: vec![true, false, true] }];
        let timing = Some(Timing { cycles: vec![1, 2, 9], clocks, resets: Vec::new(), groups });
        diagram(&ViolationReport { timing, clock: Some(9), ..ViolationReport::default() }).unwrap()
    }

    #[test]
    fn an_item_is_joined_from_where_it_enters_to_where_it_leaves() {
        let entering = channel(&[(1, "item 1"), (2, "item 2")], Vec::new());
        let diagram = drawn(vec![entering, channel(&[(9, "item 1")], Vec::new())]);
        let colours = Vec::from_iter(diagram.tags.iter().map(|it| it.colour));
        assert_eq!(colours, [Some(0), Some(1), Some(0)]);
        assert_eq!(diagram.links.len(), 1, "item 2 never leaves");
    }

    #[test]
    fn the_failing_cycle_and_a_gap_are_marked() {
        let columns = drawn(Vec::new()).columns;
        let marks = Vec::from_iter(columns.iter().map(|it| (it.class, it.follows_gap)));
        assert_eq!(marks, [("", false), ("", false), ("failing", true)]);
    }

    #[test]
    fn a_bit_is_a_line_and_a_vector_has_one_value_for_each_stretch() {
        let signals = vec![wave(1, ["0", "1", "1"]), wave(8, ["7", "7", "9"])];
        let diagram = drawn(vec![channel(&[], signals)]);
        let [clock, _, bit, vector] = &diagram.rows[..] else { panic!("{diagram:?}") };
        assert_eq!(clock.path.matches("V24").count(), 2, "it ticks twice");
        assert_eq!(bit.path, "M0 93H44L44 79H132");
        assert_eq!(Vec::from_iter(vector.values.iter().map(|it| &it.whole)), ["7", "9"]);
    }

    #[test]
    fn a_failure_with_no_channels_has_no_diagram() {
        assert!(diagram(&ViolationReport::default()).is_none());
    }
}
