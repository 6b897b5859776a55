import type { CallOffer, Intervention, SeatMode } from "@handraise/contracts";
import { useState } from "react";
import { get } from "../live/api.ts";
import { hasCaller } from "../live/ranking.ts";
import { exact } from "../text/visible.ts";
import { lineChanged, setLine, useLine } from "./current.ts";
import { callPath, Line } from "./line.ts";
import { Transcript, useTranscript } from "./transcript.tsx";
import { usePolled } from "./use-polled.ts";

const LABELS: Record<SeatMode, string> = { listen: "Listen", speak: "Take over" };

/** On the card of a question that was asked in a call. */
export function Call({ item }: { item: Intervention }) {
  const latest = useLine();
  const line = latest?.state === "over" ? undefined : latest;
  const isHere = line !== undefined && line.item.room?.sid === item.room?.sid;
  const live = hasCaller(item);
  const events = useTranscript(item, isHere && line.state);
  const [offer, setOffer] = useState<CallOffer>();
  const look = async () => live && setOffer(await get<CallOffer>(callPath(item.id), { namespace: item.namespace }));
  usePolled(look, live ? 2000 : undefined, line);
  if (!live && events.length === 0) return null;

  const join = (mode: SeatMode) => {
    const next = new Line(item, mode, lineChanged);
    setLine(next);
    void next.join(line);
  };
  const other = live && !isHere ? offer?.taken : undefined;
  const free = live && !other && (!line || (isHere && line.mode === "listen" && line.state === "on"));
  const modes = free ? (offer?.modes ?? []).filter((mode) => mode !== line?.mode) : [];
  return (
    <section className="call" aria-label="The call">
      <div className="bar">
        <h3>{live ? "The call, as it goes on" : "The call, after it asked"}</h3>
        {modes.map((mode) => (
          <button key={mode} type="button" className="button" onClick={() => join(mode)}>
            {LABELS[mode]}
          </button>
        ))}
      </div>
      {other && (
        <p className="quiet">
          <bdi>{exact(other.by.id)}</bdi> {other.mode === "listen" ? "is listening." : "has taken over."}
        </p>
      )}
      {live && line && !isHere && <p className="quiet">Leave the call that you are in to join this one.</p>}
      {live && offer?.why && <p className="quiet">{exact(offer.why)}</p>}
      {item.taskId && <Transcript events={events} />}
    </section>
  );
}
