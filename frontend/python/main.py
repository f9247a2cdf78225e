"""skipref's front end, over slang. It starts once, and does a job for each line of its input.

preprocess   a user's files as one text
load         that text with the files that it reads into memories written out
inherit      the parameters that a larger design in that text gives a module
mutate       that text with mutants built in
elaborate    that text as typed names, state and a netlist, with what its user should know
annotate     that text as a netlist that keeps each assignment and condition, with its line

A line names the job, the folder to do it in, and the files for the request, the answer and any
output. Each job runs in a child of its own, and the reply is that child's exit status.
"""

import gc
import importlib
import json
import os
import sys
import threading

# This folder is an entry of skipref's cache, in which nothing may change.
sys.dont_write_bytecode = True

from problems import Json, Refusal  # noqa: E402

MODULES = {
    "preprocess": "preprocess",
    "load": "loads",
    "inherit": "inheritance",
    "mutate": "mutation",
    "elaborate": "elaborate",
    "annotate": "annotation",
}


def run(name: str, request: Json) -> Json:
    job = getattr(sys.modules[MODULES[name]], name)
    if name == "preprocess":
        return dict(job(request))
    from repairs import with_repairs

    return with_repairs(job, request)


def answer(name: str, request_path: str, answer_path: str) -> None:
    with open(request_path, encoding="utf-8") as file:
        request = json.load(file)
    try:
        result = {"done": run(name, request)}
    except Refusal as refusal:
        result = {"refused": refusal.problem.json()}
    with open(answer_path, "w", encoding="utf-8") as file:
        file.write(json.dumps(result))
    # Nothing is gained by freeing the design.
    os._exit(0)


def work(name: str, folder: str, request_path: str, answer_path: str, log_path: str) -> None:
    try:
        log = os.open(log_path, os.O_WRONLY | os.O_CREAT, 0o600)
        for stream in (1, 2):
            os.dup2(log, stream)
        os.chdir(folder)
        # A long `else if` chain, or a long path through logic, is a deep recursion.
        sys.setrecursionlimit(1 << 20)
        threading.stack_size(1 << 30)
        worker = threading.Thread(target=answer, args=(name, request_path, answer_path))
        worker.start()
        worker.join()
    except (OSError, RuntimeError) as cause:
        print(cause, file=sys.stderr)
    sys.stderr.flush()
    os._exit(1)


def main() -> None:
    gc.disable()
    for line in sys.stdin:
        name, *paths = json.loads(line)
        importlib.import_module(MODULES[name])
        child = os.fork()
        if child == 0:
            work(name, *(os.fsdecode(bytes(it)) for it in paths))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
