import type { Intervention } from "@handraise/contracts";
import { useMemo, useState } from "react";
import { type Draft, editOf } from "../edit/draft.ts";
import { isObject, same } from "../edit/merge-patch.ts";
import { useAllowing } from "./use-allowing.ts";

/** Half-written answers outlive a look at another card. */
const unsent = new Map<string, unknown>();

const termsOf = ({ review }: Intervention) => ({ answer: review?.answer ?? null, patch: review?.patch ?? null });

export type Proposal = ReturnType<typeof useProposal>;

/** What approving this card would send. It starts from what earlier approvers agreed to, so that it joins them. */
export function useProposal(item: Intervention) {
  const key = JSON.stringify([item.namespace, item.id, item.createdAt]);
  const [given, setGiven] = useState(unsent.get(key));
  const [draft, setDraft] = useState<Draft>();
  const [seen, setSeen] = useState(termsOf(item));
  const asked = item.editable === false ? undefined : item.operation?.arguments;
  const edit = useMemo(() => (draft && isObject(asked) ? editOf(asked, draft) : undefined), [asked, draft]);

  const allowing = useAllowing(item);

  const agreed = termsOf(item);
  const answer = given ?? agreed.answer;
  const patch = edit && edit.fault === undefined ? edit.patch : agreed.patch;
  const joins = same(agreed, { answer, patch });
  const ownTerms = { answer: given ?? seen.answer, patch: edit ? patch : seen.patch };
  return {
    answer,
    /** The answer comes from this card's own fields. */
    isOwn: given !== undefined,
    patch,
    draft,
    edit,
    setDraft,
    allowing,
    setAnswer(value: unknown) {
      unsent.set(key, value);
      setGiven(value);
    },
    /** An answer that the person has not touched, which is not worth keeping for later. */
    startWith: setGiven,
    forget: () => unsent.delete(key),
    /** It is what the approvals so far are for. Otherwise it voids them. */
    joins,
    /** Somebody has approved other terms than this person was reading. */
    overtaken: !same(agreed, seen) && !same(agreed, ownTerms),
    catchUp: () => setSeen(agreed),
  };
}
