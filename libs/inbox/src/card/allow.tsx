import type { Intervention, Standing } from "@handraise/contracts";
import { Name, Verbatim } from "../text/order.tsx";
import { calendar } from "../text/time.tsx";
import { exact } from "../text/visible.ts";
import { type Allowing, HOUR_MS } from "./use-allowing.ts";

const OFFERS = {
  session: "Approve, and allow this for the rest of the session",
  task: "Approve, and allow this for the rest of the task",
  agent: "Approve, and allow this for a while",
};
const PLACES = { session: "in this session", task: "in this task", agent: "in any session" };
const HOURS = [1, 8, 24];

const hours = (ms: number) => (ms === HOUR_MS ? "1 hour" : `${ms / HOUR_MS} hours`);

type Terms = Pick<Standing, "scope" | "covers" | "commands" | "when" | "count">;

/** The same words before it is given and in the history. */
function Coverage({ item, terms, until }: { item: Intervention; terms: Terms; until: string }) {
  const { scope, covers, commands, when, count } = terms;
  return (
    <>
      <bdi>{exact(item.agentId)}</bdi> may call{" "}
      <code>
        <Name of={item.operation?.name ?? ""} />
      </code>{" "}
      without asking, {covers === "arguments" && "with exactly the arguments approved here, whatever its question says"}
      {covers === "operation" && <strong>with any arguments at all</strong>}
      {commands && "to run commands that start with "}
      {commands?.map((start, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: two lines may be the same
        <span key={index}>
          {index > 0 && " or "}
          <code>
            <Verbatim text={exact(start)} />
          </code>
        </span>
      ))}
      {commands && ", whatever options or files follow, and whatever its other arguments are"}
      {when && (
        <>
          {commands && ", "}when{" "}
          <code>
            <Verbatim text={exact(when)} />
          </code>
        </>
      )}
      . This holds {PLACES[scope]} {until}
      {count && `, ${count} times at most`}
      {item.taskId && ", and ends with the task"}.
    </>
  );
}

export function Allow({ item, allowing }: { item: Intervention; allowing: Allowing }) {
  const { wanted, scope, covers, ttlMs, commands, faulty } = allowing;
  return (
    <div className="allow">
      <label>
        <input type="checkbox" checked={wanted} onChange={({ target }) => allowing.setWanted(target.checked)} />
        {OFFERS[scope]}
      </label>
      {wanted && (
        <>
          <div className="terms">
            <select
              aria-label="What it covers"
              value={covers}
              onChange={({ target }) => allowing.setCovers(target.value as typeof covers)}
            >
              <option value="arguments">Only this exact call</option>
              {allowing.isShell && <option value="commands">Commands that I list</option>}
              <option value="operation">Any call of this operation</option>
            </select>
            <select
              aria-label="How long"
              value={ttlMs}
              onChange={({ target }) => allowing.setTtlMs(Number(target.value))}
            >
              {HOURS.map((count) => (
                <option key={count} value={count * HOUR_MS}>
                  For at most {hours(count * HOUR_MS)}
                </option>
              ))}
            </select>
          </div>
          {covers === "commands" && (
            <textarea
              aria-label="Starts of commands, one a line"
              spellCheck={false}
              rows={Math.min(5, commands.length + 1)}
              value={allowing.lines}
              onChange={({ target }) => allowing.setTyped(target.value)}
            />
          )}
          <p className={faulty || covers === "operation" ? "notice warning" : "notice"} aria-live="polite">
            {faulty ? (
              "Give the first words of one command on each line, with no *, $, ; or redirection."
            ) : (
              <Coverage
                item={item}
                terms={{ scope, covers, commands: allowing.terms?.commands }}
                until={`for at most ${hours(ttlMs)}`}
              />
            )}
          </p>
        </>
      )}
    </div>
  );
}

/** Why the policies left it to a person, and what that person then allowed. */
export function PolicyNotes({ item }: { item: Intervention }) {
  const { why, standing } = item;
  return (
    <>
      {why && (
        <section className="notice why" aria-label="Why this was asked">
          <strong>Why this was asked</strong>
          {why.map(({ message }) => (
            <p key={message}>{exact(message)}</p>
          ))}
        </section>
      )}
      {standing && (
        <p className="notice">
          <bdi>{exact(standing.author)}</bdi> also allowed this:{" "}
          <Coverage item={item} terms={standing} until={`until ${calendar(standing.expiresAt)} at the latest`} />
        </p>
      )}
    </>
  );
}
