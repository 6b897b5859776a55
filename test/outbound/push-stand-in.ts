import { createECDH, randomBytes, randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import ece from "http_ece";
import { importJWK, jwtVerify } from "jose";
import type { Scope } from "../stack/processes.ts";

/** A push service as RFC 8030 and RFC 8292 describe it, and the browsers behind it, which decrypt by RFC 8291. */
export async function startPushService(scope: Scope) {
  const devices = new Map();

  async function take(device, headers, body) {
    const [, token, key] = /^vapid t=(.+), k=(.+)$/.exec(headers.authorization);
    if (key !== device.serverKey) return 403;
    const point = Buffer.from(key, "base64url");
    const [x, y] = [point.subarray(1, 33), point.subarray(33)].map((half) => half.toString("base64url"));
    const verifier = await importJWK({ kty: "EC", crv: "P-256", x, y }, "ES256");
    await jwtVerify(token, verifier, { audience: url, requiredClaims: ["sub", "exp"] });
    if (body.length > 4096) return 413;
    if (!headers.ttl || headers["content-encoding"] !== "aes128gcm") return 400;
    const plain = ece.decrypt(body, { version: "aes128gcm", privateKey: device.curve, authSecret: device.keys.auth });
    device.got.push(JSON.parse(plain));
    return 201;
  }

  const server = createServer(async (request, response) => {
    const device = devices.get(request.url);
    const body = await buffer(request);
    device.calls++;
    response.writeHead(device.answers ?? (await take(device, request.headers, body).catch(() => 401))).end();
  });
  const url = `http://127.0.0.1:${await scope.listen(server)}`;

  return {
    url,
    /** Set a device's `answers` to have every push to it refused with that status. */
    subscribe(serverKey: string) {
      const curve = createECDH("prime256v1");
      const keys = { p256dh: curve.generateKeys("base64url"), auth: randomBytes(16).toString("base64url") };
      const path = `/${randomUUID()}`;
      const device = { endpoint: url + path, keys, curve, serverKey, got: [], calls: 0, answers: undefined };
      devices.set(path, device);
      return device;
    },
  };
}
