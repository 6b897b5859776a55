import type { Api } from "../gateway.ts";
import { errorHandler } from "../http/errors.ts";
import { agentRoutes, submitRoute } from "./appending.ts";
import { approvalRoutes } from "./approval-routes.ts";
import { eventRoutes } from "./event-routes.ts";
import { resultRoute } from "./result-route.ts";
import { taskRoutes } from "./task-routes.ts";

/** Orka's event API, and the two routes under `/v1` that the SDK uses with it. */
export const timelines: Api = () => (app, gateway) => {
  agentRoutes(app, gateway);
  app.register(async (orka) => {
    orka.setErrorHandler(errorHandler(gateway.log, ({ status, message }) => ({ error: { code: status, message } })));
    submitRoute(orka, gateway);
    eventRoutes(orka, gateway);
    taskRoutes(orka, gateway);
    resultRoute(orka, gateway);
    approvalRoutes(orka, gateway);
  });
};
