import type { Reach } from "@handraise/contracts";
import { useEffect, useRef, useState } from "react";
import { call, get } from "../live/api.ts";
import { useFetched } from "../live/use-fetched.ts";
import { usePreference } from "../shell/preferences.ts";
import { Problem } from "../shell/problem.tsx";
import { AddressRow, type Change, Typed } from "./addresses.tsx";
import { MINE, subscribe, subscription, unsubscribe, whyNoPush } from "./device.ts";

const LEAST = { low: "Every question", medium: "Medium and above", high: "High and urgent", urgent: "Only urgent" };
/** A code is sent in the background, and may fail there. */
const WHILE_UNCONFIRMED_MS = 3000;

const load = async () => ({ reach: await get<Reach>(MINE), endpoint: (await subscription())?.endpoint });

/** Where this person hears of the questions that they may decide. */
export function Notifications({ onClose }: { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [state, setState] = useState<Awaited<ReturnType<typeof load>> & { next?: string }>();
  const [problem, setProblem] = useState<string>();
  const first = useFetched(load, []);
  const { reach, endpoint } = state ?? first.value ?? {};
  const [inTab, setInTab] = usePreference("notifications");
  // What a list shows while the change that it asked for is under way.
  const [picked, setPicked] = useState<{ device?: string; least?: string }>({});
  const last = useRef(Promise.resolve());

  useEffect(() => dialog.current?.showModal(), []);
  useEffect(() => {
    if (state?.next) document.getElementById(state.next)?.focus();
  }, [state]);

  // In turn, since arrow keys in a list make one change after another.
  const change: Change = (work, next) => {
    const turn = last.current.then(async () => {
      try {
        await work();
        setState({ ...(await load()), next });
        setProblem(undefined);
      } catch (error) {
        setProblem((error as Error).message);
      }
      if (last.current === turn) setPicked({});
    });
    last.current = turn;
    return turn;
  };

  const unconfirmed = reach?.addresses.some(({ confirmed }) => !confirmed);
  useEffect(() => {
    if (!unconfirmed) return;
    const refresh = () => {
      last.current = last.current.then(() => load().then(setState, () => {}));
    };
    const timer = setInterval(refresh, WHILE_UNCONFIRMED_MS);
    return () => clearInterval(timer);
  }, [unconfirmed]);

  const pickDevice = (device: string) => {
    setPicked({ device });
    // Safari asks only while it is still handling the person's own action.
    const permission = device === "off" ? "granted" : globalThis.Notification?.requestPermission();
    void change(async () => {
      if ((await permission) !== "granted")
        throw new Error("This browser does not allow notifications from this site.");
      if (device === "always" && reach) await subscribe(reach);
      setInTab(device === "open" ? "on" : "off");
      if (device !== "always") await unsubscribe();
    });
  };
  const pickLeast = (least: string) => {
    setPicked({ least });
    void change(() => call("PUT", MINE, { leastPriority: least }));
  };

  const devices = reach?.addresses.filter(({ channel }) => channel === "push") ?? [];
  const own = devices.find(({ address }) => address === endpoint);
  const others = devices.filter((each) => each !== own);
  const noPush = reach && whyNoPush(reach);
  const fault = problem ?? own?.problem ?? (state ? undefined : first.error?.message);

  return (
    <dialog ref={dialog} className="shortcuts reach" aria-labelledby="reach-title" onClose={onClose}>
      <h2 id="reach-title">Notifications</h2>
      <p className="quiet">Hear of the questions that you may decide.</p>
      <section>
        <label>
          This device
          <select
            id="reach-device"
            value={picked.device ?? (own ? "always" : inTab === "on" ? "open" : "off")}
            onChange={({ target }) => pickDevice(target.value)}
          >
            <option value="off">Off</option>
            <option value="open">While the inbox is open</option>
            <option value="always" disabled={!reach || noPush !== undefined}>
              Always
            </option>
          </select>
        </label>
        {noPush && <p className="quiet">{noPush}</p>}
        {reach && (
          <label>
            Notify me of
            <select value={picked.least ?? reach.leastPriority} onChange={({ target }) => pickLeast(target.value)}>
              {Object.entries(LEAST).map(([priority, words]) => (
                <option key={priority} value={priority}>
                  {words}
                </option>
              ))}
            </select>
          </label>
        )}
      </section>
      {others.length > 0 && (
        <section>
          <h3>Other devices</h3>
          {others.map((to) => (
            <AddressRow key={to.id} to={to} change={change} next="reach-device" />
          ))}
        </section>
      )}
      {reach && <Typed channel="email" reach={reach} change={change} />}
      {reach && <Typed channel="slack" reach={reach} change={change} />}
      <Problem error={fault} />
      <button type="button" className="button" onClick={() => dialog.current?.close()}>
        Close
      </button>
    </dialog>
  );
}
