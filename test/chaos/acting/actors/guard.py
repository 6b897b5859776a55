"""The same as guard.ts, in Python."""

import json
import os
import sys
import threading

import handraise


@handraise.guard
def refund(job, plot, till, cents):
    with open(os.environ["MARKS"], "a") as marks:
        marks.write(json.dumps({"job": job, "plot": plot, "till": till, "cents": cents}) + "\n")


def call(number, arguments):
    error = None
    try:
        refund(**arguments)
    except Exception as raised:
        error = repr(raised)
    os.write(1, f"ended {json.dumps([number, error])}\n".encode())


for line in sys.stdin:
    threading.Thread(target=call, args=json.loads(line), daemon=True).start()
