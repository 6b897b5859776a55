const PLAIN = /^[\w-]*$/;

/** Makes any id one token of a subject or key: each byte outside `A-Za-z0-9_-` becomes `=XX`. */
export function encodeId(id: string): string {
  if (PLAIN.test(id)) return id;
  return encodeURIComponent(id)
    .replace(/[.!~*'()]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`)
    .replaceAll("%", "=");
}

/** Undefined unless `token` is exactly what `encodeId` writes, so that no id has two subjects. */
export function decodeId(token: string): string | undefined {
  try {
    const id = decodeURIComponent(token.replaceAll("=", "%"));
    return encodeId(id) === token ? id : undefined;
  } catch {
    return undefined;
  }
}

export const keyOf = (...ids: string[]): string => ids.map(encodeId).join(".");

export const DEFAULT_NAMESPACE = "default";
/** The verbs on an agent's subject that wait in a queue for the intervention service. */
export const QUEUED_VERBS = ["request", "cancel", "ack", "task", "event"];
/** On a direct request: a random name, under which its agent listens for the commit that ends the question. */
export const WAKE_HEADER = "Handraise-Wake";
/** Under that name, the subject of a resume whose commit is already made. */
export const COMMITTED = "committed";
/** The stream whose acknowledgement is that commit. */
export const COMMIT_STREAM = "KV_handraise_interventions";
export const REPLY_HEADER = "Handraise-Reply";

/** Only an inbox: we publish there with the services' rights, so any other subject would let an agent forge. */
export const isInbox = (subject: string): boolean => /^_INBOX(\.[^\s.*>]+)+$/.test(subject) && subject.length <= 3500;

export const subjects = {
  agent: (namespace: string, agent: string, verb: string) => `handraise.v1.agent.${keyOf(namespace, agent, verb)}`,
  /** The same verbs by request and reply. Nothing is queued, so only the reply means "stored". */
  direct: (namespace: string, agent: string, verb: string) => `handraise.v1.direct.${keyOf(namespace, agent, verb)}`,
  decide: (namespace: string) => `handraise.v1.operator.${keyOf(namespace)}.decide`,
  resume: (namespace: string, agent: string) => `handraise.v1.resume.${keyOf(namespace, agent)}`,
  rejected: (namespace: string, agent: string) => `handraise.v1.rejected.${keyOf(namespace, agent)}`,
  wake: (namespace: string, agent: string, name: string) => `_INBOX.${keyOf(namespace, agent)}.wake.${name}`,
  /** The inbox prefix of a NATS user that is tied to one agent. */
  inbox: (namespace: string, agent: string) => `_INBOX.${keyOf(namespace, agent)}`,
};
