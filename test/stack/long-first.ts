import { BaseSequencer, type TestSpecification } from "vitest/node";

/** The files that take a minute or more. One that began late would keep a single core busy long after the rest. */
const LONG = [
  "test/chaos/chaos.test.ts",
  "test/deploy/package.test.ts",
  "test/python/python.test.ts",
  "test/deploy/backup.test.ts",
  "test/livekit/faults.test.ts",
  "test/chaos/api-fuzz.test.ts",
  "test/deploy/rolling-restart.test.ts",
  "test/mcp/conformance.test.ts",
  "test/enforcement/frameworks.test.ts",
];

const isLong = ({ moduleId }: TestSpecification) => LONG.some((file) => moduleId.endsWith(file));

/** Vitest knows how long a file takes only from an earlier run. In a fresh clone it goes by the size of the text. */
export class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    return (await super.sort(files)).toSorted((a, b) => Number(isLong(b)) - Number(isLong(a)));
  }
}
