import { calendar } from "../text/time.tsx";

const PERIODS = { 1: "Last day", 7: "Last 7 days", 30: "Last 30 days", 90: "Last 90 days" };

export function Period({ days, onPick }: { days: number; onPick(days: number): void }) {
  return (
    <select aria-label="Period" value={days} onChange={({ target }) => onPick(Number(target.value))}>
      {Object.entries(PERIODS).map(([each, text]) => (
        <option key={each} value={each}>
          {text}
        </option>
      ))}
    </select>
  );
}

export const CutShort = ({ since, complete }: { since: string; complete: boolean }) =>
  !complete && (
    <p className="notice">The period holds too much to read at once. This covers what ended since {calendar(since)}.</p>
  );
