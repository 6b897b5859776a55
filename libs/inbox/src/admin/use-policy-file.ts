import { useEffect, useEffectEvent, useState } from "react";
import { get } from "../live/api.ts";
import { go } from "../shell/place.ts";

/** A text, and the version of the policies that its author started from. */
export interface PolicyText {
  version: number;
  text: string;
}

/** By namespace. An edit outlives a look at another page. */
export const unsaved = new Map<string, PolicyText>();
addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());

export const fileInForce = (namespace: string) => get<PolicyText>("v1/policies/file", { namespace });

/** Both are files whose one key is `policies`. */
const joined = (text: string, draft: string) =>
  /^(policies: *\[\])?$/.test(text.trim()) ? draft : `${text.trimEnd()}\n${draft.replace("policies:\n", "")}`;

/** The text being edited: an unsaved one or that in force, with a draft for an operation at its end. */
export function usePolicyFile(namespace: string, draftFor: string | undefined) {
  const [file, setFile] = useState<PolicyText>();
  const [error, setError] = useState<Error>();
  const change = (changed: PolicyText) => {
    unsaved.set(namespace, changed);
    setFile(changed);
  };

  const load = useEffectEvent(async (stillWanted: () => boolean) => {
    const start = unsaved.get(namespace) ?? (await fileInForce(namespace));
    const draft =
      draftFor &&
      (await get<{ text: string }>("v1/policies/draft", { namespace, operation: draftFor }).catch(setError));
    if (!stillWanted()) return;
    if (!draft) return setFile(start);
    change({ ...start, text: joined(start.text, draft.text) });
    go({ id: undefined }, "replace");
  });
  useEffect(() => {
    let wanted = true;
    load(() => wanted).catch(setError);
    return () => {
      wanted = false;
    };
  }, []);
  return { file, error, change };
}
