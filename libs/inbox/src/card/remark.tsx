import type { Intervention } from "@handraise/contracts";
import { isOpen } from "@handraise/contracts/is-open";
import { Button } from "../shell/button.tsx";
import { exact } from "../text/visible.ts";
import type { Approval } from "./approval.ts";
import type { Proposal } from "./proposal.ts";
import type { Deciding } from "./use-decision.ts";
import type { Sight } from "./use-sight.ts";

interface Props {
  item: Intervention;
  proposal: Proposal;
  deciding: Deciding;
  sight: Sight;
  approval: Approval;
}

function textOf({
  item,
  proposal,
  approval: { own, refusals },
  deciding: { attempt, offline },
}: Props): string | undefined {
  if (attempt?.state === "late") return "Your decision was not applied.";
  if (!isOpen(item)) return undefined;
  if (attempt?.state === "queued") return "Your decision is stored, and is applied when the service is back.";
  if (attempt?.state === "unknown") {
    return "The gateway did not confirm your decision. It is safe to send it again.";
  }
  if (offline) return "You are offline. You can decide once the connection is back.";
  if (Object.keys(attempt?.fields ?? {}).length > 0) return "The form was not sent. Correct the marked fields.";
  if (attempt?.state === "refused") return exact(attempt.message ?? "");
  if (refusals.approve && refusals.deny) return exact(refusals.deny);
  if (own) return "You requested this, so somebody else must approve it.";
  if (item.review?.approvals.length && !proposal.joins) return "Your change voids the approvals given so far.";
  return refusals.deny ? `You can only add your approval. ${exact(refusals.deny)}` : undefined;
}

/** What the person must know before, or after, pressing a button. */
export function Remark(props: Props) {
  const { item, proposal, sight, approval } = props;
  const text = textOf(props);
  return (
    <div role="alert" className="remarks">
      {text && <p className="notice warning">{text}</p>}
      {isOpen(item) && sight.partial && (
        <p className="notice warning">
          Part of {item.operation ? "the operation" : item.kind === "form" ? "the form" : "the question"} is out of
          sight. {sight.folded ? "Unfold" : "Scroll to read"} all of it.
          {approval.paging && sight.long && (
            <Button className="small" ready={approval.ready} onPress={approval.approveUnread}>
              {approval.label} without reading all
            </Button>
          )}
        </p>
      )}
      {isOpen(item) && proposal.overtaken && (
        <p className="notice warning">
          While you were reading, somebody approved {item.review?.patch ? "changed arguments" : "different terms"}. Read
          the card again.
          <button type="button" className="small" onClick={proposal.catchUp}>
            I have read it
          </button>
        </p>
      )}
    </div>
  );
}
