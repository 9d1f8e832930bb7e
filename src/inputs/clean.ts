import * as z from "zod";

/** The result of checking whether a run is clean, which it is if all five counts are 0. */
export const cleanReportSchema = z.object({
  ok: z.boolean(),
  message: z.string().describe("A line for each of the first findings of each kind, with credentials masked."),
  incomplete: z
    .literal(true)
    .optional()
    .describe("Present if the only finding is that some calls could not be checked."),
  unmatchedCalls: z.int().describe("The number of calls that fit no operation."),
  invalidCalls: z.int(),
  uncheckedCalls: z
    .int()
    .describe("The number of calls that the journal has dropped, or that have a contract but could not be validated."),
  unusedRules: z.int(),
  unservedReplies: z.int(),
});

export type CleanReport = z.output<typeof cleanReportSchema>;
