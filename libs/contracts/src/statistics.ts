import { z } from "zod";
import { Instant } from "./fields.ts";

/** The part of the history that was read. */
export const Sample = z.object({
  since: Instant.describe("It covers the questions that ended from about this time on."),
  complete: z.boolean().describe("False if the period held too much, so that only its latest part was read."),
});

const Counts = z.object({
  asked: z.int().describe("How many went to a person. It is the sum of the next four."),
  approved: z.int().describe("As they were asked."),
  edited: z.int().describe("Approved with changes."),
  denied: z.int(),
  unanswered: z.int().describe("Expired, cancelled or orphaned."),
  byPolicy: z.int().describe("How many more a policy or a standing approval decided."),
  medianWaitMs: z.number().nullable().describe("From asking to ending, of those that went to a person."),
  p90WaitMs: z.number().nullable(),
});

export const Statistics = Sample.extend({
  all: Counts,
  operations: z
    .array(Counts.extend({ operation: z.string().nullable().describe("Null for the questions that name none.") }))
    .describe("The 20 that were asked most, in that order."),
});

export type Statistics = z.infer<typeof Statistics>;
