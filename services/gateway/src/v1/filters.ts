import { GivenTime, Id, instant } from "@handraise/contracts";
import { z } from "zod";

// In a URL a "+" that was not encoded arrives as a space.
const withPlus = (text: unknown) =>
  typeof text === "string" ? text.replace(/(T[\d:.]+) (?=\d\d:?\d\d$)/, "$1+") : text;

const Time = z.preprocess(
  withPlus,
  z.union([z.iso.date({ abort: true }), GivenTime], {
    error: "must be a date such as 2026-03-01, or a time with its zone such as 2026-03-01T09:00:00Z",
  }),
);

/** What the listing and the export can both be narrowed by. */
export const FILTERS = {
  agent: Id.optional().describe("The id of the agent that asked."),
  task: Id.optional().describe("The id of its task."),
  session: Id.optional().describe("The id of its session."),
  operation: z.string().min(1).max(1000).optional().describe("The exact name of the operation."),
  since: Time.optional().describe("Only those that ended at or after this. A date is its start in UTC."),
  until: Time.optional().describe("Only those that ended before this. To include a day, name the next."),
  q: z
    .string()
    .max(500)
    .optional()
    .describe("Only those that hold each of these words, whatever the case and the accents."),
};

/** A query's times in the one form that records have. */
export const timesOf = ({ since, until }: { since?: string; until?: string }) => ({
  since: since && instant(since),
  until: until && instant(until),
});
