import { HandraiseError, redactText, tooLarge } from "@handraise/contracts";
import type { Logger } from "@handraise/runtime";
import type { FastifyReply, FastifyRequest } from "fastify";

export function refusalFor(error: unknown): HandraiseError {
  if (error instanceof HandraiseError) return error;
  const { statusCode = 500, code, message } = error as { statusCode?: number; code?: string; message: string };
  if (statusCode === 413) return tooLarge();
  // Fastify's own words for these two quote the URL, which may hold a token.
  if (code === "FST_ERR_BAD_URL") return new HandraiseError("invalid_request", "The path is not validly encoded.");
  if (statusCode === 414) return new HandraiseError("invalid_request", "An id in the path is too long.");
  if (statusCode < 500) return new HandraiseError("invalid_request", redactText(message));
  return new HandraiseError("internal", "The request failed. The gateway's log has the cause.");
}

/** The one place where an error becomes an answer. An outside API may give the body another shape. */
export function errorHandler(log: Logger, bodyOf: (refusal: HandraiseError) => unknown = ({ body }) => body) {
  return (error: unknown, request: FastifyRequest, reply: FastifyReply): void => {
    const refusal = refusalFor(error);
    if (refusal.code === "internal") log.error({ err: error, route: request.routeOptions.url }, "a request failed");
    if (refusal.code === "unavailable" || refusal.code === "rate_limited") {
      reply.header("retry-after", String(Math.ceil(Number(refusal.details.retryAfterMs ?? 1000) / 1000)));
    }
    if (refusal.code === "unauthorized") reply.header("www-authenticate", "Bearer");
    reply.code(refusal.status).send(bodyOf(refusal));
  };
}
