"""Runs the code of one process on symbolic values: loops unrolled, calls inlined, paths merged."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Hashable, Iterator

import calls
import cases
import graph as g
import selects
from caller import Surroundings
from effects import Effects
from expressions import Evaluator, any_of
from graph import Node
from hierarchy import key_of
from problems import Place, Problem, Slang, Sources, Unsupported
from pyslang import ast
from selects import Change
from shapes import Dimension, digits_of, node_of
from store import Store
from variables import Process, Slot, Variable, Write

MOST_TURNS = 1 << 20
# Of a loop whose end depends on signals.
MOST_OPEN_TURNS = 1 << 10
LONGEST_CHAIN = 32
WILDCARDS = {
    ast.CaseStatementCondition.Normal: "",
    ast.CaseStatementCondition.WildcardJustZ: "z",
    ast.CaseStatementCondition.WildcardXOrZ: "xz",
    ast.CaseStatementCondition.Inside: "xz",
}


class Exit:
    """A way out of some code. Its value in the store is whether it has been taken."""

    def __init__(self, target: Slang) -> None:
        self.target = target


class Executor(Evaluator):
    def __init__(self, design: Surroundings, process: Process) -> None:
        super().__init__(design.context)
        self.design, self.process = design, process
        self.store = Store(self.default)
        # The bits that have been assigned on some path.
        self.assigned: dict[Slot, int] = {}
        # In an `initial` block: whether each variable is assigned with `=`, and the words so far.
        self.kinds: dict[Variable, bool] = {}
        self.words_set: dict[Variable, dict[int, Node]] = {}
        self.writes: list[tuple[Variable, Write]] = []
        # For each call in progress, its local variables and the symbol of its result.
        self.frames: list[tuple[dict[Slang, Variable], Slang]] = [({}, None)]
        self.exits: list[Exit] = []
        self.place: Place = process.place
        Node.current = process.place

    def default(self, key: Hashable) -> Node:
        if not isinstance(key, Slot):
            return g.FALSE
        variable = key.variable
        if variable.path is None:
            return g.unknown(variable.width)
        if self.process.kind == "initial":
            return variable.initial if variable in self.process.targets else variable.signal()
        if self.process.kind == "continuous":
            return variable.signal()
        if self.process.targets.get(variable):
            return variable.held(self.process) if key.is_blocking else variable.pending()
        return variable.signal() if key.is_blocking else variable.held(self.process)

    def variable(self, symbol: Slang) -> Variable:
        known = self.frames[-1][0].get(symbol) or self.design.variable(symbol)
        return known or self.declare(symbol)

    def declare(self, symbol: Slang) -> Variable:
        if not isinstance(symbol, ast.VariableSymbol):
            raise Unsupported(f"`{symbol.name}`")
        return self.frames[-1][0].setdefault(symbol, Variable(symbol, None, self.place))

    def read(self, variable: Variable) -> Node:
        value = self.store.get(Slot(variable, True))
        if self.process.kind == "clocked" and value.op == "signal":
            assigned = (slot.variable for slot in self.assigned if slot.is_blocking)
            self.process.reads_after.setdefault(variable, set()).update(assigned)
        elif variable.path is None and value.op == "x" and is_static(variable.symbol):
            self.warn("static_local", LEFT_OVER)
        return value

    def check_initial_order(self, variable: Variable, is_blocking: bool) -> None:
        if (
            self.process.kind == "initial"
            and self.kinds.setdefault(variable, is_blocking) != is_blocking
        ):
            raise Unsupported("both `=` and `<=` on one variable of an `initial` block")

    def write(self, variable: Variable, change: Change, is_blocking: bool) -> None:
        self.check_initial_order(variable, is_blocking)
        slot = Slot(variable, is_blocking or self.process.kind == "initial")
        if variable.path is None and not slot.is_blocking:
            raise Unsupported("a non-blocking assignment to a local variable")
        if variable.path:
            self.assigned[slot] = self.assigned.get(slot, 0) | selects.touched(change.enable)
        is_whole = g.is_ones(change.enable)
        self.store.set(
            slot, change.data if is_whole else selects.applied(change, self.store.get(slot))
        )

    def read_word(self, memory: Variable, address: Node) -> Node:
        is_known = self.process.kind == "initial" and address.op == "const"
        return self.initial_word(memory, address.value) if is_known else memory.word(address)

    def initial_word(self, memory: Variable, address: int) -> Node:
        word = self.words_set.get(memory, {}).get(address) or memory.initial_words.get(address)
        return word or g.unknown(memory.word_width)

    def write_word(
        self, memory: Variable, address: Node, change: Change, is_blocking: bool
    ) -> None:
        self.check_initial_order(memory, is_blocking)
        enable = g.both(change.enable, g.repeat(self.store.path, memory.word_width))
        change = Change(change.data, enable)
        if g.is_zero(enable):
            return
        if self.process.kind != "initial":
            self.writes.append((memory, Write(self.process, g.chosen(address), change)))
        elif address.op == "const":
            word = selects.applied(change, self.initial_word(memory, address.value))
            self.words_set.setdefault(memory, {})[address.value] = word
        else:
            raise Unsupported("an initial value at an address that is not constant")

    def warn(self, code: str, message: str) -> None:
        self.design.warn(Problem(code, self.place, message))

    def branch(
        self, select: Node, yes: Callable[[], Node | None], no: Callable[[], Node | None]
    ) -> Node:
        if select.op == "const":
            return (yes if select.value else no)() or g.FALSE
        first, if_yes = self.store.attempt(select, yes)
        second, if_no = self.store.attempt(g.invert(select), no)
        self.store.join(select, if_yes, if_no)
        return g.mux(select, first or g.FALSE, second or g.FALSE)

    def run(self, statement: Slang) -> None:
        if statement is None:
            return
        if statement.syntax is not None:
            self.place = Node.current = place_of(self.design.sources, statement)
        method = METHODS.get(type(statement))
        if method is None:
            raise Unsupported("this kind of statement")
        method(self, statement)

    def proceed(self, select: Node = g.TRUE) -> bool:
        """Puts all that follows under `select`, and under no exit having been taken."""
        taken = [it for it in self.exits if self.store.get(it) is not g.FALSE]
        select = g.both(select, g.invert(any_of([self.store.get(it) for it in taken])))
        if select.op != "const":
            self.store.enter(select)
            for way in taken:
                self.store.set(way, g.FALSE)
        return select is not g.FALSE

    @contextlib.contextmanager
    def left_by(self, target: Slang) -> Iterator[None]:
        self.exits.append(Exit(target))
        try:
            with self.store.joined():
                yield
        finally:
            self.store.forget(self.exits.pop())

    def leave(self, target: Slang) -> None:
        # slang's symbols refuse to be compared with a string.
        alike = (it for it in reversed(self.exits) if type(it.target) is type(target))
        way = next((it for it in alike if it.target == target), None)
        if way is None:
            raise Unsupported("a `disable` of another process")
        self.store.set(way, g.TRUE)

    def sequence(self, statement: Slang) -> None:
        with self.store.joined():
            for number, inner in enumerate(statement.list):
                if number and self.exits and not self.proceed():
                    break
                self.run(inner)

    def block(self, statement: Slang) -> None:
        if statement.blockKind != ast.StatementBlockKind.Sequential:
            raise Unsupported("`fork`")
        symbol = statement.blockSymbol
        with self.left_by(symbol) if symbol is not None else contextlib.nullcontext():
            self.run(statement.body)

    def declaration(self, statement: Slang) -> None:
        symbol = statement.symbol
        if not self.design.variable(symbol):
            self.start(self.declare(symbol))

    def start(self, variable: Variable) -> None:
        """A static local holds whatever the last call left, which no circuit remembers."""
        symbol = variable.symbol
        is_fresh = symbol.lifetime == ast.VariableLifetime.Automatic
        if symbol.initializer and not is_fresh:
            body = Effects(self.frames[-1][1].body) if self.frames[-1][1] is not None else None
            is_fresh = body is not None and symbol not in body.targets
            if not is_fresh:
                self.warn(
                    "static_local", f"`{symbol.name}` is static, so it is initialised only once"
                )
        value = g.unknown(variable.width)
        if is_fresh and symbol.initializer:
            value = self.value(symbol.initializer)
        elif is_fresh:
            value = node_of(digits_of(symbol.type.defaultValue))
        self.store.set(Slot(variable, True), value)

    def promise(self, statement: Slang, kind: str) -> None:
        place = place_of(self.design.sources, statement)
        self.process.promises.add((key_of(statement.syntax), place, kind))

    def conditional_statement(self, statement: Slang) -> None:
        for kind in cases.promises_of(statement):
            if kind == cases.PARALLEL or not cases.ends_with_else(statement):
                self.promise(statement, kind)
        select = self.predicate(statement.conditions)
        self.branch(select, lambda: self.run(statement.ifTrue), lambda: self.run(statement.ifFalse))

    def case(self, statement: Slang) -> None:
        if statement.expr.type.isString:
            return self.string_case(statement)
        selector, kind = g.chosen(self.value(statement.expr)), statement.condition
        arms, cubes, promises = [], [], cases.promises_of(statement)
        for item in statement.items:
            if kind == ast.CaseStatementCondition.Inside:
                tests = [self.is_in(selector, it) for it in item.expressions]
            else:
                tests = [self.matches(selector, it, WILDCARDS[kind]) for it in item.expressions]
            arms.append((g.chosen(any_of(tests)), item.stmt))
            cubes.append([self.cubes(it, WILDCARDS[kind]) for it in item.expressions])
            if arms[-1][0] is g.TRUE and cases.PARALLEL not in promises:
                break
        known = [[cube for some in item for cube in some or []] for item in cubes]
        is_complete = any(select is g.TRUE for select, _ in arms) or cases.covers(
            list(itertools.chain(*known)), cases.possible(selector)
        )
        arms = [arm for arm in arms if arm[0] is not g.FALSE]
        if cases.PARALLEL in promises and len(arms) > 1:
            is_open = any(some is None for item in cubes for some in item)
            if is_open or cases.overlap(known):
                self.promise(statement, cases.PARALLEL)
        may_miss = not is_complete and cases.FULL in promises and statement.defaultCase is None
        # `full_case` only calls the other values unimportant, where a keyword rules them out.
        if may_miss and statement.check != ast.UniquePriorityCheck.None_:
            self.promise(statement, cases.FULL)
        if arms and is_complete:
            self.first_match(arms[:-1], arms[-1][1])
        elif arms and may_miss:
            self.promised_match(statement, arms)
        else:
            self.first_match(arms, statement.defaultCase)

    def cubes(self, item: Slang, wildcards: str) -> list[cases.Cube] | None:
        """The values that a constant item matches."""
        if isinstance(item, ast.ValueRangeExpression):
            low, high = (self.digits(end) or "x" for end in (item.left, item.right))
            is_plain = not (low + high).strip("01") and not item.left.type.isSigned
            return cases.cubes_between(int(low, 2), int(high, 2), len(low)) if is_plain else None
        digits = self.digits(item) if item.type.isIntegral else None
        if digits is None:
            return None
        return [] if set(digits) - set("01" + wildcards) else [cases.cube_of(digits)]

    def first_match(self, arms: list[tuple[Node, Slang]], otherwise: Slang) -> None:
        if not arms:
            return self.run(otherwise)
        # A long table becomes a tree, since tools recurse along a chain.
        count = len(arms) // 2 if len(arms) > LONGEST_CHAIN else 1
        early, late = arms[:count], arms[count:]
        self.branch(
            any_of([select for select, _ in early]),
            lambda: self.first_match(early[:-1], early[-1][1]),
            lambda: self.first_match(late, otherwise),
        )

    def promised_match(self, statement: Slang, arms: list[tuple[Node, Slang]]) -> None:
        """With no match, what would need a latch is unknown, and all else keeps its value."""
        place, matched = self.place, any_of([select for select, _ in arms])
        _, changes = self.store.attempt(matched, lambda: self.first_match(arms[:-1], arms[-1][1]))
        self.place, unmatched = place, {}
        for key, new in changes.items():
            pieces = []
            for old, later in g.aligned(self.store.get(key), new):
                is_held = (old.args[0] if old.op == "slice" else old).op in ("held", "x")
                is_lost = old is not later and is_held and self.process.kind != "clocked"
                if old is not later and not is_lost:
                    self.promise(statement, cases.FULL)
                pieces.append(g.unknown(old.width) if is_lost else old)
            unmatched[key] = g.concat(pieces)
        self.store.join(matched, changes, unmatched)

    def string_case(self, statement: Slang) -> None:
        def text(expr: Slang) -> str:
            value = expr.eval(self.context).value
            if not isinstance(value, str):
                raise Unsupported("a string that is not constant")
            return value

        wanted = text(statement.expr)
        found = (it.stmt for it in statement.items if wanted in map(text, it.expressions))
        self.run(next(found, statement.defaultCase))

    def loop(self, body: Slang, turns: Iterator[Node]) -> None:
        """`turns` prepares each turn, and says whether there is one."""
        place = self.place
        with self.left_by("break"):
            depth = len(self.store.frames)
            for count, select in enumerate(turns):
                if not self.proceed(select):
                    break
                if count > MOST_TURNS or len(self.store.frames) > depth + 2 * MOST_OPEN_TURNS:
                    self.place = place
                    raise Unsupported("a loop with no constant bound")
                with self.left_by("continue"):
                    self.run(body)
                if not self.proceed():
                    break

    def for_loop(self, statement: Slang) -> None:
        def turns() -> Iterator[Node]:
            while True:
                yield self.condition(statement.stopExpr) if statement.stopExpr else g.TRUE
                for step in statement.steps:
                    self.value(step)

        for initializer in statement.initializers:
            self.value(initializer)
        self.loop(statement.body, turns())

    def while_loop(self, statement: Slang) -> None:
        first = [g.TRUE] if isinstance(statement, ast.DoWhileLoopStatement) else []
        tests = map(self.condition, itertools.repeat(statement.cond))
        self.loop(statement.body, itertools.chain(first, tests))

    def repeat_loop(self, statement: Slang) -> None:
        count, signed = g.chosen(self.value(statement.count)), statement.count.type.isSigned
        count = g.resize(count, count.width + 2, signed)
        self.loop(
            statement.body,
            (g.less(g.const(count.width, it), count, True) for it in range(g.limits(count)[1])),
        )

    def foreach_loop(self, statement: Slang) -> None:
        loops = [it for it in statement.loopDims if it.loopVar is not None]
        if any(it.range is None for it in loops):
            raise Unsupported("a loop over an array of no fixed size")
        bounds = [Dimension(it.range.left, it.range.right) for it in loops]
        ranges = [[it.lower + it.position(at) for at in reversed(range(it.size))] for it in bounds]

        def turns() -> Iterator[Node]:
            for indices in itertools.product(*ranges):
                for loop, index in zip(loops, indices, strict=True):
                    self.store.set(Slot(self.declare(loop.loopVar), True), g.const(32, index))
                yield g.TRUE

        self.loop(statement.body, turns())

    def wait(self, timing: Slang, is_blocking: bool) -> None:
        if timing.kind != ast.TimingControlKind.Delay or self.process.kind == "initial":
            raise Unsupported("a wait in the middle of a block")
        if is_blocking:
            self.warn(
                "delay", "this delay is dropped, as synthesis drops it, and a simulator would wait"
            )

    def timed(self, statement: Slang) -> None:
        self.wait(statement.timing, True)
        self.run(statement.stmt)

    def return_statement(self, statement: Slang) -> None:
        subroutine = self.frames[-1][1]
        if statement.expr is not None:
            result = Slot(self.declare(subroutine.returnValVar), True)
            self.store.set(result, self.value(statement.expr))
        self.leave(subroutine)

    def call(self, expr: Slang) -> Node:
        return calls.call(self, expr)


LEFT_OVER = (
    "this reads what an earlier call left in a static variable. The proof lets that be anything, "
    "and cosimulation starts it at zero"
)


def is_static(symbol: Slang) -> bool:
    return bool(symbol.lifetime == ast.VariableLifetime.Static)


@functools.cache
def place_of(sources: Sources, statement: Slang) -> Place:
    return sources.place(statement.sourceRange.start)


def ignore(_executor: Executor, _statement: Slang) -> None:
    """The design's own assertions are dropped."""


METHODS: dict[type, Callable[[Executor, Slang], object]] = {
    ast.StatementList: Executor.sequence,
    ast.BlockStatement: Executor.block,
    ast.ExpressionStatement: lambda self, it: self.value(it.expr),
    ast.VariableDeclStatement: Executor.declaration,
    ast.ConditionalStatement: Executor.conditional_statement,
    ast.CaseStatement: Executor.case,
    ast.ForLoopStatement: Executor.for_loop,
    ast.ForeachLoopStatement: Executor.foreach_loop,
    ast.WhileLoopStatement: Executor.while_loop,
    ast.DoWhileLoopStatement: Executor.while_loop,
    ast.RepeatLoopStatement: Executor.repeat_loop,
    ast.ForeverLoopStatement: lambda self, it: self.loop(it.body, itertools.repeat(g.TRUE)),
    ast.TimedStatement: Executor.timed,
    ast.ReturnStatement: Executor.return_statement,
    ast.BreakStatement: lambda self, _: self.leave("break"),
    ast.ContinueStatement: lambda self, _: self.leave("continue"),
    ast.DisableStatement: lambda self, it: self.leave(it.target.symbol),
    ast.EmptyStatement: ignore,
    ast.ImmediateAssertionStatement: ignore,
    ast.ConcurrentAssertionStatement: ignore,
    ast.ProceduralCheckerStatement: ignore,
}
