import { actingAgent, type CommandType, commands, type InterventionRecord, keyOf } from "@handraise/contracts";
import {
  acknowledge,
  type Cause,
  cancel,
  close,
  isOwnWork,
  nudge,
  report,
  reportDelivery,
  reportRun,
  type Verdict,
  visible,
} from "@handraise/decider";
import { decideUnder } from "@handraise/decider/policies";
import type { LiveInterventions } from "@handraise/store";
import { byId, type Handler, handler, ok } from "../commit/handler.ts";
import type { Records } from "../commit/records.ts";
import type { Bus } from "../uses.ts";
import type { Revocations } from "./revocations.ts";

/** The commands on an intervention that exists. */
export function interventionHandlers(
  bus: Bus,
  live: LiveInterventions,
  records: Records,
  revocations: Revocations,
): Handler[] {
  const changing = <Body extends { id: string }>(
    type: CommandType<Body>,
    change: (current: InterventionRecord, body: NoInfer<Body>, cause: Cause) => Verdict,
    inTurn?: { afterItsTask: boolean },
  ) =>
    handler(type, {
      lanes: byId,
      async run(body, cause) {
        if (inTurn) await records.awaitTurn(body.id, cause, inTurn);
        const verdict = await records.change(body.id, cause, (current) => change(current, body, cause));
        return ok(report(verdict, cause.caller));
      },
    });

  return [
    handler(commands.decide, {
      lanes: byId,
      async run({ id, ...decision }, cause) {
        await records.awaitTurn(id, cause, { afterItsTask: true });
        if ((await bus.interventions.known(keyOf(cause.namespace, id)))?.review) await revocations.caughtUp();
        const book = () => records.policies.bookOf(cause.namespace);
        const verdict = await records.change(id, cause, (current) =>
          decideUnder(book, current, decision, cause, revocations.isRevoked),
        );
        return ok({ ...report(verdict, cause.caller), repeated: !isOwnWork(verdict.record, cause) });
      },
    }),
    changing(commands.cancel, (current, { reason }, cause) => cancel(current, reason, cause), { afterItsTask: true }),
    changing(commands.ack, (current, { claim }, cause) => acknowledge(current, cause, claim)),
    changing(commands.delivery, reportDelivery),
    changing(commands.report, reportRun),
    changing(
      commands.close,
      (current, { uid, outcome, reason }, cause) =>
        uid && uid !== current.private.uid ? { record: current } : close(current, outcome, reason, cause),
      { afterItsTask: false },
    ),
    changing(commands.nudge, (current, { due }, cause) => nudge(current, due, cause), { afterItsTask: false }),
    handler(commands.get, {
      lanes: () => [],
      async run({ id }, { namespace, caller }) {
        return ok(report({ record: visible(await bus.interventions.read(keyOf(namespace, id)), id, caller) }, caller));
      },
    }),
    handler(commands.resumes, {
      lanes: () => [],
      async run({ cursor }, { namespace, caller }) {
        await live.caughtUp();
        return ok(await live.resumesFor(namespace, actingAgent(caller, undefined), cursor));
      },
    }),
  ];
}
