import { Value } from "../card/value.tsx";
import { distinct, Verbatim } from "../text/order.tsx";
import { differences } from "./merge-patch.ts";

export function Diff({ title, before, after }: { title: string; before: unknown; after: unknown }) {
  return (
    <section className="diff" aria-label={title}>
      <h4>{title}</h4>
      <dl>
        {differences(before, after).map((each) => (
          <div key={JSON.stringify(each.path)} className="field">
            <dt>
              <Verbatim text={each.path.map(distinct).join(".")} />
            </dt>
            <dd>
              {each.before !== undefined && (
                <del>
                  <Value value={each.before} />
                </del>
              )}
              {each.after !== undefined && (
                <ins>
                  <Value value={each.after} />
                </ins>
              )}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}
