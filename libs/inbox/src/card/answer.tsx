import type { Intervention } from "@handraise/contracts";
import { useId, useRef } from "react";
import { useKeys } from "../shell/keys.ts";
import { distinct, hasRightToLeft, Name } from "../text/order.tsx";
import { prose } from "../text/visible.ts";
import type { Proposal } from "./proposal.ts";

interface Props {
  item: Intervention;
  proposal: Proposal;
}

export function Choices({ item, proposal, onEnter }: Props & { onEnter(): void }) {
  const name = useId();
  const box = useRef<HTMLFieldSetElement>(null);
  const choices = item.choices ?? [];
  const pick = (index: number) => () => {
    proposal.setAnswer(choices[index]?.value);
    box.current?.querySelectorAll("input")[index]?.focus();
  };
  useKeys(Object.fromEntries(choices.slice(0, 9).map((_, index) => [index + 1, pick(index)])));

  return (
    <fieldset ref={box} className="choices answer">
      <legend>Choose one</legend>
      {choices.map(({ value, label }, index) => (
        <label key={JSON.stringify(value)}>
          <input
            type="radio"
            name={name}
            checked={proposal.answer === value}
            onChange={pick(index)}
            onKeyDown={({ key, repeat, ctrlKey, metaKey }) => {
              if (key === "Enter" && !repeat && !ctrlKey && !metaKey) onEnter();
            }}
          />
          <bdi>{prose(label)}</bdi>
          {(label !== distinct(String(value)) || hasRightToLeft(label)) && (
            <code>
              <Name of={String(value)} />
            </code>
          )}
          {index < 9 && <kbd data-key={index + 1} />}
        </label>
      ))}
    </fieldset>
  );
}

/** The common keywords of the agent's schema in words. The gateway checks them all. */
function rulesOf({ description, minLength, maxLength, format, pattern, enum: allowed }: Record<string, unknown>) {
  return [
    typeof description === "string" && description,
    typeof minLength === "number" && `At least ${minLength} characters.`,
    typeof maxLength === "number" && `At most ${maxLength} characters.`,
    typeof format === "string" && `Format: ${format}.`,
    typeof pattern === "string" && `Must match ${pattern}`,
    Array.isArray(allowed) && `One of ${JSON.stringify(allowed).slice(1, -1)}.`,
  ].filter(Boolean);
}

export function TextAnswer({ item, proposal }: Props) {
  const id = useId();
  return (
    <div className="written answer">
      <label htmlFor={id}>Your answer</label>
      <textarea
        id={id}
        rows={4}
        dir="auto"
        aria-describedby={`${id}-rules`}
        value={String(proposal.answer ?? "")}
        onChange={({ target }) => proposal.setAnswer(target.value)}
      />
      <p id={`${id}-rules`} className="quiet">
        {prose(rulesOf(item.constraints ?? {}).join(" "))}
      </p>
    </div>
  );
}
