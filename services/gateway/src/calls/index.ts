import { CallOffer, Id, SeatRequest, SeatStep, SeatTicket } from "@handraise/contracts";
import { z } from "zod";
import { Scoped } from "../access/guard.ts";
import type { Api } from "../gateway.ts";
import { refusals } from "../http/openapi.ts";

const PATH = "/v1/interventions/:id/call";
const OnOne = z.object({ id: Id });

/** Listening to a question's call, and taking it over. A bridge decides who may. */
export const calls: Api =
  () =>
  (app, { bus: { bridgeCalls } }) => {
    app.get(
      PATH,
      {
        config: { roles: ["operator"] },
        schema: {
          summary: "Whether you can join its call, and who has",
          params: OnOne,
          querystring: Scoped,
          response: { 200: CallOffer, ...refusals },
        },
      },
      ({ origin, params }) => bridgeCalls.call("offer", { ...origin, ...params }),
    );

    app.post(
      PATH,
      {
        config: { roles: ["operator"] },
        schema: {
          summary: "Listen to its call, or take it over",
          params: OnOne,
          querystring: Scoped,
          body: SeatRequest,
          response: { 201: SeatTicket, ...refusals },
        },
      },
      async ({ origin, params, body }, reply) => {
        const ticket = await bridgeCalls.call("sit", { ...origin, ...params, ...body });
        return reply.code(201).header("cache-control", "no-store").send(ticket);
      },
    );

    app.post(
      `${PATH}/:seat`,
      {
        config: { roles: ["operator"] },
        schema: {
          summary: "Stay in the call, leave it or end it",
          params: OnOne.extend({ seat: Id }),
          querystring: Scoped,
          body: SeatStep,
          response: { 200: z.object({}), ...refusals },
        },
      },
      ({ origin, params, body }) => bridgeCalls.call("step", { ...origin, ...params, ...body }),
    );
  };
