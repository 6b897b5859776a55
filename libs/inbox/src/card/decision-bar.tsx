import type { Decision, Intervention } from "@handraise/contracts";
import { useEffect, useRef, useState } from "react";
import { serverNow } from "../live/api.ts";
import { Button } from "../shell/button.tsx";
import { Icon } from "../shell/icon.tsx";
import { useKeys } from "../shell/keys.ts";
import { Allow } from "./allow.tsx";
import type { Approval } from "./approval.ts";
import type { Proposal } from "./proposal.ts";
import type { Deciding } from "./use-decision.ts";

const MAX_REASON_CHARS = 4096;

const inMinutes = (minutes: number) => () => serverNow() + minutes * 60_000;
const nextMorning = () => new Date(serverNow()).setHours(24 + 9, 0, 0, 0);
const REMINDERS: [string, (() => number)?][] = [
  ["No reminder"],
  ["In 15 minutes", inMinutes(15)],
  ["In 1 hour", inMinutes(60)],
  ["Tomorrow at 9", nextMorning],
];

interface Props {
  item: Intervention;
  proposal: Proposal;
  deciding: Deciding;
  approval: Approval;
  reason: string;
  setReason(reason: string): void;
}

export function DecisionBar({ item, proposal, deciding, approval, reason, setReason }: Props) {
  const [step, setStep] = useState<"approve" | "note" | "deny" | "later">();
  const box = useRef<HTMLDivElement>(null);
  const hasSay = !approval.refusals.deny;
  const ready = deciding.ready && hasSay;
  const send = (decision: Decision) => deciding.send({ ...decision, reason: reason.trim() || null });
  const deny = () => send({ action: "deny" });
  const approving = step !== "deny" && step !== "later";

  useEffect(() => {
    // Leaving a step must not put the focus on Approve, where a stray Enter would decide.
    if (step === "approve") box.current?.focus();
    else if (step) box.current?.querySelector<HTMLElement>("input, button")?.focus();
  }, [step]);
  const toAnswer = () => {
    const needsTyping = approval.unanswered || item.kind === "text_input" || item.kind === "form";
    document
      .querySelector<HTMLElement>(needsTyping ? ".answer :is(input, textarea, select)" : ".button.primary")
      ?.focus();
  };
  useKeys({
    a: approving && toAnswer,
    d: hasSay && (() => setStep("deny")),
    l: hasSay && (() => setStep("later")),
    "Mod+Enter": approving ? approval.approve : step === "deny" && deny,
    Escape: () => {
      setStep("approve");
      box.current?.focus();
    },
  });

  const reasonField = (label: string, onEnter: () => void) => (
    <input
      aria-label={label}
      placeholder={`${label}, for the agent and the history`}
      maxLength={MAX_REASON_CHARS}
      value={reason}
      onChange={({ target }) => setReason(target.value)}
      onKeyDown={(event) => {
        if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.nativeEvent.isComposing) return;
        // Otherwise the same key would go on to press whatever gets the focus.
        event.preventDefault();
        if (!event.repeat) onEnter();
      }}
    />
  );
  const cancel = (
    <Button className="button plain" onPress={() => setStep("approve")}>
      Cancel
    </Button>
  );

  return (
    <div ref={box} className="actions" tabIndex={-1}>
      {step === "deny" && (
        <>
          {reasonField("Reason", deny)}
          <Button className="button danger" ready={ready} onPress={deny}>
            Deny
          </Button>
          {cancel}
        </>
      )}
      {step === "later" && (
        <>
          {REMINDERS.map(([text, time]) => (
            <Button
              key={text}
              ready={ready}
              onPress={() => send({ action: "later", until: time && new Date(time()).toISOString() })}
            >
              {text}
            </Button>
          ))}
          {cancel}
        </>
      )}
      {approving && (
        <>
          {proposal.allowing.offered && !approval.refusals.approve && (
            <Allow item={item} allowing={proposal.allowing} />
          )}
          {(step === "note" || reason) && <div className="note">{reasonField("Note", toAnswer)}</div>}
          <Button className="button primary" aria-keyshortcuts="A" ready={approval.ready} onPress={approval.approve}>
            <Icon name="check" />
            {approval.given ? "You have approved" : approval.paging ? "Show the next part" : approval.label}
            <kbd data-key="A" />
          </Button>
          <Button aria-keyshortcuts="D" ready={hasSay} onPress={() => setStep("deny")}>
            Deny
            <kbd data-key="D" />
          </Button>
          <Button aria-keyshortcuts="L" ready={hasSay} onPress={() => setStep("later")}>
            Later
            <kbd data-key="L" />
          </Button>
          {step !== "note" && !reason && (
            <Button className="button plain add-note" onPress={() => setStep("note")}>
              Add a note
            </Button>
          )}
        </>
      )}
    </div>
  );
}
