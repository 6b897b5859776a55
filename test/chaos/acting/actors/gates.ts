import { connect } from "@handraise/sdk";
import { Gates } from "../../../../libs/sdk/src/entries/gates.ts";
import { leaveMark, serveCalls } from "./serve.ts";

const controls = [{ match: { name: "refund" }, check: () => ({ interrupt: "Refund?" }) }];
const gates = new Gates(await connect(), { controls, leaseMs: 2000 });
const refund = gates.operation({ name: "refund", idempotency: "unsafe_once", run: leaveMark });
const turn = gates.turn("refund", (input) => refund(input));

serveCalls((input) => turn.run(input, { id: input.job }));
