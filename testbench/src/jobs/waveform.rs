//! Saves a waveform, with a list of its signals for each viewer beside it.

use skipref_check::Statement;
use skipref_report::signal_list::{Section, SignalList};
use skipref_sim::{TraceBack, is_users_name, port_groups};
use skipref_toolchain::Result;

use super::Job;

/// The most registers and memories that are listed.
const MOST_STATE: usize = 64;

impl Job<'_> {
    /// Returns the paths of the waveform, of GTKWave's list and of Surfer's.
    pub(super) fn save_waveform(
        self,
        stem: &str,
        waveform: &str,
        trace_back: Option<&TraceBack>,
    ) -> Result<[String; 3]> {
        let save = |extension: &str, text: &str| -> Result<String> {
            Ok(self.out.write(&format!("{stem}.{extension}"), text)?.display().to_string())
        };
        let list = SignalList::new(waveform, &sections(&self.design.statement, trace_back));
        Ok([save("vcd", waveform)?, save("gtkw", &list.gtkwave())?, save("sucl", &list.surfer())?])
    }
}

fn sections(statement: &Statement, trace_back: Option<&TraceBack>) -> Vec<Section> {
    let clocks = statement.clocks.all.iter().map(|it| it.name.clone());
    let mut timing =
        Vec::from_iter(clocks.chain(statement.clocks.releases.iter().map(|it| it.name.clone())));
    timing.extend(timing.is_empty().then(|| statement.reset.port.clone()));
    let title = if statement.clocks.is_empty() { "reset" } else { "clocks" };
    let mut sections = vec![(title.to_owned(), timing)];
    for group in port_groups(statement) {
        sections.push((group.name, group.ports.into_iter().map(|it| it.signal).collect()));
    }
    let lines = trace_back.iter().flat_map(|it| &it.lines);
    let causes = lines.flat_map(|it| it.assigns.iter().chain(&it.reads)).map(|it| it.path.clone());
    sections.push(("causes".to_owned(), causes.collect()));
    let state = statement.state.iter().flatten().map(|it| it.name.clone());
    let mapped = statement.fields.iter().flat_map(|it| &it.parts).filter_map(|it| it.expr.origin());
    let state = mapped.map(|it| it.0.to_owned()).chain(state).filter(|it| is_users_name(it));
    sections.push(("state".to_owned(), state.take(MOST_STATE).collect()));
    sections
}
