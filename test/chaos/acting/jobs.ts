import type { Dice } from "../dice.ts";
import type { Call } from "../history.ts";

/** Guarded calls have a namespace of their own, so that its policies leave the other questions alone. */
export const ACTING = "acting";

/** What becomes of a guarded call, and how often. */
export const CALL_PLOTS = {
  approved: 20,
  denied: 10,
  edited: 10,
  "made twice": 10,
  "within a budget": 25,
  "two approve": 8,
  "one of two approves": 7,
  "an approver is revoked": 7,
  forbidden: 3,
};

export const NEED_TWO = ["two approve", "one of two approves", "an approver is revoked"];
/** Each till has a budget. Calls move from till to till, and so use up one after another. */
export const BUDGET = { count: 4, max: 2000 };
const TILLS = 500;
const JOBS_PER_TILL = 50;

/** The arguments of the guarded action. */
export interface Refund {
  job: string;
  plot: keyof typeof CALL_PLOTS;
  till: string;
  cents: number;
}

/** All that happened around guarded calls. */
export interface Acting {
  /** `calm` is set if each call of it came to an end with no error and no kill, in an agent that waits for ever. */
  jobs: { agent: string; refund: Refund; ended?: true; calm?: boolean }[];
  /** The arguments of each action that ran. */
  marks: Refund[];
  /** The operators' calls. */
  calls: Call[];
  /** Those whose token was revoked after their approval was counted, and before the next was sent. */
  revoked: string[];
}

export const refundOf = (number: number, dice: Dice): Refund => ({
  job: `j${number}`,
  plot: dice.weighted(CALL_PLOTS),
  till: `t${Math.floor(number / JOBS_PER_TILL) % TILLS}`,
  cents: dice.between(100, 900),
});

export const POLICIES = [
  { name: "pairs", when: `arguments.plot in ${JSON.stringify(NEED_TWO)}`, quorum: 2 },
  { name: "never", when: 'arguments.plot == "forbidden"', then: "deny" },
  ...Array.from({ length: TILLS }, (_, till) => ({
    name: `t${till}`,
    when: `arguments.till == "t${till}" && arguments.plot == "within a budget"`,
    then: "approve",
    budget: { per: "1d", sum: "arguments.cents", ...BUDGET },
  })),
].map((policy) => ({ operation: "refund", ...policy }));
