import { type Attempt, commands, type InterventionRecord, keyOf, RECEIPT_TYPE } from "@handraise/contracts";
import {
  type Cause,
  isJoinable,
  isRedeemedWith,
  receiptOf,
  redeem,
  redeemedIfApproved,
  report,
  requestOf,
  type Verdict,
} from "@handraise/decider";
import type { KeyRing, LiveInterventions } from "@handraise/store";
import { type Handler, handler, interventionLane, ok, taskLane } from "../commit/handler.ts";
import { checkResume, openIntervention, type ResumeChecks, replyToRequest } from "../commit/opening.ts";
import type { Records } from "../commit/records.ts";

/** The commands that stand between an approval and its action. */
export function enforcementHandlers(
  live: LiveInterventions,
  records: Records,
  keys: KeyRing,
  checks: ResumeChecks,
): Handler[] {
  /** What the caller is told, with the receipt if its key is the one that redeemed. */
  async function answer(verdict: Verdict, key: string, { caller }: Cause) {
    const { record } = verdict;
    const told = report(verdict, caller);
    if (!isRedeemedWith(record, key)) return told;
    const sign = await keys.signer(record.execution?.redeemedAt);
    return { ...told, receipt: sign(JSON.stringify(receiptOf(record)), RECEIPT_TYPE) };
  }

  // Two replicas can each open a question for one call. That asks twice, and still runs once for each approval.
  async function joinable(ownId: string, call: string, cause: Cause): Promise<InterventionRecord | undefined> {
    await live.caughtUp();
    const found = live.ofCall(call).find((each) => isJoinable(each, cause));
    // A repeat of an attempt goes back to the question that it opened, which it may have redeemed.
    if (!found || (await records.read(keyOf(cause.namespace, ownId)))) return undefined;
    return live.load(found);
  }

  // The lanes and the run both need it, and redacting a large body takes long.
  const requests = new WeakMap<Attempt, ReturnType<typeof requestOf>>();
  function requestIn(body: Attempt, cause: Cause) {
    const known = requests.get(body) ?? requestOf(body, cause);
    requests.set(body, known);
    return known;
  }

  return [
    handler(commands.attempt, {
      lanes(body, cause) {
        const { request, joins } = requestIn(body, cause);
        const own = joins ? `call.${request.call}` : interventionLane(request.id);
        return request.taskId ? [own, taskLane(request.taskId)] : [own];
      },
      async run(body, cause) {
        const { request, joins } = requestIn(body, cause);
        const joined = joins && request.call ? await joinable(request.id, request.call, cause) : undefined;
        if (joined) return ok(report({ record: joined }, cause.caller));
        const room = await checkResume(request.resume ?? { via: "nats" }, checks, cause);
        const verdict = await openIntervention(records, request, cause, room, (opened) =>
          redeemedIfApproved(opened, body.key, cause),
        );
        return { status: replyToRequest(verdict, cause).status, body: await answer(verdict, body.key, cause) };
      },
    }),
    handler(commands.redeem, {
      // It follows a commit that its agent has seen. In the lane it would also wait for that commit's effects.
      lanes: () => [],
      async run({ id, ...redemption }, cause) {
        const verdict = await records.change(id, cause, (current) => redeem(current, redemption, cause));
        return ok(await answer(verdict, redemption.key, cause));
      },
    }),
    handler(commands.rotate, { lanes: () => [], run: async ({ revoke }) => ok(await keys.rotate(revoke)) }),
  ];
}
