//! The specifications STK and MEMC, one step at a time.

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

    /// Executes the entry at the counter. Returns the index of the word that it stored, if any.
    #[inline]
    pub fn step(&mut self, machine: Machine) -> Option<usize> {
        let entry = self.program[self.counter];
        self.counter = (self.counter + 1) & (self.program.len() - 1);
        if machine == Machine::Bstk { self.stk(entry) } else { self.memc(entry) }
    }

    #[inline]
    fn stk(&mut self, instruction: Entry) -> Option<usize> {
        match instruction.operation {
            Entry::PUSH if self.live < self.data.len() => {
                self.data[self.live] = instruction.value;
                self.live += 1;
                return Some(self.live - 1);
            }
            Entry::POP if self.live > 0 => self.live -= 1,
            Entry::TOP => self.out = if self.live > 0 { self.data[self.live - 1] } else { 0 },
            _ => {}
        }
        None
    }

    #[inline]
    fn memc(&mut self, request: Entry) -> Option<usize> {
        let address = request.address as usize;
        match request.operation {
            Entry::WRITE => {
                self.data[address] = request.value;
                return Some(address);
            }
            Entry::READ => self.out = self.data[address],
            _ => {}
        }
        None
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
