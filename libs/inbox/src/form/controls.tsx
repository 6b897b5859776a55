import { type Field, isOptional, typedNumber } from "@handraise/contracts/form";
import { type SyntheticEvent, useState } from "react";
import { distinct, inOrderAsText, Name } from "../text/order.tsx";
import { exact, prose } from "../text/visible.ts";

const MAX_RADIOS = 6;
/** What fits on one line of a phone. */
const LINE_CHARS = 32;
/** No date is written so, so the decider refuses it where it would take an empty field. */
const INCOMPLETE = "incomplete";

export interface ControlProps {
  field: Field;
  value: unknown;
  onChange(value: unknown): void;
  shared: { id: string };
}

export const isGroup = ({ type, options }: Field) =>
  type === "choices" || (type === "choice" && options.length <= MAX_RADIOS);

/** What an empty control means. */
export function emptyValue(field: Field): unknown {
  if (field.type === "boolean") return false;
  if (field.type === "choices") return isOptional(field) ? null : [];
  return field.type === "text" && field.default !== undefined && !field.nullable ? "" : null;
}

type Option = Field["options"][number];

const isBare = ({ value, label }: Option) => label === String(value);

const valueBeside = ({ value, label }: Option) =>
  typeof value === "boolean" && label === (value ? "Yes" : "No")
    ? undefined
    : label !== String(value) && distinct(String(value));

function Options({ field, value, onChange, shared }: ControlProps) {
  const several = field.type === "choices";
  const chosen: unknown[] = [value].flat();
  const toggled = (one: unknown) => {
    const list = field.options.map((each) => each.value).filter((each) => chosen.includes(each) !== (each === one));
    return list.length > 0 ? list : emptyValue(field);
  };
  return (
    <div className="options">
      {field.options.map((option) => (
        <label key={JSON.stringify(option.value)}>
          <input
            type={several ? "checkbox" : "radio"}
            name={shared.id}
            checked={chosen.includes(option.value)}
            onChange={() => onChange(several ? toggled(option.value) : option.value)}
          />
          {isBare(option) ? <Name of={option.label} /> : <bdi>{exact(option.label)}</bdi>}
          {valueBeside(option) && (
            <code>
              <Name of={String(option.value)} />
            </code>
          )}
        </label>
      ))}
      {!several && isOptional(field) && (
        <label className="quiet">
          <input type="radio" name={shared.id} checked={value === null} onChange={() => onChange(null)} />
          No answer
        </label>
      )}
    </div>
  );
}

function lineOf(option: Option): string {
  const beside = valueBeside(option);
  return beside ? `${prose(option.label)} (${inOrderAsText(beside)})` : inOrderAsText(distinct(option.label));
}

function List({ field, value, onChange, shared }: ControlProps) {
  return (
    <select
      {...shared}
      value={field.options.findIndex((option) => option.value === value)}
      onChange={({ target }) => onChange(field.options[Number(target.value)]?.value ?? null)}
    >
      <option value={-1}>{isOptional(field) ? "No answer" : "Choose…"}</option>
      {field.options.map((option, index) => (
        <option key={JSON.stringify(option.value)} value={index}>
          {lineOf(option)}
        </option>
      ))}
    </select>
  );
}

function localTime(value: unknown): string {
  const time = new Date(String(value));
  if (Number.isNaN(time.getTime())) return "";
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function When({ field, value, onChange, shared }: ControlProps) {
  const hasTime = field.type === "date-time";
  const [typed, setTyped] = useState(() => (hasTime ? localTime(value) : String(value ?? "")));
  const read = ({ currentTarget: { value: text, validity } }: SyntheticEvent<HTMLInputElement>) => {
    setTyped(text);
    if (text === "") onChange(validity.badInput ? INCOMPLETE : null);
    else onChange(hasTime ? (new Date(text).toJSON() ?? INCOMPLETE) : text);
  };
  return (
    <input
      {...shared}
      type={hasTime ? "datetime-local" : "date"}
      max={hasTime ? "9999-12-31T23:59" : "9999-12-31"}
      defaultValue={typed}
      onChange={read}
      // A date that is half typed reads as empty, and fires no change.
      onKeyUp={(event) =>
        typed === "" && event.currentTarget.validity.badInput !== (value === INCOMPLETE) && read(event)
      }
    />
  );
}

function Written({ field, value, onChange, shared }: ControlProps) {
  const [first] = useState(String(value ?? ""));
  const isNumber = field.type === "number";
  const { format, pattern, maxLength, minimum } = field.rules;
  const props = {
    ...shared,
    defaultValue: first,
    autoComplete: "off",
    onChange({ target: { value: text } }: { target: { value: string } }) {
      if (isNumber) onChange(text.trim() ? typedNumber(text) : null);
      else onChange(text || emptyValue(field));
    },
  };
  // Not type="number", which reads what it cannot parse as empty. A phone's number pad has no minus sign.
  if (isNumber) return <input {...props} inputMode={Number(minimum) >= 0 ? "decimal" : "text"} />;
  const isShort = Boolean(format ?? pattern) || Number(maxLength) <= 100;
  if (isShort && first.length <= LINE_CHARS && !/[\r\n]/.test(first)) return <input {...props} dir="auto" />;
  const rows = first.split("\n").reduce((sum, line) => sum + Math.ceil((line.length + 1) / LINE_CHARS), 0);
  return <textarea {...props} dir="auto" rows={rows} />;
}

export function Control(props: ControlProps) {
  const { field, value, onChange, shared } = props;
  if (field.options.length > 0) return isGroup(field) ? <Options {...props} /> : <List {...props} />;
  if (field.type === "text" || field.type === "number") return <Written {...props} />;
  if (field.type !== "boolean") return <When {...props} />;
  return <input {...shared} type="checkbox" checked={value === true} onChange={() => onChange(value !== true)} />;
}
