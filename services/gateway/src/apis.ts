import { administration } from "./administration/index.ts";
import { calls } from "./calls/index.ts";
import { historyExport } from "./export/index.ts";
import type { Api } from "./gateway.ts";
import { inbox } from "./inbox/index.ts";
import { interactions } from "./interactions/index.ts";
import { journals } from "./journals/index.ts";
import { keys } from "./keys/index.ts";
import { openorca } from "./openorca/index.ts";
import { reach } from "./reach/index.ts";
import { slack } from "./slack/index.ts";
import { timelines } from "./timelines/index.ts";
import { v1 } from "./v1/index.ts";

/** Each outside API is one folder, and one line here. */
export const APIS: Api[] = [
  v1,
  journals,
  historyExport,
  administration,
  inbox,
  openorca,
  interactions,
  slack,
  timelines,
  keys,
  calls,
  reach,
];
