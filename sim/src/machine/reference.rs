//! The specifications STK and MEMC, one step at a time.

use std::hint::select_unpredictable as select;

use skipref_hdl::{Machine, Sizes};

use super::Entry;

/// A state of STK or of MEMC.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    /// `imem` or `reqs`. Its length is a power of two.
    pub program: Vec<Entry>,
    /// `pc` or `pt`.
    pub counter: usize,
    /// `stk`, bottom first, or `mem`.
    pub data: Vec<u64>,
    /// How many words of `data` are part of the state: the stack pointer, or all of MEMC's.
    pub live: usize,
    /// What the last observing operation saw.
    pub out: u64,
}

impl State {
    /// An initial state, with both memories zero.
    pub fn new(machine: Machine, sizes: Sizes) -> Self {
        let program = vec![Entry::default(); sizes.program_size()];
        let mut state = Self { program, counter: 0, data: vec![0; sizes.depth()], live: 0, out: 0 };
        state.reset(machine);
        state
    }

    /// Goes to the initial state that has the same memories.
    pub fn reset(&mut self, machine: Machine) {
        (self.counter, self.out) = (0, 0);
        self.live = if machine == Machine::Bstk { 0 } else { self.data.len() };
    }

    /// Executes the entry at the counter. Returns the index of a word, and whether it stored there.
    ///
    /// Programs are random, so a branch on the operation would be mispredicted half the time.
    #[inline(always)]
    pub fn step(&mut self, machine: Machine) -> (usize, bool) {
        let entry = self.program[self.counter];
        self.counter = (self.counter + 1) & (self.program.len() - 1);
        if machine == Machine::Bstk { self.stk(entry) } else { self.memc(entry) }
    }

    #[inline(always)]
    fn stk(&mut self, instruction: Entry) -> (usize, bool) {
        let (empty, full) = (self.live == 0, self.live == self.data.len());
        let pushes = (instruction.operation == Entry::PUSH) & !full;
        let pops = (instruction.operation == Entry::POP) & !empty;
        let last = self.data.len() - 1;
        let (top, above) = (self.live.wrapping_sub(1) & last, self.live & last);
        let seen = select(empty, 0, self.data[top]);
        self.out = select(instruction.operation == Entry::TOP, seen, self.out);
        self.data[above] = select(pushes, instruction.value, self.data[above]);
        self.live = self.live + usize::from(pushes) - usize::from(pops);
        (above, pushes)
    }

    #[inline(always)]
    fn memc(&mut self, request: Entry) -> (usize, bool) {
        let (address, writes) = (request.address as usize, request.operation == Entry::WRITE);
        self.out = select(request.operation == Entry::READ, self.data[address], self.out);
        self.data[address] = select(writes, request.value, self.data[address]);
        (address, writes)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Format;
    use super::*;

    /// `out` after each line, at depth 2.
    fn outs(machine: Machine, program: &str) -> Vec<u64> {
        let format = Format::new(machine, Sizes::new(16, 1, 2, 8).unwrap());
        let mut state = State::new(machine, format.sizes);
        let lines = program.split(';').enumerate();
        let run = lines.map(|(index, line)| {
            state.program[index] = format.parse(line).unwrap();
            state.step(machine);
            state.out
        });
        run.collect()
    }

    #[test]
    fn stk_ignores_a_push_when_full_and_a_pop_when_empty() {
        assert_eq!(
            outs(Machine::Bstk, "push 1; push 2; push 3; top; pop; top"),
            [0, 0, 0, 2, 2, 1]
        );
        assert_eq!(
            outs(Machine::Bstk, "pop; push 7; top; top; pop; nop; top"),
            [0, 0, 7, 7, 7, 7, 0]
        );
    }

    #[test]
    fn memc_reads_the_last_write() {
        assert_eq!(
            outs(Machine::OptMemc, "write 1 5; write 1 6; read 1; refresh; read 0"),
            [0, 0, 6, 6, 0]
        );
    }
}
