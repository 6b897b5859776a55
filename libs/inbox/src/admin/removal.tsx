import { useState } from "react";
import { call } from "../live/api.ts";
import { Button } from "../shell/button.tsx";
import { Problem } from "../shell/problem.tsx";
import { useAction } from "./use-action.ts";

interface Props {
  verb: string;
  /** What it is done to, for those who hear the page. */
  subject: string;
  url: string;
  onDone(): void;
}

/** A button that deletes something at its second press. */
export function Removal({ verb, subject, url, onDone }: Props) {
  const [asked, setAsked] = useState(false);
  const { busy, error, run } = useAction();
  const remove = async () => {
    await call("DELETE", url);
    // This button is about to go, and the focus would go with it.
    document.querySelector<HTMLElement>("main")?.focus({ preventScroll: true });
    onDone();
  };
  return (
    <>
      <Button
        className={asked ? "small sure" : "small"}
        ready={!busy}
        onBlur={() => setAsked(false)}
        onPress={() => (asked ? run(remove) : setAsked(true))}
      >
        {asked ? `Yes, ${verb.toLowerCase()}` : verb}
        <span className="unseen"> {subject}</span>
      </Button>
      <Problem error={error} />
    </>
  );
}
