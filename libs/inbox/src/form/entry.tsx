import { type Field, isOptional } from "@handraise/contracts/form";
import { useEffect, useId, useRef, useState } from "react";
import { Value } from "../card/value.tsx";
import { distinct, hasRightToLeft, Name } from "../text/order.tsx";
import { exact, prose } from "../text/visible.ts";
import { Control, type ControlProps, isGroup } from "./controls.tsx";

const BOUNDS = {
  minimum: "At least #.",
  exclusiveMinimum: "More than #.",
  maximum: "At most #.",
  exclusiveMaximum: "Less than #.",
  minLength: "At least # characters.",
  maxLength: "At most # characters.",
  minItems: "Choose at least #.",
  maxItems: "Choose at most #.",
};

function hintOf({ rules }: Field): string {
  const bounds = Object.entries(BOUNDS).map(([keyword, words]) => {
    const limit = rules[keyword];
    // Zod bounds every integer by the largest that is exact, and "at least 1 character" only means "required".
    const isNews = typeof limit === "number" && Math.abs(limit) < Number.MAX_SAFE_INTEGER;
    return isNews && !(keyword === "minLength" && limit <= 1) && words.replace("#", String(limit));
  });
  return prose([typeof rules.description === "string" && rules.description, ...bounds].filter(Boolean).join(" "));
}

const letters = (text: string) => text.toLowerCase().replace(/[ _-]/g, "");

/** A value that the person did not put in is approved with the form, so it must have been on the screen. */
function useUnseen(prefilled: boolean) {
  const box = useRef<HTMLFieldSetElement & HTMLDivElement>(null);
  const [unseen, setUnseen] = useState(prefilled);
  useEffect(() => {
    const onSight = (all: IntersectionObserverEntry[]) =>
      all.some((each) => each.intersectionRatio > 0.9) && setUnseen(false);
    const watcher = new IntersectionObserver(onSight, { threshold: 0.95 });
    if (box.current) watcher.observe(box.current);
    return () => watcher.disconnect();
  }, []);
  return { ref: box, "data-covered": unseen || undefined };
}

export function Entry({ fault, ...props }: Omit<ControlProps, "shared"> & { fault: string | undefined }) {
  const { field, value } = props;
  const id = useId();
  const sight = useUnseen(value !== null);
  const hint = hintOf(field);
  const group = isGroup(field);
  const describedBy = `${id}-hint ${id}-fault`;
  const isRequired = !isOptional(field) && field.type !== "boolean";
  // A control cannot spell out an invisible character, reorders right-to-left words, and shows a time without its zone.
  const differs =
    typeof value === "string" &&
    value &&
    (field.type === "date-time" || exact(value) !== value || hasRightToLeft(value));

  const label = (
    <>
      {field.label === field.name ? <Name of={field.name} /> : <bdi>{prose(field.label)}</bdi>}
      {field.label !== field.name && letters(field.label) !== letters(distinct(field.name)) && (
        <code>
          {" "}
          <Name of={field.name} />
        </code>
      )}
      {isOptional(field) && field.type !== "boolean" && <span className="quiet"> (optional)</span>}
    </>
  );
  const shared = { id, "aria-describedby": describedBy, "aria-invalid": Boolean(fault), "aria-required": isRequired };
  const Frame = group ? "fieldset" : "div";
  return (
    <Frame
      {...sight}
      className="entry"
      data-type={field.type}
      data-faulty={fault && true}
      aria-describedby={group ? describedBy : undefined}
    >
      {group ? <legend>{label}</legend> : <label htmlFor={id}>{label}</label>}
      <Control {...props} shared={shared} />
      <p id={`${id}-fault`} className="wrong">
        {fault && `This ${exact(fault)}.`}
      </p>
      <p id={`${id}-hint`} className="quiet">
        {hint}
        {differs && (
          <span className="sent">
            Sent as <Value value={value} />
          </span>
        )}
      </p>
    </Frame>
  );
}
