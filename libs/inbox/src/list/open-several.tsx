import { useKeys } from "../shell/keys.ts";
import { go } from "../shell/place.ts";
import { count } from "../text/visible.ts";

export function OpenSeveral({ amount }: { amount: number }) {
  const open = () => go({ view: "several" });
  useKeys({ s: open });
  return (
    <button type="button" className="small alike" aria-keyshortcuts="S" onClick={open}>
      {count(amount)} like this
      <kbd data-key="S" />
    </button>
  );
}
