"""Lets an agent stop and wait for a person. Each subpackage adds approvals to the framework of its name."""

from ._agent import Agent
from ._connect import connect, connect_sync
from ._errors import Closed, HandraiseError, InvalidReceipt, NotRun, Unanswered
from ._guard import GuardOptions, guard
from ._heartbeat import Heartbeats
from ._json import operation_digest
from ._options import ApprovalOptions
from ._permit import Permit, current_permit
from ._receipts import Receipt, verify_receipt
from ._records import ApprovedOperation, Execution, Intervention, Outcome, Person, Requested, Resume, Task
from ._request import Choice, Details, Operation, Request, View
from ._resumes import ResumeHandler
from ._sync import SyncAgent
from ._tasks import SyncTaskRecorder, TaskRecorder
from ._timeline import Event

__all__ = [
    "Agent",
    "ApprovalOptions",
    "ApprovedOperation",
    "Choice",
    "Closed",
    "Details",
    "Event",
    "Execution",
    "GuardOptions",
    "HandraiseError",
    "Heartbeats",
    "Intervention",
    "InvalidReceipt",
    "NotRun",
    "Operation",
    "Outcome",
    "Permit",
    "Person",
    "Receipt",
    "Request",
    "Requested",
    "Resume",
    "ResumeHandler",
    "SyncAgent",
    "SyncTaskRecorder",
    "Task",
    "TaskRecorder",
    "Unanswered",
    "View",
    "connect",
    "connect_sync",
    "current_permit",
    "guard",
    "operation_digest",
    "verify_receipt",
]
