import { createHmac } from "node:crypto";
import { encodeId, QUEUED_VERBS } from "@handraise/contracts";
import { type Listing, servicePermissions, subjectsOf } from "./service-rights.ts";
import { STREAMS } from "./topology.ts";

export interface Permissions {
  publish: { allow: string[]; deny?: string[] };
  subscribe: { allow: string[] };
}

interface AgentScope {
  namespace: string;
  agentId: string;
}

const AGENT_VERBS = [...QUEUED_VERBS, "heartbeat"];
/** What an agent may read with a consumer of its own: the stream, and the word in its subjects. */
const MAILBOXES = [
  { stream: STREAMS.resumes.name, kind: "resume" },
  { stream: STREAMS.assignments.name, kind: "assign" },
];

/** The one durable name that a user tied to an agent may use. No encoded id holds a `~`. */
export const consumerName = ({ namespace, agentId }: AgentScope) => `${encodeId(namespace)}~${encodeId(agentId)}`;

/** Lets one agent, or without a scope any agent, ask and read its own resumes. */
export function agentPermissions(scope?: AgentScope): Permissions {
  const who = scope ? `${encodeId(scope.namespace)}.${encodeId(scope.agentId)}` : "*.*";
  const consumer = scope ? consumerName(scope) : "*";
  const consuming = MAILBOXES.flatMap(({ stream, kind }) => [
    // The server checks the filter in this subject against the consumer's, so no other agent's can be asked for.
    `$JS.API.CONSUMER.CREATE.${stream}.${consumer}.handraise.v1.${kind}.${who}`,
    ...["INFO", "DELETE", "MSG.NEXT"].map((call) => `$JS.API.CONSUMER.${call}.${stream}.${consumer}`),
    `$JS.ACK.${stream}.${consumer}.>`,
    `$JS.ACK.*.*.${stream}.${consumer}.>`,
    ...(scope ? [] : [`$JS.API.CONSUMER.CREATE.${stream}`, `$JS.API.CONSUMER.CREATE.${stream}.*`]),
    ...(scope ? [] : [`$JS.API.CONSUMER.DURABLE.CREATE.${stream}.*`, `$JS.API.STREAM.INFO.${stream}`]),
  ]);
  const asking = [...AGENT_VERBS.map((verb) => `handraise.v1.agent.${who}.${verb}`), `handraise.v1.direct.${who}.*`];
  const hearing = [...MAILBOXES.map(({ kind }) => kind), "rejected"].map((kind) => `handraise.v1.${kind}.${who}`);
  return {
    publish: { allow: [...asking, "$JS.API.INFO", ...consuming] },
    subscribe: { allow: [...hearing, scope ? `_INBOX.${who}.>` : "_INBOX.>"] },
  };
}

interface NatsUser {
  user: string;
  password: string;
  permissions?: Permissions;
}

/** A service's own user. Its password follows from that of the single login, and does not give that away. */
export const serviceLogin = (service: string, singlePassword: string) => ({
  user: `handraise-${service}`,
  password: createHmac("sha256", singlePassword).update(service).digest("hex"),
});

const STORE_ACCOUNT = "HANDRAISE";

/** What an account outside the store's may reach there, and which of the store's calls it answers. */
interface Outside {
  account: string;
  users: NatsUser[];
  single: string[];
  streamed: string[];
  feeds: readonly string[];
  serves: readonly string[];
}

function agentsOutside(users: NatsUser[]): Outside {
  const single = [
    "handraise.v1.agent.>",
    "handraise.v1.direct.>",
    "$JS.API.INFO",
    "$JS.ACK.>",
    ...MAILBOXES.flatMap(({ stream }) => [
      `$JS.API.STREAM.INFO.${stream}`,
      `$JS.API.CONSUMER.CREATE.${stream}`,
      ...["CREATE", "DURABLE.CREATE", "INFO", "DELETE"].map((call) => `$JS.API.CONSUMER.${call}.${stream}.>`),
    ]),
  ];
  const streamed = MAILBOXES.map(({ stream }) => `$JS.API.CONSUMER.MSG.NEXT.${stream}.*`);
  const feeds = [...MAILBOXES.map(({ kind }) => `handraise.v1.${kind}.>`), "handraise.v1.rejected.>", "_INBOX.>"];
  return { account: "HANDRAISE_AGENTS", users, single, streamed, feeds, serves: [] };
}

/** A server in operator mode refuses an account with an export that another of its exports takes in. */
const widest = (subjects: string[]) =>
  subjects.filter(
    (subject) =>
      !subjects.some((wide) => wide !== subject && wide.endsWith(">") && subject.startsWith(wide.slice(0, -1))),
  );

/**
 * The `accounts` of a nats-server that keeps agents apart from the store. With `own`, each of those services also gets
 * a user with only its rights, whose password follows from that of the first of `services`.
 *
 * Permissions alone cannot keep anybody out: the server answers a publish on whatever reply subject it names, so in one
 * account a client could have an answer written over a KV record. Across accounts, answers stay on the client's side.
 */
export function natsAccounts(users: { services: NatsUser[]; agents: NatsUser[]; own?: Listing[] }) {
  const { services, agents, own = [] } = users;
  const userOf = (service: Listing): NatsUser => ({
    ...serviceLogin(service.name, services[0]?.password ?? ""),
    permissions: servicePermissions(service, own),
  });
  const apart = own.filter(({ uses }) => uses.apart);
  const outside: Outside[] = [
    agentsOutside(agents),
    ...apart.map((service) => ({
      account: `${STORE_ACCOUNT}_${service.name.toUpperCase().replaceAll("-", "_")}`,
      users: [userOf(service)],
      ...subjectsOf(service.uses),
      feeds: service.uses.hears ?? [],
      serves: service.uses.serves ?? [],
    })),
  ];
  const ofAll = (kind: "single" | "streamed" | "feeds") => widest([...new Set(outside.flatMap((each) => each[kind]))]);
  const streaming = (service: string) => ({ service, response_type: "stream" });
  const store = {
    jetstream: "enabled",
    users: [...services, ...own.filter(({ uses }) => !uses.apart).map(userOf)],
    exports: [
      ...ofAll("single").map((service) => ({ service })),
      ...ofAll("streamed").map(streaming),
      ...ofAll("feeds").map((stream) => ({ stream })),
    ],
    imports: outside.flatMap(({ account, serves }) => serves.map((subject) => ({ service: { account, subject } }))),
  };
  const around = outside.map(({ account, users, single, streamed, feeds, serves }) => {
    const imports = [
      ...[...single, ...streamed].map((subject) => ({ service: { account: STORE_ACCOUNT, subject } })),
      ...feeds.map((subject) => ({ stream: { account: STORE_ACCOUNT, subject } })),
    ];
    return [account, { users, imports, exports: serves.map(streaming) }] as const;
  });
  return { [STORE_ACCOUNT]: store, ...Object.fromEntries(around) };
}
