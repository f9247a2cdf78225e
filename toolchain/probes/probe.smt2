(set-logic QF_BV)
(declare-const x (_ BitVec 4))
(assert (distinct (bvadd x x) (bvshl x #x1)))
(check-sat)
