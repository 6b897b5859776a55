// Loaded into each service. On SIGUSR2 its clock is off by the milliseconds in a file that is named for the process.
const { readFileSync } = require("node:fs");

const { now } = Date;
let offset = 0;
process.on("SIGUSR2", () => {
  offset = Number(readFileSync(`${process.env.SKEWS}/${process.pid}`, "utf8"));
});
Date.now = () => now() + offset;
globalThis.Date = new Proxy(Date, {
  construct: (real, given, target) => Reflect.construct(real, given.length > 0 ? given : [real.now()], target),
});
