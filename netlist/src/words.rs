//! Builds terms from what Verilog and the engines ask for.

use crate::wide::ones;
use crate::{Kind, Op, Term, Terms};

impl Terms {
    pub fn binary(&self, op: Op, a: Term, b: Term) -> Term {
        let width = match op {
            Op::Equal | Op::Below | Op::SignedBelow => 1,
            Op::Concat => self.width(a) + self.width(b),
            _ => self.width(a),
        };
        self.apply(op, width, [a, b, a])
    }

    pub fn not(&self, a: Term) -> Term {
        self.apply(Op::Not, self.width(a), [a; 3])
    }

    pub fn and(&self, a: Term, b: Term) -> Term {
        self.binary(Op::And, a, b)
    }

    pub fn implies(&self, a: Term, b: Term) -> Term {
        self.binary(Op::Or, self.not(a), b)
    }

    pub fn equal(&self, a: Term, b: Term) -> Term {
        self.binary(Op::Equal, a, b)
    }

    pub fn is_zero(&self, a: Term) -> Term {
        self.equal(a, self.number(self.width(a), 0_u8))
    }

    pub fn is_nonzero(&self, a: Term) -> Term {
        self.not(self.is_zero(a))
    }

    pub fn is_all_ones(&self, a: Term) -> Term {
        self.equal(a, self.number(self.width(a), ones(self.width(a))))
    }

    pub fn choice(&self, condition: Term, yes: Term, no: Term) -> Term {
        self.apply(Op::Choice, self.width(yes), [condition, yes, no])
    }

    /// The element of `width` bits at `position` in `whole`, or any of them if there is none.
    pub fn element(&self, whole: Term, position: Term, width: usize) -> Term {
        let size = self.width(whole) / width;
        if size == 1 {
            return whole;
        }
        let bit = (size - 1).ilog2() as usize;
        let half = |low, count| {
            self.element(self.slice(whole, low * width, count * width), position, width)
        };
        let (lower, upper) = (|| half(0, 1 << bit), || half(1 << bit, size - (1 << bit)));
        let is_upper = self.slice(self.resized(position, bit + 1), bit, 1);
        match self.level(is_upper) {
            Some(level) => {
                if level {
                    upper()
                } else {
                    lower()
                }
            }
            None => self.choice(is_upper, upper(), lower()),
        }
    }

    /// The option at `index`, or any of them if there is none.
    pub fn pick(&self, index: Term, options: &[Term]) -> Term {
        let halved = |level: Vec<Term>, bit| {
            level.chunks(2).map(|pair| self.choice(bit, pair[pair.len() - 1], pair[0])).collect()
        };
        self.each_bit(index).fold(options.to_vec(), halved)[0]
    }

    /// `count` elements of `width` bits from `position` upwards. They must all be inside `whole`.
    pub fn elements(&self, whole: Term, position: Term, width: usize, count: usize) -> Term {
        let bits = self.width(whole).ilog2() as usize + 1;
        let offset = self.binary(Op::Mul, self.resized(position, bits), self.number(bits, width));
        match self.value(offset).and_then(|it| usize::try_from(it).ok()) {
            Some(low) if low + width * count <= self.width(whole) => {
                self.slice(whole, low, width * count)
            }
            _ => self.slice(self.shifted(Op::Srl, whole, offset), 0, width * count),
        }
    }

    /// `count` copies of `a`.
    pub fn repeated(&self, a: Term, count: usize) -> Term {
        if self.width(a) == 1 || count == 1 {
            return self.extended(a, self.width(a) * count, true);
        }
        let half = self.repeated(a, count / 2);
        self.concat(&[half, half, a][..2 + count % 2])
    }

    pub fn slice(&self, a: Term, low: usize, width: usize) -> Term {
        self.apply(Op::Slice(low), width, [a; 3])
    }

    /// Cut down to `width`, or with zeros above it.
    pub fn resized(&self, a: Term, width: usize) -> Term {
        match width.checked_sub(self.width(a)) {
            Some(more @ 1..) => self.binary(Op::Concat, self.number(more, 0_u8), a),
            _ => self.slice(a, 0, width),
        }
    }

    pub fn each_bit(&self, a: Term) -> impl DoubleEndedIterator<Item = Term> {
        (0..self.width(a)).map(move |bit| self.slice(a, bit, 1))
    }

    pub fn parity(&self, a: Term) -> Term {
        if let Some(value) = self.value(a) {
            return self.truth(value.count_ones() % 2 == 1);
        }
        self.each_bit(a).fold(self.truth(false), |all, bit| self.binary(Op::Xor, all, bit))
    }

    pub fn every(&self, truths: impl IntoIterator<Item = Term>) -> Term {
        truths.into_iter().fold(self.truth(true), |all, it| self.and(all, it))
    }

    pub fn some(&self, truths: impl IntoIterator<Item = Term>) -> Term {
        truths.into_iter().fold(self.truth(false), |any, it| self.binary(Op::Or, any, it))
    }

    pub fn or(&self, a: Term, b: Term) -> Term {
        self.binary(Op::Or, a, b)
    }

    pub fn zero(&self, width: usize) -> Term {
        self.number(width, 0_u8)
    }

    /// The first part is the least significant. There must be one.
    pub fn concat(&self, parts: &[Term]) -> Term {
        match parts.split_at(parts.len() / 2) {
            ([], only) => only[0],
            (low, high) => self.binary(Op::Concat, self.concat(high), self.concat(low)),
        }
    }

    /// Cut down to `width`, or with copies of its top bit above it if it is `signed`.
    pub fn extended(&self, a: Term, width: usize, signed: bool) -> Term {
        match signed && width > self.width(a) {
            true => self.apply(Op::SignExtend, width, [a; 3]),
            false => self.resized(a, width),
        }
    }

    /// Whether `a`, as an unsigned number, is below `limit`.
    pub fn is_below(&self, a: Term, limit: usize) -> Term {
        let width = self.width(a).max(usize::BITS as usize);
        self.binary(Op::Below, self.resized(a, width), self.number(width, limit))
    }

    /// A shift by an unsigned `amount` of any width.
    pub fn shifted(&self, op: Op, a: Term, amount: Term) -> Term {
        let width = self.width(a);
        let places = match self.width(amount) > width {
            true => self.choice(
                self.is_below(amount, width),
                self.slice(amount, 0, width),
                self.number(width, width),
            ),
            false => self.resized(amount, width),
        };
        self.binary(op, a, places)
    }

    /// The bit that every bit of `a` plainly is.
    pub fn repeated_bit(&self, a: Term) -> Option<Term> {
        let node = self.node(a);
        match node.kind {
            _ if node.width == 1 => Some(a),
            Kind::Op(Op::SignExtend) => self.repeated_bit(node.operands[0]),
            _ => self.level(a).map(|level| self.truth(level)),
        }
    }

    /// In as many bits as it can need. It counts from the top, so the counts of all upper parts share their terms.
    pub fn count_ones(&self, a: Term) -> Term {
        let width = self.width(a).ilog2() as usize + 1;
        if let Some(value) = self.value(a) {
            return self.number(width, value.count_ones());
        }
        let add = |total, bit| self.binary(Op::Add, total, self.resized(bit, width));
        self.each_bit(a).rev().fold(self.zero(width), add)
    }

    /// The bits that it takes to count up to `a`, as `$clog2` gives them.
    pub fn ceiling_log2(&self, a: Term) -> Term {
        let (width, one) = (self.width(a).ilog2() as usize + 1, self.number(self.width(a), 1_u8));
        let last = self.choice(self.is_zero(a), a, self.binary(Op::Sub, a, one));
        if let Some(value) = self.value(last) {
            return self.number(width, value.bits());
        }
        let bits = (1_usize..).zip(self.each_bit(last));
        bits.fold(self.zero(width), |fewer, (count, bit)| {
            self.choice(bit, self.number(width, count), fewer)
        })
    }

    /// Whether at most one bit is set.
    pub fn is_one_hot_or_zero(&self, a: Term) -> Term {
        self.is_zero(self.and(a, self.binary(Op::Sub, a, self.number(self.width(a), 1_u8))))
    }
}
