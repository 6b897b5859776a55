import { jsonBytes, type Resume } from "@handraise/contracts";

/**
 * A reliable packet holds 15 KiB. Base64 adds a third; the signature, topic and identity take the rest.
 * @limit Voice: A resume in a packet. A larger one is sent in part.
 */
export const MAX_PAYLOAD_BYTES = 10_000;

/** As much of a resume as fits one packet. What is left out is missing, never `null`, so it cannot pass for "none". */
export function payloadOf(resume: Resume): object {
  if (jsonBytes(resume) <= MAX_PAYLOAD_BYTES) return resume;
  const { resumePayload: _payload, answer: _answer, metadata: _metadata, ...rest } = resume;
  const partial = { ...rest, partial: true };
  if (jsonBytes(partial) <= MAX_PAYLOAD_BYTES) return partial;
  const { interventionId, namespace, agentId, outcome, resolvedAt } = resume;
  return { interventionId, namespace, agentId, outcome, resolvedAt, partial: true };
}
