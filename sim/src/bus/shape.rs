//! The beats that a request names. A bus without bursts has one, of a whole word.

pub(crate) const FIXED: u64 = 0;
pub(crate) const INCR: u64 = 1;
pub(crate) const WRAP: u64 = 2;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    /// It counts lanes.
    pub address: u64,
    /// One less than the beats.
    pub len: u64,
    /// The logarithm of the lanes in a beat.
    pub size: u64,
    pub burst: u64,
    pub id: u64,
}

impl Shape {
    /// The address of the beat with this number.
    pub fn beat(&self, number: u64) -> u64 {
        let later = (self.address >> self.size).wrapping_add(number) << self.size;
        let window = ((self.len + 1) << self.size) - 1;
        match self.burst {
            _ if number == 0 => self.address,
            FIXED => self.address,
            WRAP => self.address & !window | later & window,
            _ => later,
        }
    }

    /// A bit for each lane that the beat names, in a word of `lanes`.
    pub fn lanes(&self, number: u64, lanes: u64) -> u128 {
        let first = self.beat(number) % lanes;
        let last = (first | ((1 << self.size) - 1)).min(lanes - 1);
        u128::MAX << first & u128::MAX >> (127 - last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beats(address: u64, len: u64, size: u64, burst: u64) -> Vec<(u64, u128)> {
        let shape = Shape { address, len, size, burst, id: 0 };
        (0..=len).map(|at| (shape.beat(at), shape.lanes(at, 4))).collect()
    }

    #[test]
    fn only_the_first_beat_of_an_unaligned_burst_is_unaligned() {
        assert_eq!(beats(5, 2, 2, INCR), [(5, 0b1110), (8, 0b1111), (12, 0b1111)]);
        assert_eq!(beats(5, 1, 2, FIXED), [(5, 0b1110), (5, 0b1110)]);
    }

    #[test]
    fn a_narrow_burst_wraps_at_its_own_length() {
        assert_eq!(beats(14, 3, 1, WRAP), [(14, 0b1100), (8, 0b0011), (10, 0b1100), (12, 0b0011)]);
    }
}
