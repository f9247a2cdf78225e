//! The export on blocks small enough to read: what it prints, and what it refuses.

use rust_hdl::prelude::*;

use super::Netlist;
use crate::blocks::{Bus, Offset, offset};

/// The tidied netlist of a block with this body, as `name = expression` lines, or the error.
macro_rules! exported {
    ($update:item) => {{
        #[derive(LogicBlock)]
        struct Sample {
            flag: Signal<In, Bit>,
            narrow: Bus<In>,
            broad: Bus<In>,
            two: Offset,
            inner: Bus<Local>,
            result: Bus<Out>,
        }
        impl Logic for Sample {
            $update
        }
        lines(&Sample {
            flag: Signal::default(),
            narrow: Bus::new(2),
            broad: Bus::new(8),
            two: offset(2),
            inner: Bus::new(4),
            result: Bus::new(4),
        })
    }};
}

fn lines(block: &dyn Block) -> String {
    let mut netlist = match Netlist::of(block) {
        Ok(netlist) => netlist,
        Err(error) => return error.to_string().replace("cannot export the design", "refused"),
    };
    netlist.tidy();
    let line = |wire: &super::netlist::Wire| format!("{} = {}", wire.name, wire.expression);
    netlist.wires.iter().map(line).collect::<Vec<_>>().join("; ")
}

#[test]
fn widths_and_grouping_are_explicit() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.inner.next = self.broad.val() >> self.two.val();
            self.result.next = (self.narrow.val() - (self.broad.val() - 1)) & !self.inner.val();
        }
    );
    assert_eq!(
        text,
        "inner = broad[5:2]; result = ({2'd0, narrow} - (broad[3:0] - 4'd1)) & ~inner"
    );
}

#[test]
fn a_default_shows_through_and_an_unread_wire_goes() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.inner.next = 1.into();
            self.result.next = 7.into();
            if self.flag.val() {
                self.inner.next = 2.into();
            } else if self.narrow.val() < 9 {
                self.result.next = self.broad.val();
            }
        }
    );
    assert_eq!(text, "result = flag ? 4'd7 : ({2'd0, narrow} < 4'd9) ? broad[3:0] : 4'd7");
}

#[test]
fn a_latch_is_refused() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            if self.flag.val() {
                self.result.next = 1.into();
            }
        }
    );
    assert_eq!(text, "refused: `result` is not assigned on every path");
}

#[test]
fn a_read_before_the_last_write_is_refused() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.inner.next = 1.into();
            self.result.next = self.inner.val();
            self.inner.next = 2.into();
        }
    );
    assert_eq!(text, "refused: `inner` is read before its last assignment");
}

#[test]
fn a_comparison_that_truncation_would_change_is_refused() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            if self.narrow.val() + 1 == 0 {
                self.result.next = 1.into();
            }
        }
    );
    assert!(text.starts_with("refused: expected a signal or a number"), "{text}");
}

#[test]
fn a_variable_shift_is_refused() {
    let text = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.result.next = self.broad.val() >> self.narrow.val();
        }
    );
    assert_eq!(text, "refused: a shift distance must be a constant");
}

#[test]
fn a_signal_needs_exactly_one_driver() {
    let none = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.result.next = self.inner.val();
        }
    );
    assert_eq!(none, "refused: nothing drives `inner`");
    let two = exported!(
        #[hdl_gen]
        fn update(&mut self) {
            self.narrow.next = 1.into();
        }
    );
    assert_eq!(two, "refused: `narrow` has two drivers");
}

#[test]
fn foreign_verilog_is_refused() {
    let text = lines(&DFF::<Bit>::default());
    assert_eq!(text, "refused: `top` is neither #[hdl_gen] nor a storage primitive");
}
