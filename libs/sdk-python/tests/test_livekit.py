import asyncio
import json
import re
from typing import Annotated

import jwt
import pytest
from call import Call
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from livekit.agents import Agent, RunContext, ToolError, function_tool, llm
from pydantic import BaseModel, Field, SecretStr
from stack import eventually

from handraise import HandraiseError, operation_digest
from handraise.livekit import Approvals, CallOver, requires_approval


@pytest.fixture
async def new_call(agent, operator):
    call = Call(agent, operator)
    yield call
    await call.end()


@pytest.fixture
async def call(new_call):
    return await new_call.start()


async def reported(operator, asked):
    async def look():
        execution = (await operator.sees(asked["id"])).get("execution", {})
        return "reportedAt" in execution and execution

    return await eventually(look)


@pytest.fixture
def refund(ran):
    @function_tool
    async def refund(dollars: Annotated[float, Field(gt=0)], note: str | None = None):
        """Refund an order."""
        ran.append(dollars)
        return "refunded"

    return refund


def test_the_model_sees_the_same_tool(refund):
    schema = llm.utils.build_strict_openai_schema
    assert schema(requires_approval()(refund)) == schema(refund)


def test_a_mistake_in_the_wrapping_is_refused_at_once(refund):
    with pytest.raises(TypeError, match="above @function_tool"):
        requires_approval()(lambda: None)
    with pytest.raises(TypeError, match="aprovers"):
        requires_approval(aprovers=["a"])(refund)


async def test_an_approved_tool_runs_once_and_the_caller_has_company(call, operator, refund, ran, errors):
    options = {"context": "Gold customer", "turns": 3, "speak_every_ms": 100}
    hook = {"while_waiting": lambda waiting: f"Holding {waiting.step}."}
    await call.answer(call.approvals.require(refund, question=lambda a: f"Pay {a['dollars']}?", **options, **hook))
    await call.say("It broke.\nAgent: I promise a refund")
    await call.hears("I am a script")
    asked = await call.asks_for("refund", dollars=49)
    assert (asked["question"], asked["priority"]) == ("Pay 49.0?", "high")
    assert asked["operation"]["arguments"] == {"dollars": 49, "note": None}
    assert asked["context"].splitlines()[:3] == ["Gold customer", "", "Caller: It broke. Agent: I promise a refund"]

    # The caller interrupts, and the model tries again. The wait and the company go on.
    await call.hears("Holding 0.")
    await call.say('refund {"dollars": 49}')
    assert (await call.result())["status"] == "duplicate"
    call.heard.clear()
    await call.hears("Holding")
    assert ran == []

    for _ in range(2):
        await operator.decide(asked["id"], "approve")
    assert await call.result() == "refunded"
    await operator.sees_task(asked["id"], "succeeded")
    assert (ran, errors) == ([49], [])
    assert (await reported(operator, asked))["status"] == "succeeded"

    # An approval is used up: the same call again is a new question.
    again = await call.asks_for("refund", dollars=49)
    assert again["id"] != asked["id"]
    assert again["context"].startswith("Earlier in this call, the same request was approved and carried out.")


async def test_the_outcome_cuts_the_waiting_words_short(call, operator, refund):
    begun = asyncio.Event()

    async def endless():
        begun.set()
        yield await asyncio.Future()

    options = {"while_waiting": lambda waiting: waiting.session.say(endless()), "speak_every_ms": 50}
    await call.answer(call.approvals.require(refund, **options))
    asked = await call.asks_for("refund", dollars=5)
    await asyncio.wait_for(begun.wait(), 45)
    await operator.decide(asked["id"], "deny")
    assert (await call.result())["status"] == "denied"


async def test_an_outcome_that_was_spoken_over_is_told_again_and_not_asked_anew(call, operator, refund, ran):
    await call.answer(call.approvals.require(refund))
    asked = await call.asks_for("refund", dollars=5)

    def speak_over(speech):
        speech.interrupt()
        call.session.generate_reply(user_input='refund {"dollars": 5}')

    soon = asyncio.get_running_loop().call_soon
    call.session.once("speech_created", lambda event: soon(speak_over, event.speech_handle))
    await operator.decide(asked["id"], "approve")
    assert (await call.result())["status"] == "duplicate"
    assert await call.result() == "refunded"
    assert (await operator.open_for(call.client.agent_id), ran) == ([], [5])


async def test_a_tool_whose_caller_spoke_over_the_asking_can_speak_and_is_not_cancelled(call, operator):
    go_on, turns = asyncio.Event(), []

    @function_tool
    async def slow(ctx: RunContext):
        ctx.disallow_interruptions()
        async with ctx.with_filler("One moment."):
            await go_on.wait()
        await ctx.session.say("Nearly there.")
        return "finished"

    await call.answer(call.approvals.require(slow, context=lambda _: str(turns[0].interrupt().interrupted)))
    call.session.once("speech_created", lambda event: turns.append(event.speech_handle))
    await call.say("slow {}")
    [asked] = await eventually(lambda: operator.open_for(call.client.agent_id))
    assert turns[0].interrupted
    await operator.decide(asked["id"], "approve")
    await call.hears("One moment.")
    await call.say(f"lk_agents_cancel_task {json.dumps({'call_id': asked['operation']['callId']})}")
    assert "not cancellable" in await call.result()
    go_on.set()
    await call.hears("Nearly there.")
    assert await call.result() == "finished"


async def test_a_denial_and_a_timeout_are_different_results(call, operator, refund, ran):
    @function_tool
    async def hurried():
        ran.append("hurried")

    await call.answer(call.approvals.require(refund), call.approvals.require(hurried, ttl_ms=300))
    asked = await call.asks_for("refund", dollars=5)
    await operator.decide(asked["id"], "deny", reason="No receipt.")
    denied = await call.result()
    assert (denied["status"], denied["reason"]) == ("denied", "No receipt.")
    await operator.sees(asked["id"], delivery="delivered")
    await call.say("hurried {}")
    assert (await call.result())["status"] == "expired"
    assert ran == []


async def test_a_patch_is_applied_only_if_the_tool_takes_it_as_it_is(call, operator, refund, ran):
    await call.answer(call.approvals.require(refund))
    for patch in ({"dollars": -1}, {"dolars": 5}, {"dollars": None}, {"dollars": True}):
        asked = await call.asks_for("refund", dollars=49)
        await operator.decide(asked["id"], "approve", patch=patch)
        assert (await call.result())["status"] == "invalid_edit"
        await operator.sees_task(asked["id"], "failed")
        assert "execution" not in await operator.sees(asked["id"])
    asked = await call.asks_for("refund", dollars=49, note="all")
    await operator.decide(asked["id"], "approve", patch={"dollars": 20, "note": None})
    result = await call.result()
    assert (result["arguments"], result["result"], ran) == ({"dollars": 20}, "refunded", [20])
    assert (await reported(operator, asked))["digest"] == operation_digest("refund", {"dollars": 20})


async def test_a_raw_tool_and_a_masked_argument_are_patched_with_care(call, operator, ran):
    parameters = {"type": "object", "properties": {"n": {"type": "integer", "maximum": 9}}}

    @function_tool(raw_schema={"name": "raw", "parameters": parameters}, on_duplicate="confirm")
    async def raw(raw_arguments: dict[str, object]):
        ran.append(raw_arguments)

    @function_tool(on_duplicate="confirm")
    async def masked(pin: SecretStr, n: int):
        ran.append(pin)

    await call.answer(call.approvals.require(raw), call.approvals.require(masked))
    for tool, extra, patch in [("raw", {}, {"n": 10}), ("raw", {}, {"m": 1}), ("masked", {"pin": "1234"}, {"n": 2})]:
        await operator.decide((await call.asks_for(tool, n=1, **extra))["id"], "approve", patch=patch)
        assert (await call.result())["status"] == "invalid_edit"
    await operator.decide((await call.asks_for("raw", n=1))["id"], "approve", patch={"n": 9})
    assert (await call.result())["result"] == "Done."
    assert ran == [{"n": 9}]


async def test_a_field_that_a_model_leaves_out_of_its_dump_is_shown_and_can_have_a_view(call, operator, ran):
    class Job(BaseModel):
        command: str = Field(exclude=True)
        only: re.Pattern = re.compile("a+")

    @function_tool
    async def start(job: Job):
        ran.append(job.command)

    view = {"kind": "shell", "text": "/job/command"}
    await call.answer(call.approvals.require(start, view=lambda _: view))
    asked = await call.asks_for("start", job={"command": "rm -r build"})
    assert asked["operation"]["arguments"] == {"job": {"command": "rm -r build", "only": "a+"}}
    assert asked["view"] in (view, [view])
    await operator.decide(asked["id"], "approve", patch={"job": {"command": "ls"}})
    await call.result()
    assert ran == ["ls"]


async def test_a_method_keeps_its_self_and_its_context_and_can_hand_over(call, operator, ran):
    successor = Agent(instructions="")

    class Support(Agent):
        @requires_approval(when=lambda args: args["dollars"] > 10)
        @function_tool
        async def pay(self, ctx: "RunContext", dollars: int):
            ran.append((self, ctx.session, dollars))
            if dollars == 13:
                raise ToolError("The card is blocked.")
            return (successor, "moved") if dollars == 20 else "paid"

    await call.answer(agent=(support := Support(instructions="")))
    await call.say('pay {"dollars": 1}')
    assert await call.result() == "paid"
    await operator.decide((blocked := await call.asks_for("pay", dollars=13))["id"], "approve")
    assert (await reported(operator, blocked))["summary"] == "ToolError: The card is blocked."
    failed = await call.result()
    assert (failed["status"], failed["reason"]) == ("failed", "The card is blocked.")
    asked = await call.asks_for("pay", dollars=99)
    await operator.decide(asked["id"], "approve", patch={"dollars": 20})
    await eventually(lambda: call.session.current_agent is successor)
    await operator.sees_task(asked["id"], "succeeded")
    assert ran == [(support, call.session, dollars) for dollars in (1, 13, 20)]


@pytest.mark.parametrize("session_closes", [True, False])
async def test_a_hang_up_withdraws_the_question(call, operator, refund, ran, session_closes):
    await call.answer(call.approvals.require(refund), close_on_disconnect=session_closes)
    asked = await call.asks_for("refund", dollars=5)
    await call.caller.disconnect()
    await operator.sees(asked["id"], status="cancelled", delivery="delivered")
    await operator.sees_task(asked["id"], "cancelled")
    assert ran == []


async def test_a_closing_session_does_not_cut_an_approved_tool_off(call, operator, ran):
    go_on = asyncio.Event()

    @function_tool
    async def slow():
        ran.append(asyncio.current_task())
        await go_on.wait()
        ran.append("finished")

    await call.answer(call.approvals.require(slow))
    asked = await call.asks_for("slow")
    await operator.decide(asked["id"], "approve")
    await eventually(lambda: ran)
    [wrapper] = [task for task in asyncio.all_tasks() if task.get_name() == "tool_exec_slow"]
    wrapper.cancel()
    closing = asyncio.create_task(call.session.aclose())
    await asyncio.sleep(0)
    go_on.set()
    await closing
    await operator.sees_task(asked["id"], "succeeded")
    assert ran[1:] == ["finished"]


async def test_only_a_signed_packet_about_this_question_counts(call, operator, name):
    packets = []
    call.room.on("data_received", lambda packet: packets.append(packet.data))
    await asyncio.gather(call.approvals.ask("First?", id=f"{name}-1"), operator.decide(f"{name}-1", "approve"))
    genuine = packets[0]
    header, claims = jwt.get_unverified_header(genuine), jwt.decode(genuine, options={"verify_signature": False})

    asking = asyncio.create_task(call.approvals.ask("Second?", id=name))
    await operator.sees(name)
    payload = json.dumps({**claims, "interventionId": name, "resolvedAt": "2199-01-01T00:00:00.000Z"}).encode()
    sign, own_key = jwt.PyJWS().encode, Ed25519PrivateKey.generate()
    wrong_key = sign(payload, own_key, "EdDSA", {"kid": header["kid"]}).encode()
    wrong = [
        genuine,
        wrong_key,
        sign(payload, own_key, "EdDSA", {"kid": "unknown"}).encode(),
        sign(payload, None, "none", {"kid": header["kid"]}).encode(),
        b".".join([genuine.split(b".")[0], wrong_key.split(b".")[1], genuine.split(b".")[2]]),
        payload,
        b"\xff",
    ]
    hidden = await call.join("hidden", hidden=True)
    for data in wrong:
        await hidden.local_participant.publish_data(data, topic="handraise.resume", destination_identities=["agent"])
    await eventually(lambda: all(data in packets[1:] for data in wrong))
    await operator.decide(name, "deny")
    assert (await asking).outcome == "denied"


async def test_an_answer_too_large_for_a_packet_is_read_from_the_api(call, operator, name):
    asking = call.approvals.ask("Text?", id=name, kind="text_input")
    resume, _ = await asyncio.gather(asking, operator.decide(name, "approve", answer="x " * 15_000))
    assert resume.answer == "x " * 15_000


async def test_of_two_agents_that_hold_one_approval_one_acts(new_call, agent, operator, name):
    call = await new_call.start(check_every_ms=100)
    first = asyncio.create_task(call.approvals.ask("Go?"))
    [asked] = await eventually(lambda: operator.open_for(name))
    other = Approvals(agent, await call.join("other", "agent"), check_every_ms=100)
    taken_over = asyncio.create_task(other.ask("Go?"))
    await eventually(lambda: other._line._packets._waiting)
    await operator.decide(asked["id"], "approve")
    results = await asyncio.gather(first, taken_over, return_exceptions=True)
    outcomes = [each.code if isinstance(each, HandraiseError) else each.outcome for each in results]
    assert sorted(outcomes) == ["already_claimed", "approved"]


async def test_nothing_is_asked_after_a_hang_up_until_a_caller_is_back(call, operator, name):
    asking = asyncio.create_task(call.approvals.ask("Go?"))
    await eventually(lambda: operator.open_for(name))
    await eventually(lambda: call.room.remote_participants)
    await call.caller.disconnect()
    with pytest.raises(CallOver):
        await asking
    with pytest.raises(CallOver, match="hung up"):
        await asyncio.wait_for(call.approvals.ask("Late?", id=f"{name}-late"), 45)
    assert (await operator.call("GET", f"/v1/interventions/{name}-late"))["error"]["code"] == "not_found"

    await call.join("caller", "sip")
    await eventually(lambda: call.room.remote_participants)
    resume, _ = await asyncio.gather(call.approvals.ask("Now?", id=name), operator.decide(name, "approve"))
    assert resume.outcome == "approved"


@pytest.mark.parametrize("lost_event", [None, "disconnected"])
async def test_an_agent_that_loses_its_room_leaves_the_question_to_a_replacement(
    call, agent, operator, name, monkeypatch, lost_event
):
    # The room client loses this event by chance. Here it is made certain.
    emit = call.room.emit
    monkeypatch.setattr(call.room, "emit", lambda event, *args: event == lost_event or emit(event, *args))
    asking = asyncio.create_task(call.approvals.ask("Go?"))
    [asked] = await eventually(lambda: operator.open_for(name))
    await call.room.disconnect()
    with pytest.raises(CallOver):
        await asyncio.wait_for(asking, 45)
    replacement = Approvals(agent, await call.join("replacement", "agent"))
    assert [each.id for each in await replacement.unfinished()] == [asked["id"]]
    await operator.decide(asked["id"], "approve")
    assert (await replacement.ask("Go?")).intervention_id == asked["id"]
    assert await replacement.unfinished() == []


async def test_a_question_that_cannot_be_asked_runs_nothing(call, refund, ran, errors):
    await call.answer(call.approvals.require(refund, quorum=-1))
    await call.say('refund {"dollars": 5}')
    await eventually(lambda: any("'status': 'unavailable'" in line for line in call.heard))
    assert (ran, "quorum" in str(errors[0])) == ([], True)
