//! Shrinks a failing run of a built-in machine.

use std::collections::BTreeSet;
use std::ops::Range;

use skipref_hdl::Machine;
use skipref_sim::lockstep::Specification;
use skipref_sim::{Session, remove_positions};
use skipref_toolchain::Result;

use crate::case::{Control, ProgramCase};
use crate::entry::Entry;
use crate::reference::{Memc, Stk};
use crate::run::{Rig, with_present_state};

type Shrinker<'a> = skipref_sim::Shrinker<'a, ProgramCase>;

/// A run longer than this is only cut, not thinned.
const LONGEST: u64 = 1 << 18;

pub(crate) fn shrink(rig: &Rig, shrinker: &mut Shrinker) -> Result<()> {
    let mut editor = Editor { rig, shrinker };
    editor.cut_schedule();
    match rig.format.machine {
        Machine::Bstk => editor.start_late::<Stk>()?,
        Machine::OptMemc => editor.start_late::<Memc>()?,
    }
    editor.edit(|case| case.through_port = false)?;
    editor.clear_unused_memory()?;
    while editor.shrinker.violation.clock < LONGEST {
        let successes = editor.shrinker.successes;
        editor.simplify_schedule()?;
        editor.thin_program()?;
        editor.simplify_entries()?;
        editor.clear_state()?;
        if editor.shrinker.successes == successes {
            break;
        }
    }
    Ok(())
}

struct Editor<'a, 'b> {
    rig: &'a Rig,
    shrinker: &'a mut Shrinker<'b>,
}

/// The inputs of each cycle of the schedule.
fn controls(case: &ProgramCase) -> impl Iterator<Item = Control> {
    case.schedule.iter().flat_map(|stretch| (0..stretch.cycles).map(|_| stretch.control))
}

fn reschedule(case: &mut ProgramCase, controls: Vec<Control>) {
    case.schedule.clear();
    controls.into_iter().for_each(|control| case.push(control, 1));
}

/// Ends the schedule with the clock cycle `last`.
fn cut(case: &mut ProgramCase, last: u64) {
    let mut left = (last + 1).saturating_sub(case.loading_cycles());
    for stretch in std::mem::take(&mut case.schedule) {
        case.push(stretch.control, stretch.cycles.min(left));
        left -= stretch.cycles.min(left);
    }
    case.steps = None;
}

impl Editor<'_, '_> {
    fn case(&self) -> &ProgramCase {
        &self.shrinker.case
    }

    fn cut_schedule(&mut self) {
        cut(&mut self.shrinker.case, self.shrinker.violation.clock);
    }

    /// Tries a change that does not make the run longer.
    fn edit(&mut self, change: impl FnOnce(&mut ProgramCase)) -> Result<bool> {
        let mut case = self.case().clone();
        change(&mut case);
        self.take(case, self.shrinker.violation.clock)
    }

    fn take(&mut self, case: ProgramCase, latest: u64) -> Result<bool> {
        let taken = self.shrinker.attempt(case, latest)?;
        self.cut_schedule();
        Ok(taken)
    }

    fn thin(
        &mut self,
        count: impl Fn(&ProgramCase) -> usize,
        remove: impl Fn(&mut Editor, Range<usize>) -> Result<bool>,
    ) -> Result<()> {
        let rig = self.rig;
        self.shrinker.thin(
            |shrinker| count(&shrinker.case),
            |shrinker, range| remove(&mut Editor { rig, shrinker }, range),
        )
    }

    /// Tries to start from the state shortly before the failure, which a short prologue rebuilds.
    fn start_late<Spec: Specification>(&mut self) -> Result<()> {
        let (format, clock) = (self.rig.format, self.shrinker.violation.clock);
        let scheduled = (clock + 1).saturating_sub(self.case().loading_cycles());
        for back in (0..7).map(|power| 4_u64.pow(power)).take_while(|back| *back < scheduled) {
            // Loading through the port would only double the time.
            let mut early = ProgramCase { through_port: false, ..self.case().clone() };
            cut(&mut early, scheduled - 1 - back);
            let mut model = self.shrinker.new_model()?;
            let session = &mut Session::new(&self.rig.harness.statement);
            let replayed = self.rig.replay::<Spec>(&mut model, &early, session);
            let Some(lockstep) = replayed.ok().filter(|_| !self.shrinker.is_spent()) else { break };
            let (counter, buffered) =
                (lockstep.present().field(0), self.rig.buffered(lockstep.present().rank()));
            let mut late = with_present_state(&lockstep, &ProgramCase::default());
            late.registers.clear();
            if format.machine == Machine::Bstk && lockstep.present().field(1) > 0 {
                let word = |address| late.memory.get(&(address as usize)).copied().unwrap_or(0);
                let push = |at| Entry { operation: Entry::PUSH, address: 0, value: word(at) };
                late.program.extend((0..lockstep.present().field(1)).map(push));
                // Empties the buffer, so that it fills and drains as it did.
                late.program.push(Entry { operation: Entry::TOP, ..Entry::default() });
            }
            late.push(Control::RESET, 1);
            late.push(Control::RUN, late.program.len() as u64 + buffered);
            controls(self.case())
                .skip((scheduled - back) as usize)
                .for_each(|control| late.push(control, 1));
            let ahead = counter..=counter + buffered + back;
            late.program.extend(ahead.map(|address| self.rig.entry(lockstep.memories(), address)));
            late.program.truncate(format.sizes.program_size());
            // Each of these may hold millions of entries, and the trial makes its own.
            drop((lockstep, early));
            drop(model);
            if self.take(late, clock)? {
                break;
            }
        }
        Ok(())
    }

    /// A large machine has the budget for few trials, so this one, which gains most, comes early.
    fn clear_unused_memory(&mut self) -> Result<()> {
        if self.edit(|case| case.memory.clear())? {
            return Ok(());
        }
        let used: BTreeSet<usize> =
            self.case().program.iter().map(|entry| entry.address as usize).collect();
        self.edit(|case| case.memory.retain(|index, _| used.contains(index))).map(drop)
    }

    fn simplify_schedule(&mut self) -> Result<()> {
        let changes: [fn(Control) -> Option<Control>; 3] = [
            |control| Some(Control { load: None, ..control }),
            |control| Some(Control { run: control.is_running(), ..control }),
            |control| (control.run || control.reset).then_some(control),
        ];
        for change in changes {
            self.edit(|case| reschedule(case, controls(case).filter_map(change).collect()))?;
        }
        // A proof's trace may load the entries that matter through the port.
        self.edit(|case| {
            let loads =
                controls(case).filter(|control| control.reset).filter_map(|control| control.load);
            for (address, entry) in loads.collect::<Vec<_>>() {
                case.program.resize(case.program.len().max(address as usize + 1), Entry::default());
                case.program[address as usize] = entry;
            }
            reschedule(
                case,
                controls(case).map(|control| Control { load: None, ..control }).collect(),
            );
        })?;
        self.thin(
            |case| controls(case).count(),
            |editor, range| {
                editor.edit(|case| {
                    let mut kept: Vec<Control> = controls(case).collect();
                    kept.drain(range);
                    // Without its first reset, a run would start from no state of the specification.
                    if kept.first().is_none_or(|first| !first.reset) {
                        kept.insert(0, Control::RESET);
                    }
                    reschedule(case, kept);
                })
            },
        )
    }

    /// Removes entries together with the cycles that first fetch them.
    fn thin_program(&mut self) -> Result<()> {
        let slack = self.rig.harness.statement.bound as u64;
        let fetched = controls(self.case()).filter(|control| control.is_running()).count();
        self.edit(|case| case.program.truncate(fetched + 1))?;
        self.thin(
            |case| case.program.len(),
            |editor, range| {
                let mut case = editor.case().clone();
                case.program.drain(range.clone());
                let mut fetches = 0..;
                let mut fetches_removed = |control: &Control| {
                    control.is_running()
                        && fetches.next().is_some_and(|fetch| range.contains(&fetch))
                };
                let kept = controls(&case).filter(|control| !fetches_removed(control)).collect();
                reschedule(&mut case, kept);
                // The buffer may now drain a little later.
                case.push(Control::RUN, slack);
                editor.take(case, u64::MAX)
            },
        )
    }

    fn simplify_entries(&mut self) -> Result<()> {
        let format = self.rig.format;
        self.edit(|case| case.program.iter_mut().for_each(|entry| *entry = format.plain(*entry)))?;
        // Small values that differ from one another are the easiest to follow.
        let numbered = |entry: Entry, index: usize| {
            format.plain(Entry { value: entry.value.min(index as u64 % 255 + 1), ..entry })
        };
        self.edit(|case| {
            case.program
                .iter_mut()
                .zip(0..)
                .for_each(|(entry, index)| *entry = numbered(*entry, index))
        })?;
        for index in 0..self.case().program.len().min(100) {
            let entry = self.case().program[index];
            for simpler in [Entry::default(), numbered(entry, index), format.plain(entry)] {
                if simpler == entry || self.edit(|case| case.program[index] = simpler)? {
                    break;
                }
            }
        }
        Ok(())
    }

    fn clear_state(&mut self) -> Result<()> {
        self.edit(|case| case.other_arrays.clear())?;
        self.thin(
            |case| case.registers.len(),
            |editor, range| editor.edit(|case| remove_positions(&mut case.registers, &range)),
        )?;
        self.thin(
            |case| case.memory.len(),
            |editor, range| editor.edit(|case| remove_positions(&mut case.memory, &range)),
        )
    }
}
