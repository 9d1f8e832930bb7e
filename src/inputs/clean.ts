import * as z from "zod";

export const cleanReportSchema = z.object({
  ok: z.boolean(),
  message: z.string().describe("The first findings of each kind, a line each, with credentials masked."),
  incomplete: z.literal(true).optional().describe("Nothing was found, but some calls could not be checked."),
  unmatchedCalls: z.int().describe("Calls that fit no operation."),
  invalidCalls: z.int(),
  uncheckedCalls: z.int().describe("Calls that were dropped, or have a contract and could not be validated."),
  unusedRules: z.int(),
  unservedReplies: z.int(),
});

export type CleanReport = z.output<typeof cleanReportSchema>;
