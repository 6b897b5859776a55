import type { Api } from "../gateway.ts";
import { agentRoutes } from "./agents.ts";
import { decisionRoutes } from "./decisions.ts";
import { enforcementRoutes } from "./enforcement.ts";
import { eventRoutes } from "./events.ts";
import { heartbeatRoutes } from "./heartbeats.ts";
import { interventionRoutes } from "./interventions.ts";
import { statisticsRoutes } from "./statistics.ts";
import { workerEventRoutes } from "./worker-events.ts";
import { workerRoutes } from "./workers.ts";

export const v1: Api = () => (app, gateway) => {
  interventionRoutes(app, gateway);
  decisionRoutes(app, gateway);
  statisticsRoutes(app, gateway);
  enforcementRoutes(app, gateway);
  agentRoutes(app, gateway);
  eventRoutes(app, gateway);
  heartbeatRoutes(app, gateway);
  workerRoutes(app, gateway);
  workerEventRoutes(app, gateway);
};
