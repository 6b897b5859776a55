import asyncio
import json
import os
import sys
from datetime import datetime, timedelta, timezone
from importlib.resources import files

import pytest
from stack import Operator, eventually

import handraise
from handraise import Closed, HandraiseError, Unanswered


async def python(code):
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", code, stderr=asyncio.subprocess.PIPE)
    return (await process.communicate())[1].decode(), process.returncode


async def test_the_package_is_typed_and_needs_no_livekit():
    assert files("handraise").joinpath("py.typed").is_file()
    without_livekit = "import sys; sys.modules.update(livekit=None, jwt=None, jsonschema=None); import handraise"
    assert await python(without_livekit) == ("", 0)
    assert "sdk-python[livekit]" in (await python(f"{without_livekit}.livekit"))[0]


@pytest.fixture
def connection(tmp_path, monkeypatch):
    """Moves the settings into the file that `handraise up` writes, above the working directory."""
    text = json.dumps({"url": os.environ["HANDRAISE_URL"], "agentToken": os.environ["HANDRAISE_TOKEN"]})
    for folder in (".handraise", "a/b"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.delenv("HANDRAISE_URL")
    monkeypatch.delenv("HANDRAISE_TOKEN")
    monkeypatch.chdir(tmp_path / "a/b")
    path = tmp_path / ".handraise/connection.json"
    path.write_text(text)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_finds_the_nearest_data_directory(connection, encoding):
    connection.write_text(connection.read_text() + "\r\n", encoding)
    async with handraise.connect() as agent:
        assert (await agent.request("Found?")).intervention.agent_id == "agent"


def test_says_what_is_wrong_with_a_connection(connection):
    for options, message in [
        ({"url": "http://127.0.0.1:1"}, "no token for http://127.0.0.1:1"),
        ({"url": "localhost:8686", "token": "t"}, "must start with http"),
        ({"token": "a b"}, "holds a space"),
        ({"data": "nowhere"}, "No handraise found"),
    ]:
        with pytest.raises(ValueError, match=message):
            handraise.connect(**options)
    connection.write_text("[")
    with pytest.raises(ValueError, match=r"connection\.json cannot be read"):
        handraise.connect()


async def test_an_answer_is_returned_acknowledged_and_found_again(agent, operator, name):
    id = f"{name}/a b?#%2F..é😀"
    request = {"id": id, "operation": {"name": "refund", "arguments": {"order_id": 1}}, "resume_payload": {"a_b": 1}}
    asking = asyncio.create_task(agent.ask("Refund?", **request))
    await operator.decide(id, "approve", reason="checked", patch={"order_id": 2})
    resume = await asking
    assert (resume.outcome, resume.reason, resume.decided_by.id) == ("approved", "checked", "operator")
    assert (resume.operation.patch, resume.resume_payload) == ({"order_id": 2}, {"a_b": 1})
    await operator.sees(id, delivery="delivered")
    assert await agent.ask("Refund?", **request) == resume
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(resume)
    with pytest.raises(HandraiseError, match="request_conflict"):
        await agent.ask("Something else?", id=id)


@pytest.mark.parametrize(
    ("form", "extra", "decision", "expected"),
    [
        ("confirm", [], {"action": "approve"}, True),
        ("confirm", [], {"action": "deny"}, False),
        ("choose", [["a", {"value": 2, "label": "Two"}]], {"action": "approve", "answer": 2}, 2),
        ("choose", [["a"]], {"action": "deny"}, None),
        ("input", [], {"action": "approve", "answer": "text"}, "text"),
        ("form", [{"properties": {"n": {"enum": [1], "default": 1}}}], {"action": "approve", "answer": {}}, {"n": 1}),
        ("inform", [], {"action": "approve"}, None),
    ],
)
async def test_the_short_forms(agent, operator, name, form, extra, decision, expected):
    asking = getattr(agent, form)("Well?", *extra, id=name)
    assert (await asyncio.gather(asking, operator.decide(name, **decision)))[0] == expected


async def test_no_answer_is_not_a_denial(agent):
    soon = datetime.now(timezone(timedelta(hours=2))) + timedelta(seconds=2)
    with pytest.raises(Unanswered) as raised:
        await agent.confirm("Anybody?", expires_at=soon)
    assert raised.value.resume.outcome == "expired"


async def test_bad_input_is_refused_by_name(agent):
    for request, message in [
        ({"priority": "soon"}, "priority"),
        ({"context": "x" * 600_000}, "too_large"),
        ({"resume_payload": object()}, "cannot be written as JSON"),
        ({"expires_at": datetime.now()}, "time zone"),
        ({"id": ".."}, "id"),
    ]:
        with pytest.raises(HandraiseError, match=message):
            await agent.ask("Go?", **request)
    with pytest.raises(TypeError, match="ttlMs"):
        await agent.ask("Go?", ttlMs=5)
    with pytest.raises(HandraiseError, match="invalid_request"):
        await agent.get("..")
    async with handraise.connect(token="wrong") as stranger:
        with pytest.raises(HandraiseError, match="unauthorized"):
            await stranger.ask("Go?")


@pytest.mark.parametrize("gate", ["a:b%c", "😀" * 100], ids=["escaped", "long"])
async def test_a_gate_has_the_id_that_the_gateway_would_give_it(agent, http, name, gate):
    body = {"question": "Go?", "agentId": name, "taskId": name, "gateId": gate}
    headers = {"authorization": f"Bearer {os.environ['HANDRAISE_TOKEN']}"}
    plain = await http.post(f"{os.environ['HANDRAISE_URL']}/v1/interventions", json=body, headers=headers)
    assert (await agent.request("Go?", task_id=name, gate_id=gate)).id == (await plain.json())["intervention"]["id"]


async def test_the_single_steps_in_a_namespace(http, name):
    async with handraise.connect(agent_id=name, namespace="shop") as agent:
        task = await agent.update_task(name, "running", title="Refund", progress=40)
        assert (task.status, task.title, task.progress, task.agent_id) == ("running", "Refund", 40, name)
        asked = await agent.request("Go?", task_id=name)
        await agent.cancel(asked.id, "No need.")
        assert (await agent.wait(asked.id)).reason == "No need."
        assert (await agent.get(asked.id)).delivery == "pending"
        await agent.acknowledge(asked.id)
    await Operator(http, "shop").sees(asked.id, status="cancelled", delivery="delivered")


@pytest.mark.parametrize(("withdraw", "status"), [(False, "pending"), (True, "cancelled")])
async def test_cancelling_withdraws_only_if_told_to(agent, operator, name, withdraw, status):
    asked = []
    asking = asyncio.create_task(agent.ask("Go?", id=name, withdraw_on_cancel=withdraw, on_asked=asked.append))
    await eventually(lambda: asked)
    asking.cancel()
    await agent.close()
    assert asking.cancelled()
    assert (await operator.sees(name))["status"] == status


async def test_closing_ends_a_wait_and_leaves_the_question_open(agent, operator, name):
    asking = asyncio.create_task(agent.ask("Go?", id=name, withdraw_on_cancel=True))
    await operator.sees(name)
    await agent.close()
    for call in (asking, agent.get(name)):
        with pytest.raises(Closed):
            await call
    assert (await operator.sees(name))["status"] == "pending"


async def test_more_questions_wait_than_a_usual_pool_has_connections(agent, operator, name):
    asked = []
    waits = [asyncio.create_task(agent.ask("Go?", task_id=name, on_asked=asked.append)) for _ in range(110)]
    await eventually(lambda: len(asked) == 110)
    async with asyncio.timeout(20):
        await agent.update_task(name, "cancelled")
    assert {resume.outcome for resume in await asyncio.gather(*waits)} == {"cancelled"}


async def test_asks_once_through_the_death_of_the_gateway(operator, without, name):
    retries = []
    async with handraise.connect(agent_id=name, on_retry=retries.append) as agent:
        before = asyncio.create_task(agent.confirm("Before?", id=name))
        await operator.sees(name)
        async with without("gateway"):
            during = asyncio.create_task(agent.confirm("During?"))
            await eventually(lambda: len(retries) > 3)
        await operator.decide(name, "approve")
        [only] = await eventually(lambda: operator.open_for(name))
        await operator.decide(only["id"], "deny")
        assert (await before, await during) == (True, False)


async def test_a_queued_request_is_answered_or_refused_later(agent, operator, without, name):
    await agent.request("First?", id=f"{name}-taken")
    async with without("intervention"):
        asking = asyncio.create_task(agent.confirm("Go?", id=name))
        clashing = asyncio.create_task(agent.confirm("Second?", id=f"{name}-taken"))
        assert (await agent.request("Queued?")).intervention is None
    await operator.decide(name, "approve")
    assert await asking is True
    with pytest.raises(HandraiseError, match="request_conflict"):
        await clashing


async def test_on_resume_serves_earlier_resumes_and_offers_a_failed_one_again(agent, operator, errors, name):
    seen, mended = [], asyncio.Event()

    async def handler(resume):
        if resume.intervention_id == f"{name}-1" and not mended.is_set():
            raise RuntimeError("not yet")
        seen.append(resume.intervention_id)

    for id in (f"{name}-1", f"{name}-2"):
        await agent.request("Go?", id=id)
    await operator.decide(f"{name}-1", "approve")
    agent.on_resume(handler)
    await operator.decide(f"{name}-2", "deny")
    await operator.sees(f"{name}-2", delivery="delivered")
    assert (await operator.sees(f"{name}-1"))["delivery"] == "pending"
    mended.set()
    await operator.sees(f"{name}-1", delivery="delivered")
    assert seen == [f"{name}-2", f"{name}-1"]
    assert {str(error) for error in errors} == {"not yet"}


async def test_threads_share_a_blocking_agent_whose_handler_may_call_it(operator, name):
    seen = []
    with handraise.connect_sync(agent_id=name) as agent:
        waits = [asyncio.create_task(asyncio.to_thread(agent.input, "Name?", id=f"{name}-{n}")) for n in range(3)]
        for n in range(3):
            await operator.decide(f"{name}-{n}", "approve", answer=f"answer {n}")
            await operator.sees(f"{name}-{n}", delivery="delivered")
        assert await asyncio.gather(*waits) == ["answer 0", "answer 1", "answer 2"]

        agent.on_resume(lambda resume: seen.append(agent.get(resume.intervention_id).question))
        await operator.decide(agent.request("Later?", id=name).id, "approve")
        await operator.sees(name, delivery="delivered")
        assert seen == ["Later?"]
        left = asyncio.create_task(asyncio.to_thread(agent.confirm, "Left?", id=f"{name}-left"))
        await operator.sees(f"{name}-left")
    with pytest.raises(Closed):
        await left


async def test_a_script_that_never_closes_still_acknowledges(operator, name):
    script = python(f"import handraise; assert handraise.connect_sync().confirm('Go?', id='{name}')")
    assert (await asyncio.gather(script, operator.decide(name, "approve")))[0] == ("", 0)
    assert (await operator.sees(name))["delivery"] == "delivered"
