import asyncio
from types import SimpleNamespace

import pytest

import handraise
from handraise import HandraiseError


@pytest.fixture
def events(operator, name):
    async def read():
        return (await operator.call("GET", f"/api/v1/tasks/{name}/events", query="limit=1000"))["events"]

    return read


async def test_a_task_has_its_model_requests_tools_and_guarded_calls_in_order(agent, operator, name, reviewer, events):
    @handraise.guard
    async def refund(cents):
        return "refunded"

    async with agent.task(name, title="Refund", session_id=f"chat-{name}") as task:
        with task.model("small", provider="acme") as request:
            usage = SimpleNamespace(prompt_tokens=7, completion_tokens=3)
            request.answer = SimpleNamespace(usage=usage, choices=[{"finish_reason": "stop"}])
        with task.tool("find", {"id": 1, "password": "hunter2"}) as call:
            call.result = object()
        await refund(5)

    stored = await events()
    types = [each["type"] for each in stored]
    spans = ["ModelRequestStarted", "ModelRequestCompleted", "ToolCallStarted", "ToolCallCompleted"]
    wanted = [*spans, "ApprovalRequested", "ApprovalApproved", "TaskSucceeded"]
    assert sorted(wanted, key=types.index) == wanted
    answer = stored[types.index("ModelRequestCompleted")]
    assert [answer[key] for key in ("model", "inputTokens", "outputTokens", "stopReason")] == ["small", 7, 3, "stop"]
    results = [each["content"].get("result") for each in stored if each["type"] == "ToolCallCompleted"]
    assert results == ["[not JSON]", "refunded"]
    assert "hunter2" not in str(stored)
    assert reviewer.asked[0]["sessionId"] == f"chat-{name}"
    trace = await operator.call("GET", f"/api/v1/tasks/{name}/trace")
    assert [(each["name"], each["status"]) for each in trace["toolCalls"]] == [
        ("find", "completed"),
        ("refund", "completed"),
    ]


async def test_a_blocking_task_fails_with_its_error(operator, name, events):
    def work():
        with handraise.connect_sync(agent_id=name) as agent, agent.task(name) as task:
            assert task.ask("Go on?", ttl_ms=1).outcome == "expired"
            with task.tool("divide", "x" * 1_000_000):
                return 1 / 0

    with pytest.raises(ZeroDivisionError):
        await asyncio.to_thread(work)
    *_, tool, worker, end = await events()
    assert [each["type"] for each in (tool, worker, end)] == ["ToolCallFailed", "WorkerFailed", "TaskFailed"]
    assert tool["summary"] == "ZeroDivisionError: division by zero"


async def test_events_outlast_an_outage_in_order_and_a_bad_one_holds_up_none(agent, name, without, errors, events):
    task = agent.task(name)
    with pytest.raises(TypeError, match="sumary"):
        task.event("ModelMessage", sumary="")
    with pytest.raises(HandraiseError, match="cannot be written as JSON"):
        task.event("ModelMessage", content=object())
    async with without("gateway"):
        task.event("NoSuchType")
        for number in range(10):
            await asyncio.to_thread(task.event, "ModelMessage", content=number)
    await task.flush()
    assert [each["content"] for each in await events() if each["type"] == "ModelMessage"] == list(range(10))
    assert ["NoSuchType" in str(error) for error in errors] == [True]


async def test_a_guarded_call_on_another_thread_or_loop_belongs_to_the_task(agent, name, reviewer):
    async def pay():
        return "paid"

    async with agent.task(name):
        assert await asyncio.to_thread(asyncio.run, handraise.guard(pay)()) == "paid"
        assert await asyncio.to_thread(handraise.guard(lambda: "sent", name="send")) == "sent"
    assert [each["taskId"] for each in reviewer.asked] == [name, name]


async def test_a_task_that_is_cancelled_stays_open(agent, operator, name):
    async def work():
        async with agent.task(name) as task:
            await task.ask("Go on?")

    working = asyncio.create_task(work())
    asked = await operator.next_question(name)
    working.cancel()
    await asyncio.wait([working])
    await operator.sees_task(name, "running")
    await operator.sees(asked["id"], status="pending")


async def test_a_lease_is_renewed_while_the_block_runs_and_no_longer(agent, operator, name, errors):
    def blocking():
        with handraise.connect_sync(agent_id=name) as own, own.task(f"{name}-sync", lease_ms=2000) as task:
            task.result = {"outcome": task.ask("Go on?", ttl_ms=4000).outcome, "password": "hunter2"}

    async def work():
        async with agent.task(name, lease_ms=2000) as task:
            await task.ask("Go on?", id=name)

    working = asyncio.create_task(work())
    await operator.sees(name)
    await asyncio.to_thread(blocking)
    result = await operator.call("GET", f"/api/v1/tasks/{name}-sync/result")
    assert result == {"result": '{"outcome":"expired","password":"[REDACTED]"}'}
    assert not working.done()

    working.cancel()
    assert "lease ran out" in (await operator.sees(name, status="orphaned"))["reason"]
    assert errors == []


async def test_metadata_reaches_the_resume_and_a_bad_result_still_ends_the_task(agent, operator, name, errors):
    async with agent.task(name) as task:
        resume, _ = await asyncio.gather(task.ask("Go?", id=name), operator.decide(name, "deny", metadata={"code": 7}))
        task.result = object()
    assert resume.metadata == {"code": 7}
    assert ["result" in str(error) for error in errors] == [True]
    await operator.sees_task(name, "succeeded")
