import {
  adminCommands,
  type Caller,
  type CommandType,
  HandraiseError,
  nameOf,
  STANDING_PREFIX,
  sameName,
} from "@handraise/contracts";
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

const tieOf = (caller: Caller) => (caller.role === "admin" ? caller.namespace : undefined);
const forbidden = (message: string) => new HandraiseError("forbidden", message);

/** What an administrator's token can do. */
export function administrationHandlers(bus: Bus, settings: z.infer<typeof AdministrationSettings>): Handler[] {
  const refuseIfOff = () => {
    if (settings.HANDRAISE_ADMIN_OVER_HTTP === "on") return;
    throw forbidden("HANDRAISE_ADMIN_OVER_HTTP is off, so this takes the command and the services' NATS login.");
  };
  const doing = <Body>(
    type: CommandType<Body>,
    work: (administration: Administration, body: Body, cause: Cause) => Promise<unknown>,
  ) =>
    handler(type, {
      lanes: () => ["administration"],
      run: async (body, cause) => ok((await work(new Administration(bus, nameOf(cause.caller)), body, cause)) ?? {}),
    });

  return [
    doing(adminCommands.apply, (administration, { policies, dryRun, ifVersion }, { namespace }) => {
      if (!dryRun) refuseIfOff();
      refuseFaults(faultsInPolicies(policies));
      return administration.apply(namespace, policies, dryRun, ifVersion);
    }),
    doing(adminCommands.remove, (administration, { name }, { namespace, caller }) => {
      if (name.startsWith(STANDING_PREFIX)) return administration.remove(namespace, name);
      if (caller.role !== "admin")
        throw forbidden("An operator can end a standing approval. Removing a policy needs the role admin.");
      refuseIfOff();
      return administration.remove(namespace, name);
    }),
    doing(adminCommands.setRule, (administration, rule, { namespace }) => {
      refuseIfOff();
      return administration.setRule({ namespace, ...rule });
    }),
    doing(adminCommands.removeRule, (administration, { name }, { namespace }) => {
      refuseIfOff();
      return administration.removeRule(namespace, name);
    }),
    doing(adminCommands.createToken, (administration, { grant, hash }, { caller }) => {
      refuseIfOff();
      const tie = tieOf(caller);
      if (tie !== undefined && (grant.namespace ?? tie) !== tie) {
        throw forbidden(`This token is tied to the namespace ${JSON.stringify(tie)}, and so is each that it makes.`);
      }
      if (grant.role === "operator" && sameName(grant.person ?? grant.name, nameOf(caller))) {
        throw forbidden("An administrator cannot make an operator's token for themselves.");
      }
      return administration.createToken({ ...grant, namespace: grant.namespace ?? tie }, hash);
    }),
    doing(adminCommands.revokeToken, (administration, { name }, { caller }) =>
      administration.revokeToken(name, tieOf(caller)),
    ),
  ];
}
