"""The child process of `solver_client.py`: pickled problems in on stdin, replies out on stdout.

A reply is a plan or an exception. Before it may come numbers: seconds to add to the deadline.
"""

import gc
import os
import pickle
import queue
import sys
import threading
from typing import Any

from daemon.planning.licensed_solve import solve_licensed
from daemon.process import memory
from model.allocation.problem import Plan
from model.errors import Failure, InputError


def main() -> None:
    gc.freeze()  # building a model sets off many collections, which need not visit the libraries
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not get among the replies
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read_requests() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone, so stop even in mid-solve

    def send(message: Plan | Exception | float) -> None:
        try:
            pickle.dump(message, replies)
            replies.flush()
        except OSError:
            os._exit(0)

    threading.Thread(target=read_requests, daemon=True).start()
    while True:
        problem, options, time_limit, licence_seconds = requests.get()
        try:
            send(solve_licensed(problem, options, time_limit, licence_seconds, send))
        except (InputError, Failure) as error:
            send(error)
        except Exception as error:
            send(Failure(f"The solve failed. {type(error).__name__}: {error}"))
        gc.collect()
        memory.release_freed_memory(problem.scenarios.need.size)


if __name__ == "__main__":
    main()
