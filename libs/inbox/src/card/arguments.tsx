import { memo } from "react";
import { isObject, type JsonObject } from "../edit/merge-patch.ts";
import { Name } from "../text/order.tsx";
import { Value } from "./value.tsx";

/** More than this are one block of JSON, which draws quickly at any size. */
export const MAX_FIELDS = 200;

export const fitsFields = (value: unknown): value is JsonObject =>
  isObject(value) && Object.keys(value).length > 0 && Object.keys(value).length <= MAX_FIELDS;

const Whole = ({ value }: { value: unknown }) => (
  <p className="whole">
    <Value value={value} />
  </p>
);

export function Fields({ fields, asOneBlock }: { fields: [string, unknown][]; asOneBlock?: boolean }) {
  if (asOneBlock) return <Whole value={Object.fromEntries(fields)} />;
  return (
    <dl>
      {fields.map(([key, each]) => (
        <div key={key} className="field">
          <dt>
            <Name of={key} />
          </dt>
          <dd>
            <Value value={each} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

export const Arguments = memo(function Arguments({ value }: { value: unknown }) {
  return fitsFields(value) ? <Fields fields={Object.entries(value)} /> : <Whole value={value} />;
});
