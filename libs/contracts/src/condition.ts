import { z } from "zod";
import { Id } from "./fields.ts";

export const Expression = z.string().regex(/\S/, "must not be blank").max(4096);

/** What narrows a policy or a standing approval to some calls of an operation. */
export const Condition = z.strictObject({
  when: Expression.optional().describe(
    "CEL over `arguments`, `operation`, `agent`, `task`, `session` and the timestamp `now`. The agent chooses " +
      '`task` and `session`, which are "" if there is none, so they prove nothing. Unlike in plain CEL, whole ' +
      "and decimal numbers mix freely, and these cannot be judged: `==`, `!=` or `in` between two types unless " +
      "one side is null, and `has` on what is no object. `matches` takes a quoted RE2 pattern.",
  ),
  commands: z
    .array(z.string().max(1000))
    .min(1)
    .max(500)
    .optional()
    .describe(
      "Starts of shell commands, matched word by word. To approve, one policy must match every command in the " +
        "text. They may be joined by `;`, `&&`, `||` and `|`, or grouped, and `*`, `?` and `~` may follow the " +
        "matched words. Nothing is approved that holds a substitution, a variable, an assignment, a loop, a " +
        "background job, or a redirection other than `2>&1` or to `/dev/null`. To deny or ask, one command is " +
        "enough: in a pipe, a subshell, `$(…)` or `sh -c`, or behind a known wrapper such as `env`, `sudo`, " +
        "`xargs`, `uv run` or `docker exec`. Its options then count in any place. What only may be that command, " +
        "such as `git push $FLAGS`, goes to a person.",
    ),
  commandIn: Id.optional().describe('The argument that holds the shell text. The default is "command".'),
});

export type Condition = z.infer<typeof Condition>;
