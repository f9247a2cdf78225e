//! The paper's buffered stack machine, for every program of four instructions.

use skipref_refinement::{Flaw, Refinement, Verdict, from_fn};

const SIZE: usize = 4;
const BUFFER: usize = 2;
const DEPTH: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Op {
    Push(u8),
    Pop,
    Top,
    Nop,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Stk {
    imem: [Op; SIZE],
    pc: usize,
    stack: Vec<u8>,
    out: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Bstk {
    core: Stk,
    ibuf: Vec<Op>,
}

impl Stk {
    fn fetch(&mut self) -> Op {
        let op = self.imem[self.pc];
        self.pc = (self.pc + 1) % SIZE;
        op
    }

    fn execute(&mut self, op: Op) {
        match op {
            Op::Push(value) if self.stack.len() < DEPTH => self.stack.push(value),
            Op::Pop => _ = self.stack.pop(),
            Op::Top => self.out = self.stack.last().copied().unwrap_or(0),
            Op::Push(_) | Op::Nop => {}
        }
    }

    fn step(&self) -> [Self; 1] {
        let mut next = self.clone();
        let op = next.fetch();
        next.execute(op);
        [next]
    }
}

impl Bstk {
    fn step(&self, drains_backwards: bool) -> [Self; 1] {
        let Self { mut core, mut ibuf } = self.clone();
        let op = core.fetch();
        if op == Op::Top || ibuf.len() == BUFFER {
            if drains_backwards {
                ibuf.reverse();
            }
            ibuf.drain(..).for_each(|buffered| core.execute(buffered));
        }
        if op == Op::Top {
            core.execute(op)
        } else {
            ibuf.push(op)
        }
        [Self { core, ibuf }]
    }

    fn rolled_back(&self) -> Stk {
        Stk { pc: (self.core.pc + SIZE - self.ibuf.len()) % SIZE, ..self.core.clone() }
    }
}

fn every_program() -> impl Iterator<Item = Bstk> {
    let ops = [Op::Push(1), Op::Push(2), Op::Pop, Op::Top, Op::Nop];
    (0..ops.len().pow(SIZE as u32)).map(move |code| {
        let imem = std::array::from_fn(|at| ops[code / ops.len().pow(at as u32) % ops.len()]);
        Bstk { core: Stk { imem, pc: 0, stack: Vec::new(), out: 0 }, ibuf: Vec::new() }
    })
}

fn decide(drains_backwards: bool, max_skip: usize) -> Option<Flaw<Bstk>> {
    let (bstk, stk) = (from_fn(|s: &Bstk| s.step(drains_backwards)), from_fn(Stk::step));
    let claim = Refinement::new(&bstk, &stk, Bstk::rolled_back).starts(every_program());
    match claim.max_skip(max_skip as u64).decide() {
        Verdict::Pass(_) => None,
        Verdict::Fail(why) => Some(why.flaw),
        Verdict::Inconclusive(limit) => panic!("{limit}"),
    }
}

#[test]
fn bstk_is_a_skipping_refinement_with_skips_of_one_more_than_its_buffer() {
    assert_eq!(decide(false, BUFFER + 1), None);
    assert!(matches!(decide(false, BUFFER), Some(Flaw::Unmatched(_))));
}

#[test]
fn bstk_is_not_a_stuttering_refinement() {
    assert!(matches!(decide(false, 1), Some(Flaw::Unmatched(_))));
}

#[test]
fn draining_backwards_is_not_a_refinement() {
    assert!(matches!(decide(true, BUFFER + 1), Some(Flaw::Unmatched(_))));
}

#[test]
fn the_free_room_in_the_buffer_is_a_rank() {
    let (bstk, stk) = (from_fn(|s: &Bstk| s.step(false)), from_fn(Stk::step));
    let claim = Refinement::new(&bstk, &stk, Bstk::rolled_back).starts(every_program());
    let verdict = claim.max_skip(BUFFER as u64 + 1).check_wfsk(
        |s| [s.rolled_back()],
        |s, _| BUFFER - s.ibuf.len(),
        |_, _, _| 0,
    );
    assert_eq!(verdict, Verdict::Pass(()));
}
