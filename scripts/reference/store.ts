import { BUCKETS, STREAMS } from "@handraise/store";
import { describedMembers } from "./declarations.ts";
import { code, page, prose, table } from "./markdown.ts";

const TOPOLOGY = "libs/store/src/topology.ts";

export const storePage = () =>
  page(
    "# Buckets and streams",
    "[Stored format](../stored-format.md) has the rules that hold for all of them.",
    "## Buckets",
    "A bucket `name` is the stream `KV_name`. It keeps one revision of each key, and is changed by compare-and-set.",
    table(
      ["Bucket", "What it holds, and for how long"],
      describedMembers(TOPOLOGY, "BUCKETS").map(({ name, doc }) => [code(BUCKETS[name]), prose(doc)]),
    ),
    "## Streams",
    table(
      ["Stream", "Subjects", "What it holds, and for how long"],
      describedMembers(TOPOLOGY, "STREAMS").map(({ name, doc }) => [
        code(STREAMS[name].name),
        STREAMS[name].subjects.map(code).join(", "),
        prose(doc),
      ]),
    ),
  );
