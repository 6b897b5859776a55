import { connect } from "@handraise/sdk";
import { Room } from "@livekit/rtc-node";
import { Approvals } from "../../../../libs/sdk/src/entries/livekit.ts";
import { leaveMark, serveCalls } from "./serve.ts";

const room = new Room();
await room.connect(process.env.ROOM_URL, process.env.ROOM_TOKEN);
const approvals = new Approvals(await connect(), room);

serveCalls(async (refund) => {
  const resume = await approvals.ask({ question: "Refund?", operation: { name: "refund", arguments: refund } });
  if (resume.outcome === "approved") leaveMark({ ...refund, ...resume.operation.patch });
});
