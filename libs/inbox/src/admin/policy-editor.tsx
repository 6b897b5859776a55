import type { PolicyDifference, PolicyTrial } from "@handraise/contracts";
import type { HandraiseError } from "@handraise/contracts/errors";
import { useEffect, useRef, useState } from "react";
import { Period } from "../insights/period.tsx";
import { address, call } from "../live/api.ts";
import { Button } from "../shell/button.tsx";
import { Problem } from "../shell/problem.tsx";
import { exact } from "../text/visible.ts";
import { Difference, Reach, Trial } from "./policy-review.tsx";
import { useAction } from "./use-action.ts";
import { fileInForce, type PolicyText, unsaved, usePolicyFile } from "./use-policy-file.ts";

const EXAMPLE = `policies:
  - name: small-refunds
    operation: refund_order
    when: arguments.cents <= 2000
    then: approve   # or deny, or ask
    budget: { per: 1d, count: 50, sum: arguments.cents, max: 50000 }
  - name: no-force-push
    operation: Bash
    commands: [git push --force]
    then: deny
    reason: Open a pull request instead.
  - name: payouts
    operation: pay_*
    approvers: [group:finance]
    quorum: 2`;

interface Props {
  namespace: string;
  draftFor: string | undefined;
  onClose(outcome: string): void;
}

function selectLine(field: HTMLTextAreaElement | null, { message }: Error): void {
  const line = Number(/^line (\d+)/.exec(message)?.[1]);
  if (!field || !line) return;
  const lines = field.value.split("\n");
  const end = lines.slice(0, line).join("\n").length;
  field.setSelectionRange(end - (lines[line - 1]?.length ?? 0), end);
  field.focus();
}

/** Only what has been reviewed can be put in force, and only over the version that its author started from. */
export function PolicyEditor({ namespace, draftFor, onClose }: Props) {
  const { file, error: unread, change } = usePolicyFile(namespace, draftFor);
  const [days, setDays] = useState(30);
  const [reviewed, setReviewed] = useState<{
    file: PolicyText;
    days: number;
    trial: PolicyTrial;
    difference: PolicyDifference;
  }>();
  const [theirs, setTheirs] = useState<PolicyText>();
  const { busy, error, run } = useAction();
  const field = useRef<HTMLTextAreaElement>(null);
  const outcome = useRef<HTMLDivElement>(null);
  const review = reviewed?.file === file && reviewed?.days === days && !theirs ? reviewed : undefined;

  const loaded = file !== undefined;
  useEffect(() => {
    if (!loaded) return;
    field.current?.setSelectionRange(field.current.value.length, field.current.value.length);
    field.current?.focus();
    field.current?.scrollTo(0, field.current.scrollHeight);
  }, [loaded]);
  useEffect(() => {
    if (review || theirs) outcome.current?.focus();
  }, [review, theirs]);
  useEffect(() => error && selectLine(field.current, error), [error]);

  const close = (news: string) => {
    unsaved.delete(namespace);
    onClose(news);
  };
  const put = ({ version }: PolicyText, { policies }: PolicyTrial, dryRun: boolean) =>
    call<PolicyDifference>("PUT", address("v1/policies", { namespace, ifVersion: version, dryRun: `${dryRun}` }), {
      policies,
    });
  const attempt = (work: () => Promise<void>) =>
    run(() =>
      work().catch(async (failure: HandraiseError) => {
        if (failure.code !== "request_conflict") throw failure;
        setTheirs(await fileInForce(namespace));
      }),
    );
  const check = async (file: PolicyText) => {
    const trial = await call<PolicyTrial>("POST", address("v1/policies/test", { namespace, days }), {
      text: file.text,
    });
    setReviewed({ file, days, trial, difference: await put(file, trial, true) });
  };
  const goOnFrom = (start: PolicyText) => {
    change(start);
    setTheirs(undefined);
    field.current?.focus();
  };

  return (
    <main className="page">
      <h2 id="editing">Edit the policies</h2>
      <Problem error={unread} />
      {file && (
        <textarea
          ref={field}
          className="file"
          aria-labelledby="editing"
          spellCheck={false}
          autoCapitalize="off"
          wrap="off"
          value={file.text}
          onChange={({ target }) => change({ ...file, text: target.value })}
        />
      )}
      <details className="details">
        <summary>An example</summary>
        <pre className="snippet">{EXAMPLE}</pre>
        <p className="quiet">The strictest match wins, and with none a person is asked. Comments are not kept.</p>
      </details>
      <Problem error={error} />
      <div className="actions">
        <Button
          className={review ? "button" : "button primary"}
          ready={loaded && !busy}
          onPress={() => file && attempt(() => check(file))}
        >
          Check and test
        </Button>
        <Period days={days} onPick={setDays} />
        <Button className="button plain add-note" onPress={() => close("")}>
          Discard
        </Button>
      </div>
      <div ref={outcome} className="outcome" tabIndex={-1}>
        {file && theirs && (
          <>
            <p className="notice warning" role="alert">
              Somebody else has changed the policies, so yours were not put in force. Version {theirs.version} is below.
              Bring what you want to keep of it into your text.
            </p>
            <pre className="snippet">{exact(theirs.text)}</pre>
            <div className="actions">
              <Button onPress={() => goOnFrom({ ...file, version: theirs.version })}>Go on with my text</Button>
              <Button onPress={() => goOnFrom(theirs)}>Start again from theirs</Button>
            </div>
          </>
        )}
        {review && (
          <>
            <Difference {...review.difference} />
            <Reach trial={review.trial} difference={review.difference} />
            <Trial {...review.trial} />
            <div className="actions">
              <Button
                className={review.trial.disagreements.length > 0 ? "button danger" : "button primary"}
                ready={!busy}
                onPress={() =>
                  attempt(async () =>
                    close(`Version ${(await put(review.file, review.trial, false)).version} is in force.`),
                  )
                }
              >
                Put in force{review.trial.disagreements.length > 0 && " anyway"}
              </Button>
            </div>
          </>
        )}
      </div>
    </main>
  );
}
