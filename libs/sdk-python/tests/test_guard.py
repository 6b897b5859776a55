import asyncio
import contextlib
import dataclasses
import enum
import inspect
import typing
from datetime import UTC, datetime
from decimal import Decimal

import pydantic
import pytest
from stack import eventually

import handraise
from handraise import HandraiseError, NotRun, current_permit

BIG = 2**70 + 1
NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)


class Speed(enum.Enum):
    SLOW = "slow"
    FAST = "fast"


@dataclasses.dataclass(frozen=True)
class Line:
    price: Decimal
    count: int = 1


class Order(pydantic.BaseModel):
    lines: list[Line]
    coupon: str = pydantic.Field("none", exclude=True, alias="Coupon")
    pin: pydantic.SecretStr = pydantic.SecretStr("1234")


@pytest.fixture
def guard(agent):
    return lambda function=None, **options: handraise.guard(function, agent=agent, **options)


async def test_every_kind_of_function_keeps_its_signature_and_runs_once_approved(guard, reviewer):
    def plain(a: int, /, b: str = "b", *rest: int, c: bool = True, **more: int) -> list[object]:
        """Words for a model."""
        return [a, b, rest, c, more]

    async def waiting(a: int) -> int:
        return a

    guarded = guard(plain)
    assert (inspect.signature(guarded), guarded.__doc__) == (inspect.signature(plain), plain.__doc__)
    assert typing.get_type_hints(guarded) == typing.get_type_hints(plain)
    assert await asyncio.to_thread(guarded, 1) == plain(1)
    assert await asyncio.to_thread(guarded, 1, "x", 2, 3, a=4) == plain(1, "x", 2, 3, a=4)
    assert inspect.iscoroutinefunction(guard(waiting))
    assert await guard(waiting)(5) == 5
    assert reviewer.shown == [
        {"a": 1, "b": "b", "rest": [], "c": True, "more": {}},
        {"a": 1, "b": "x", "rest": [2, 3], "c": True, "more": {"a": 4}},
        {"a": 5},
    ]
    assert await reviewer.runs() == ["succeeded"] * 3
    with pytest.raises(TypeError, match="missing a required argument"):
        guarded()


async def test_methods_get_their_self_and_what_is_ignored_unseen(guard, reviewer):
    class Account:
        name = "savings"

        @guard(question=lambda args: f"Close {args['self'].name}?", ignore=["db"])
        async def close(self, db, reason):
            return self, db

        @guard
        @classmethod
        async def open(cls, name):
            return cls

    account, db = Account(), object()
    assert await account.close(db, "moved") == (account, db)
    assert await Account.open("new") is Account
    assert (reviewer.asked[0]["question"], reviewer.shown) == ("Close savings?", [{"reason": "moved"}, {"name": "new"}])


async def test_calls_that_look_alike_are_told_apart_by_their_object_and_their_masked_values(guard, reviewer):
    @dataclasses.dataclass
    class Database:
        name: str

        @guard(context="Cleanup")
        async def drop(self, pin=None): ...

    await Database("staging").drop()
    await Database("prod").drop(pydantic.SecretStr("first-pw"))
    await Database("prod").drop(pydantic.SecretStr("other-pw"))
    plain, first, other = reviewer.asked
    assert plain["context"].startswith("Cleanup\nOn ")
    assert plain["context"].endswith("Database(name='staging')")
    assert first["context"] != other["context"]
    assert "first-pw" not in str(first)
    assert (plain.get("review"), first["review"]["quorum"]) == (None, 1)


async def test_an_edit_that_would_lose_a_private_attribute_runs_nothing(guard, reviewer):
    class Job(pydantic.BaseModel):
        count: int
        _dry: bool = False

    @guard
    async def start(job):
        return job.count

    job = Job(count=1)
    reviewer.edits(job={"count": 2})
    assert await start(job) == 2
    job._dry = True
    reviewer.edits(job={"count": 2})
    with pytest.raises(NotRun, match="private attributes"):
        await start(job)


async def test_a_generator_asks_before_its_first_step_and_reports_after_its_last(guard, reviewer):
    @guard
    def echo(first):
        return (yield (yield first)), current_permit().name

    def converse():
        steps = echo(1)
        assert [next(steps), steps.send(2)] == [1, 2]
        with pytest.raises(LookupError):
            current_permit()
        with pytest.raises(StopIteration) as end:
            steps.send(3)
        return end.value.value

    assert await asyncio.to_thread(converse) == (3, "echo")

    @guard
    async def count(limit):
        for number in range(limit):
            yield number

    assert [each async for each in count(2)] == [0, 1]
    async with contextlib.aclosing(count(9)) as numbers:
        await anext(numbers)
    with pytest.raises(KeyError):
        async with contextlib.asynccontextmanager(count)(1):
            raise KeyError("thrown in")
    assert await reviewer.runs() == ["succeeded", "succeeded", "succeeded", "failed"]


async def test_what_the_caller_changes_while_it_waits_does_not_run(guard, operator, name):
    @guard
    async def delete(paths, order):
        return paths, order.lines

    paths, order = ["a"], Order(lines=[])
    call = asyncio.create_task(delete(paths, order))
    asked = await operator.next_question(name)
    paths.append("/")
    order.lines.append(Line(Decimal(1)))
    await operator.decide(asked["id"], "approve")
    assert await call == (["a"], [])


async def test_all_of_a_value_is_shown_and_it_arrives_as_it_was(guard, reviewer):
    values = (BIG, b"\0\xff", Decimal("1.10"), NOON, Speed.SLOW, Order(lines=[Line(Decimal(2))], Coupon="FREE"))
    assert await asyncio.to_thread(guard(lambda *values: values, name="take"), *values) == values
    [[*plain, order]] = [each["values"] for each in reviewer.shown]
    assert plain == [str(BIG), "base64:AP8=", "1.10", "2030-01-01T12:00:00+00:00", "slow"]
    assert (order["lines"], order["Coupon"]) == ([{"price": "2", "count": 1}], "FREE")
    assert "1234" not in str(order)


async def untyped(value):
    return value


def typed(hint):
    async def take(value: hint):
        return value

    return take


@pytest.mark.parametrize(
    ("function", "given", "edit", "wanted"),
    [
        (untyped, Decimal("49.00"), "20.50", Decimal("20.50")),
        (untyped, Decimal("49.00"), 20, Decimal(20)),
        (untyped, BIG, str(BIG + 1), BIG + 1),
        (untyped, b"a", "base64:Yg==", b"b"),
        (untyped, NOON, "2030-01-02T12:00:00Z", NOON.replace(day=2)),
        (untyped, Speed.SLOW, "fast", Speed.FAST),
        (untyped, (1, 2), [3], (3,)),
        (untyped, {"a", "b"}, ["a", "c"], {"a", "c"}),
        (untyped, {1: Decimal(1), 2: NOON}, {"1": "5"}, {1: Decimal(5), 2: NOON}),
        (untyped, Line(Decimal(1)), {"count": 3}, Line(Decimal(1), 3)),
        (untyped, Order(lines=[]), {"Coupon": "X"}, Order(lines=[], Coupon="X")),
        (untyped, Order(lines=[]), {"lines": [{"price": "3", "count": 2}]}, Order(lines=[Line(Decimal(3), 2)])),
        (typed(datetime | None), None, "2030-01-01T12:00:00+00:00", NOON),
        (typed("Decimal | None"), Decimal(1), None, None),
        (typed("list[Line]"), [], [{"price": "3", "count": 1}], [Line(Decimal(3))]),
        (typed("OnlyForTypeCheckers"), Decimal(1), "2", Decimal(2)),
        (typed(float), 1.5, 2, 2.0),
    ],
)
async def test_an_edit_arrives_with_its_type(guard, reviewer, function, given, edit, wanted):
    reviewer.edits(value=edit)
    got = await guard(function)(given)
    assert (got, type(got)) == (wanted, type(wanted))


@pytest.mark.parametrize(
    ("function", "given", "patch", "fault"),
    [
        (untyped, 1, {"vaule": 2}, "no argument 'vaule'"),
        (untyped, Decimal(1), {"value": "much"}, "value: Input should be a valid decimal"),
        (untyped, Line(Decimal(1)), {"value": {"cuont": 2}}, "value.cuont"),
        (untyped, Line(Decimal(1), 5), {"value": {"count": None}}, "value.count"),
        (untyped, 1, {"value": None}, "value: it cannot be left out"),
        (typed(int), 1, {"value": True}, "value: the function would not get this"),
        (typed(int), 1, {"value": None}, "valid integer"),
        (typed(typing.Annotated[int, pydantic.Field(gt=0)]), 1, {"value": -1}, "greater than 0"),
    ],
)
async def test_an_edit_that_does_not_fit_runs_nothing(guard, reviewer, function, given, patch, fault):
    reviewer.edits(**patch)
    with pytest.raises(NotRun, match=fault) as refusal:
        await guard(function)(given)
    assert (refusal.value.outcome, await reviewer.runs()) == ("invalid_edit", [None])


async def test_an_edit_reaches_star_arguments_and_spares_a_secret(guard, reviewer):
    @guard
    async def call(password, *amounts: Decimal, **flags: bool):
        return password, amounts, flags, current_permit().edit

    reviewer.edits(amounts=["1", "2"], flags={"force": None, "dry": True})
    assert (await call("hunter2", Decimal(9), force=True))[:3] == ("hunter2", (1, 2), {"dry": True})
    reviewer.edits()
    assert (await call("hunter2"))[0] == "hunter2"
    assert "hunter2" not in str(reviewer.asked)


async def test_a_field_whose_items_cannot_be_shown_is_refused(guard):
    class Mailing(pydantic.BaseModel):
        to: typing.Iterable[str]

    with pytest.raises(HandraiseError, match=r"value\.to cannot be written as JSON"):
        await guard(untyped)(Mailing(to=["everybody"]))


async def test_a_mistake_is_refused_before_anybody_is_asked(guard, operator, name):
    with pytest.raises(HandraiseError, match=r"value\.0 cannot be written as JSON: its type is object") as error:
        await guard(untyped)([object()])
    assert "ignore=" in error.value.__notes__[0]
    for wrong, fault in [({"aprovers": []}, "aprovers"), ({"ignore": ["valeu"]}, "valeu")]:
        with pytest.raises(TypeError, match=fault):
            guard(untyped, **wrong)
    with pytest.raises(TypeError, match="takes a function"):
        guard(property(untyped))
    assert await operator.open_for(name) == []


async def test_only_a_plain_false_waives_the_question(guard, reviewer):
    take = guard(untyped, when=lambda args: args["value"])
    assert [await take(False), await take(None)] == [False, None]
    assert reviewer.shown == [{"value": None}]


async def test_a_failure_is_raised_and_reported_and_its_id_is_not_run_again(guard, reviewer, name, ran):
    @guard(id=name)
    async def pay():
        ran.append(1)
        raise ValueError("The card is blocked.")

    with pytest.raises(ValueError, match="blocked"):
        await pay()
    with pytest.raises(NotRun, match="It ran and failed") as refusal:
        await pay()
    assert (refusal.value.execution.summary, ran) == ("ValueError: The card is blocked.", [1])


async def test_identical_calls_at_once_each_need_their_own_approval(guard, reviewer):
    assert await asyncio.gather(*(guard(untyped)(1) for _ in range(3))) == [1, 1, 1]
    assert await reviewer.runs() == ["succeeded"] * 3


async def test_a_cancelled_call_never_runs_and_can_withdraw(guard, operator, name):
    call = asyncio.create_task(guard(untyped, withdraw_on_cancel=True)(1))
    asked = await operator.next_question(name)
    await eventually(lambda: "_resume_of" in str(asyncio.all_tasks()))
    call.cancel()
    await operator.sees(asked["id"], status="cancelled", delivery="delivered")


async def test_a_policy_approves_and_the_default_connection_is_found(operator):
    @handraise.guard
    async def by_policy():
        return current_permit().id

    assert (await operator.sees(await by_policy()))["execution"]["status"] == "succeeded"
