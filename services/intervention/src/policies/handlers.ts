import { adminCommands, type Caller, HandraiseError, STANDING_PREFIX, sameName } from "@handraise/contracts";
import type { Cause } from "@handraise/decider";
import { faultsInPolicies, refuseFaults } from "@handraise/decider/policies";
import { Administration } from "@handraise/store";
import { z } from "zod";
import { type Handler, handler, ok } from "../commit/handler.ts";
import type { Bus } from "../uses.ts";

export const AdministrationSettings = z.object({
  HANDRAISE_ADMIN_OVER_HTTP: z
    .enum(["on", "off"])
    .default("on")
    .describe(
      "With off, no gateway can change a policy or make a token, even one that is broken into. That then takes the " +
        "services' login. Revoking a token and ending a standing approval still work.",
    ),
});

const authorOf = (caller: Caller) => (caller.role === "operator" ? caller.person.id : caller.name);
const tieOf = (caller: Caller) => (caller.role === "admin" ? caller.namespace : undefined);
const forbidden = (message: string) => new HandraiseError("forbidden", message);

/** What an administrator's token can do. */
export function administrationHandlers(bus: Bus, settings: z.infer<typeof AdministrationSettings>): Handler[] {
  const refuseIfOff = () => {
    if (settings.HANDRAISE_ADMIN_OVER_HTTP === "on") return;
    throw forbidden("HANDRAISE_ADMIN_OVER_HTTP is off, so this takes the command and the services' NATS login.");
  };
  const doing = <Body>(work: (administration: Administration, body: Body, cause: Cause) => Promise<unknown>) => ({
    lanes: () => ["administration"],
    run: async (body: Body, cause: Cause) =>
      ok((await work(new Administration(bus, authorOf(cause.caller)), body, cause)) ?? {}),
  });

  return [
    handler(
      adminCommands.apply,
      doing((administration, { policies, dryRun, ifVersion }, { namespace }) => {
        if (!dryRun) refuseIfOff();
        refuseFaults(faultsInPolicies(policies));
        return administration.apply(namespace, policies, dryRun, ifVersion);
      }),
    ),
    handler(
      adminCommands.remove,
      doing((administration, { name }, { namespace, caller }) => {
        if (name.startsWith(STANDING_PREFIX)) return administration.remove(namespace, name);
        if (caller.role !== "admin")
          throw forbidden("An operator can end a standing approval. Removing a policy needs the role admin.");
        refuseIfOff();
        return administration.remove(namespace, name);
      }),
    ),
    handler(
      adminCommands.setRule,
      doing((administration, rule, { namespace }) => {
        refuseIfOff();
        return administration.setRule({ namespace, ...rule });
      }),
    ),
    handler(
      adminCommands.removeRule,
      doing((administration, { name }, { namespace }) => {
        refuseIfOff();
        return administration.removeRule(namespace, name);
      }),
    ),
    handler(
      adminCommands.createToken,
      doing((administration, { grant, hash }, { caller }) => {
        refuseIfOff();
        const tie = tieOf(caller);
        if (tie !== undefined && (grant.namespace ?? tie) !== tie) {
          throw forbidden(`This token is tied to the namespace ${JSON.stringify(tie)}, and so is each that it makes.`);
        }
        if (grant.role === "operator" && sameName(grant.person ?? grant.name, authorOf(caller))) {
          throw forbidden("An administrator cannot make an operator's token for themselves.");
        }
        return administration.createToken({ ...grant, namespace: grant.namespace ?? tie }, hash);
      }),
    ),
    handler(
      adminCommands.revokeToken,
      doing((administration, { name }, { caller }) => administration.revokeToken(name, tieOf(caller))),
    ),
  ];
}
