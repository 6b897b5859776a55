import type { ReactNode } from "react";

/** A fact that has no value is left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }) {
  return (
    <dl>
      {Object.entries(facts).map(
        ([name, value]) =>
          Boolean(value) && (
            <div key={name} className="field">
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
