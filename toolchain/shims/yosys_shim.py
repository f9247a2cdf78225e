"""The common part of Yosys's command line, over the pyosys library.

The library always logs to standard output and ends its process on an error. So for -q and -l it
runs in a child, under `tee`, and the parent sends each line of the log where it belongs.
"""

import os
import signal
import sys

USAGE = """usage: yosys [-V] [-q] [-l LOG] [-s SCRIPT] [-p COMMANDS]... [FILE]...
Reads each FILE (.v, .sv, .il, .json or a .ys script), then runs SCRIPT, then COMMANDS."""

READERS = {".v": "read -vlog2k", ".sv": "read -sv", ".il": "read_rtlil", ".json": "read_json"}


class Job:
    """What a command line asks for."""

    def __init__(self, arguments: list[str]) -> None:
        self.quiet = 0
        self.logs: list[str] = []
        self.files: list[str] = []
        self.scripts: list[str] = []
        self.commands: list[str] = []
        rest = list(arguments)
        while rest:
            argument = rest.pop(0)
            if argument.startswith("-"):
                self.take_options(argument, rest)
            else:
                self.files.append(argument)
        if not (self.files or self.scripts or self.commands):
            raise ValueError(f"nothing to do\n{USAGE}")

    def take_options(self, argument: str, rest: list[str]) -> None:
        lists = {"l": self.logs, "L": self.logs, "s": self.scripts, "p": self.commands}
        for end, letter in enumerate(argument[1:], start=2):
            if letter in lists:
                if not (argument[end:] or rest):
                    raise ValueError(f"-{letter} needs a value")
                lists[letter].append(argument[end:] or rest.pop(0))
                return
            if letter == "q":
                self.quiet += 1
            elif letter not in "QT":  # They leave out a banner and a footer, never printed here.
                raise ValueError(f"unsupported option {argument}\n{USAGE}")

    def open_scripts(self) -> list[int]:
        """The whole job as open scripts, whose descriptors need no quoting in a Yosys command."""
        scripts = []
        for name in self.files:
            suffix = os.path.splitext(name)[1]
            if suffix == ".ys":
                scripts.append(os.open(name, os.O_RDONLY))
            elif suffix in READERS and '"' not in name and "\n" not in name:
                scripts.append(open_text(f'{READERS[suffix]} "{name}"'))
            else:
                raise ValueError(f"cannot tell how to read {name}")
        scripts += [os.open(name, os.O_RDONLY) for name in self.scripts]
        return scripts + [open_text(command) for command in self.commands]


def open_text(text: str) -> int:
    import tempfile

    with tempfile.TemporaryFile() as file:
        file.write(os.fsencode(text) + b"\n")
        file.seek(0)
        return os.dup(file.fileno())


def execute(scripts: list[int], prefix: str = "") -> int:
    from pyosys import libyosys

    design = libyosys.yosys_get_design()
    commands = [f"script /dev/fd/{script}" for script in scripts] + ["logger -check-expected"]
    for command in commands:
        libyosys.Pass.call(design, prefix + command)
    libyosys.log_flush()
    # An orderly exit would have both Python and Yosys free the design.
    os._exit(0)


def relay(job: Job, source: int, logs: list[int]) -> None:
    """Copies the log to its files, errors to standard error, and the rest as -q allows."""
    failed = False
    excerpt_lines = 0
    with open(source, "rb") as lines:
        for line in lines:
            for log in logs:
                os.write(log, line)
            failed = failed or line.startswith(b"ERROR: ") or b": ERROR: " in line
            warning = line.startswith(b"Warning: ") or b": Warning: " in line
            # slang follows each diagnostic with the source line and a marker.
            if b"error: " in line or (b": warning: " in line and job.quiet < 2):
                excerpt_lines = 3
            if failed or (job.quiet and excerpt_lines > 0) or (job.quiet == 1 and warning):
                os.write(2, line)
            elif not job.quiet:
                os.write(1, line)
            excerpt_lines -= 1


def run(job: Job) -> int:
    scripts = job.open_scripts()
    if not (job.quiet or job.logs):
        return execute(scripts)
    logs = [os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666) for name in job.logs]
    source, sink = os.pipe()
    child = os.fork()
    if child == 0:
        os.close(source)
        return execute(scripts, prefix=f"tee -q -a /dev/fd/{sink} ")
    os.close(sink)
    relay(job, source, logs)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status < 0:
        print(f"ERROR: Yosys was killed by {signal.Signals(-status).name}", file=sys.stderr)
        return 128 - status
    return status


def main(arguments: list[str]) -> int:
    # Python's own handler would wait for the current pass to return.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if arguments in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    if arguments in (["-V"], ["--version"]):
        from pyosys import libyosys

        print(libyosys.Globals.yosys_version_str)
        return 0
    try:
        return run(Job(arguments))
    except (OSError, ValueError) as error:
        print(f"ERROR: {error}", file=sys.stderr)
        return 1
