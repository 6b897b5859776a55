import { CallOffer, HandraiseError, Id, SeatRequest, SeatStep, SeatTicket } from "@handraise/contracts";
import type { Origin } from "@handraise/store";
import { z } from "zod";
import { readVisible } from "../commands.ts";
import type { Api } from "../gateway.ts";
import { ById, route } from "../http/route.ts";

const PATH = "/v1/interventions/:id/call";

/** Listening to a question's call, and taking it over. A bridge decides who may. */
export const calls: Api = () => (app, gateway) => {
  const { bridgeCalls } = gateway.bus;

  /** Without this, an install with no bridge would answer "try again" for every question. */
  async function inACall({ origin, params }: { origin: Origin; params: { id: string } }) {
    if ((await readVisible(gateway, origin, params.id)).private.resume.via === "livekit")
      return { ...origin, ...params };
    throw new HandraiseError("invalid_request", "This question was not asked in a call.");
  }

  app.get(
    PATH,
    route(["operator"], {
      summary: "Whether you can join its call, and who has",
      params: ById,
      response: { 200: CallOffer },
    }),
    async (request) => bridgeCalls.call("offer", await inACall(request)),
  );

  app.post(
    PATH,
    route(["operator"], {
      summary: "Listen to its call, or take it over",
      params: ById,
      body: SeatRequest,
      response: { 201: SeatTicket },
    }),
    async (request, reply) => {
      const ticket = await bridgeCalls.call("sit", { ...(await inACall(request)), ...request.body });
      return reply.code(201).header("cache-control", "no-store").send(ticket);
    },
  );

  app.post(
    `${PATH}/:seat`,
    route(["operator"], {
      summary: "Stay in the call, leave it or end it",
      params: ById.extend({ seat: Id }),
      body: SeatStep,
      response: { 200: z.object({}) },
    }),
    async (request) => bridgeCalls.call("step", { ...(await inACall(request)), ...request.params, ...request.body }),
  );
};
