import type { Reach } from "@handraise/contracts";
import { type FormEvent, useId } from "react";
import { call } from "../live/api.ts";
import { exact } from "../text/visible.ts";
import { addressPath, MINE } from "./device.ts";

type Address = Reach["addresses"][number];

/** Makes a change and shows what came of it. Then the element with the id `next` gets the keyboard. */
export type Change = (work: () => Promise<unknown>, next?: string) => Promise<void>;

const typed = (event: FormEvent<HTMLFormElement>) => {
  event.preventDefault();
  return String(new FormData(event.currentTarget).get("typed")).trim();
};

export function AddressRow({ to, change, next }: { to: Address; change: Change; next: string }) {
  const name = exact(to.label ?? (to.channel === "push" ? new URL(to.address).host : to.address));
  const remove = () => change(() => call("DELETE", addressPath(to.id)), next);
  return (
    <div>
      <p className="bar">
        <span>{name}</span>
        {!to.confirmed && <span className="tag warning">Not confirmed</span>}
        <button
          id={`remove-${to.channel}`}
          type="button"
          className="small"
          aria-label={`Remove ${name}`}
          onClick={remove}
        >
          Remove
        </button>
      </p>
      {to.problem && <p className="notice warning">{to.problem}</p>}
    </div>
  );
}

const WORDS = {
  email: { title: "Email", field: "Email address", type: "email", hint: undefined },
  slack: {
    title: "Slack",
    field: "Slack member ID",
    type: "text",
    hint: "In your Slack profile, choose Copy member ID.",
  },
};

/** A channel whose address is typed, and then confirmed with a code. */
export function Typed({ channel, reach, change }: { channel: keyof typeof WORDS; reach: Reach; change: Change }) {
  const { title, field, type, hint } = WORDS[channel];
  const id = useId();
  const addresses = reach.addresses.filter((each) => each.channel === channel);
  const waiting = addresses.find(({ confirmed }) => !confirmed);
  const add = (address: string) => change(() => call("POST", `${MINE}/addresses`, { channel, address }), id);
  const confirm = (to: Address, code: string) =>
    change(() => call("POST", `${addressPath(to.id)}/confirm`, { code }), `remove-${channel}`);
  if (!reach.channels[channel] && addresses.length === 0) return null;

  return (
    <section>
      <h3>{title}</h3>
      {addresses.map((to) => (
        <AddressRow key={to.id} to={to} change={change} next={id} />
      ))}
      {waiting && (
        <form key={waiting.id} onSubmit={(event) => confirm(waiting, typed(event))}>
          <label htmlFor={id}>The code that was sent to {exact(waiting.address)}</label>
          <input id={id} name="typed" required inputMode="numeric" autoComplete="one-time-code" />
          <button type="submit" className="button primary">
            Confirm
          </button>
          <button type="button" className="button plain" onClick={() => add(waiting.address)}>
            Resend
          </button>
        </form>
      )}
      {addresses.length === 0 && (
        <form onSubmit={(event) => add(typed(event))}>
          <input id={id} name="typed" required type={type} aria-label={field} placeholder={field} spellCheck={false} />
          <button type="submit" className="button">
            Send a code
          </button>
          {hint && <p className="quiet">{hint}</p>}
        </form>
      )}
    </section>
  );
}
