import type { Intervention } from "@handraise/contracts";
import { type Field, filledIn, formFields } from "@handraise/contracts/form";
import { useEffect, useRef, useState } from "react";
import type { Proposal } from "../card/proposal.ts";
import { isObject, type JsonObject, own } from "../edit/merge-patch.ts";
import { emptyValue } from "./controls.tsx";
import { Entry } from "./entry.tsx";

interface Props {
  item: Intervention;
  proposal: Proposal;
  /** What the decider said of each field when the form was last sent. */
  faults: Record<string, string> | undefined;
}

const untouched = (fields: Field[]) =>
  filledIn(fields, Object.fromEntries(fields.map((field) => [field.name, field.default ?? emptyValue(field)])));

/** The fields hold the answer from the start, so what is sent is what they show, whatever others approve meanwhile. */
export function Form({ item, proposal, faults }: Props) {
  const box = useRef<HTMLDivElement>(null);
  const [fields] = useState(() => formFields(item.constraints));
  const [values, setValues] = useState<JsonObject>(() =>
    isObject(proposal.answer) ? proposal.answer : untouched(fields),
  );
  const [first] = useState(values);
  const [corrected, setCorrected] = useState({ faults, names: new Set<string>() });
  const { startWith } = proposal;
  useEffect(() => startWith(first), [startWith, first]);
  useEffect(() => {
    if (faults) box.current?.querySelector<HTMLElement>("[data-faulty] :is(input, textarea, select)")?.focus();
  }, [faults]);

  const names = corrected.faults === faults ? corrected.names : new Set<string>();
  const change = ({ name }: Field, value: unknown) => {
    const next = filledIn(fields, { ...values, [name]: value });
    setValues(next);
    proposal.setAnswer(next);
    setCorrected({ faults, names: new Set(names).add(name) });
  };
  return (
    <div ref={box} className="form answer">
      {fields.map((field) => (
        <Entry
          key={field.name}
          field={field}
          value={own(values, field.name) ?? null}
          fault={faults && !names.has(field.name) ? (own(faults, field.name) as string | undefined) : undefined}
          onChange={(value) => change(field, value)}
        />
      ))}
    </div>
  );
}
