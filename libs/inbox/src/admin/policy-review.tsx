import type { AppliedPolicy, PolicyDifference, PolicyTrial } from "@handraise/contracts";
import { Diff } from "../edit/diff.tsx";
import { CutShort } from "../insights/period.tsx";
import { count, exact } from "../text/visible.ts";

const MAX_NAMED = 20;

const written = ({ name: _name, author: _author, version: _version, updatedAt: _at, ...policy }: AppliedPolicy) =>
  policy;

export function Difference({ added, changed, removed, unchanged }: PolicyDifference) {
  const parts = [
    ...added.map((to) => ({ title: `Adds ${to.name}`, before: {}, after: written(to) })),
    ...changed.map(({ from, to }) => ({ title: `Changes ${to.name}`, before: written(from), after: written(to) })),
    ...removed.map((from) => ({ title: `Removes ${from.name}`, before: written(from), after: {} })),
  ];
  return (
    <>
      <h3>
        {count(added.length)} added, {count(changed.length)} changed, {count(removed.length)} removed,{" "}
        {count(unchanged)} unchanged
      </h3>
      {parts.length > 0 && (
        <div className="operation policy-changes">
          {parts.map((part) => (
            <Diff key={part.title} {...part} />
          ))}
        </div>
      )}
    </>
  );
}

function Named({ text, names }: { text: string; names: string[] }) {
  if (names.length === 0) return null;
  return (
    <div className="notice warning">
      <p>{text}</p>
      <ul>
        {names.slice(0, MAX_NAMED).map((name) => (
          <li key={name}>{exact(name)}</li>
        ))}
        {names.length > MAX_NAMED && <li>and {count(names.length - MAX_NAMED)} more</li>}
      </ul>
    </div>
  );
}

/** What approving policies cover that their text does not show. Those that would change come first. */
export function Reach({ trial, difference }: { trial: PolicyTrial; difference: PolicyDifference }) {
  const touched = new Set([...difference.added, ...difference.changed.map(({ to }) => to)].map(({ name }) => name));
  const approving = trial.policies
    .filter(({ then }) => then === "approve")
    .sort((a, b) => Number(touched.has(b.name)) - Number(touched.has(a.name)));
  const free = new Map(trial.free.map((each) => [each.policy, each.arguments]));
  const listed = (name: string, items: string[] | undefined) =>
    items ? [`${name}: ${items.map((item) => JSON.stringify(item)).join(", ")}`] : [];
  return (
    <>
      <Named
        text="These policies approve commands that start with these words, whatever options or files follow:"
        names={approving.flatMap(({ name, commands }) => listed(name, commands))}
      />
      <Named
        text="These policies approve any value of these arguments:"
        names={approving.flatMap(({ name }) => listed(name, free.get(name)))}
      />
    </>
  );
}

export function Trial({ total, approve, deny, ask, disagreements, nearMisses, unused, since, complete }: PolicyTrial) {
  if (total === 0)
    return <p className="notice">No question has ended in this period, so there is nothing to test on.</p>;
  return (
    <>
      <h3>
        {count(approve + deny)} of {count(total)} questions would not have been asked
      </h3>
      <CutShort {...{ since, complete }} />
      <p>
        {count(approve)} would have been approved and {count(deny)} denied. {count(ask)} would have gone to a person.
        {disagreements.length === 0 && " No person denied or edited any that it would have approved."}
      </p>
      <Named
        text={`It would have approved ${count(disagreements.length)} that a person denied or edited:`}
        names={disagreements.map(({ id, policy, was, by }) => `${id}: ${was} by ${by}, and approved by ${policy}`)}
      />
      <Named
        text="A person denied or edited these, and only a spent budget kept them from being approved:"
        names={nearMisses}
      />
      <Named text="These policies matched nothing:" names={unused} />
    </>
  );
}
