import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { missing, ownScope } from "../stack/vitest.ts";
import { ALERTS, HOW_TO_GET_PROMETHEUS, promtool, rules } from "./prometheus.ts";

const HERE = '{job="h",instance="a"}';
const CONNECTED = { [`handraise_nats_connected${HERE}`]: "1x30" };
const failing = (name) => (errors) => ({ [`${name}{status="200"}`]: "0+100x30", [`${name}{status="503"}`]: errors });
const WRITES = "handraise_http_write_duration_seconds_bucket";
const one = (series) => (values) => ({ [series]: values });

/** For each alert: its series, one value a minute, when all is well and when it must fire. */
const CASES = {
  HandraiseNoInterventionService: [one("handraise_interventions_open"), "0x30", "0x5"],
  HandraiseNoGateway: [one("handraise_held_connections"), "0x30", "0x5"],
  HandraiseProcessDown: [
    (up) => ({ [`handraise_nats_connected${HERE}`]: "1x5", [`up${HERE}`]: up, 'up{job="other"}': "0x30" }),
    "1x30",
    "1x5 0x25",
  ],
  HandraiseRestarting: [
    (starts) => ({ ...CONNECTED, [`process_start_time_seconds${HERE}`]: starts }),
    "1x25 2x5",
    "1+1x30",
  ],
  HandraiseNatsDisconnected: [one("handraise_nats_connected"), "1x29 0", "1x20 0x10"],
  HandraiseRequestsFailing: [failing("handraise_http_requests_total"), "0+1x30", "0+10x30"],
  HandraiseCommandsFailing: [failing("handraise_commands_total"), "0+1x30", "0+10x30"],
  HandraiseStoreFilling: [one("handraise_store_fullness"), "0.5x30", "0.9x30"],
  HandraiseSlowWrites: [
    (quick) => ({
      [`${WRITES}{le="1"}`]: quick,
      [`${WRITES}{le="10"}`]: "0+100x30",
      [`${WRITES}{le="+Inf"}`]: "0+100x30",
    }),
    "0+99x30",
    "0+50x30",
  ],
  HandraiseQuestionUnanswered: [one("handraise_oldest_open_age_seconds"), "0+60x30", "86000+60x30"],
  HandraiseResumeUndelivered: [one("handraise_oldest_undelivered_age_seconds"), "5x30", "0+60x30"],
  HandraiseNotificationLost: [one('handraise_outbound_attempts_total{result="given_up"}'), "0x30", "0x20 1x10"],
  HandraiseLiveKitUnreachable: [one("handraise_livekit_reachable"), "1x30", "1x20 0x10"],
  HandraiseVoiceWorkerDown: [
    (status) => ({ [`handraise_voice_worker_up{status="${status}"}`]: "0x30" }),
    "paused",
    "failed",
  ],
  HandraiseCallsMissed: [one("handraise_voice_missed_calls_total"), "3x30", "3x25 4x5"],
};

test.skipIf(missing(promtool, HOW_TO_GET_PROMETHEUS))("each alert fires on its trouble, and not without", () => {
  expect(promtool(["check", "rules", "--lint-fatal", ALERTS])).toContain("SUCCESS");
  const tests = rules.flatMap(({ alert }) => {
    const [seriesFor, ...states] = CASES[alert];
    return states.map((state, firing) => ({
      interval: "1m",
      input_series: Object.entries(seriesFor(state)).map(([series, values]) => ({ series, values })),
      promql_expr_test: [
        {
          expr: `count(ALERTS{alertname="${alert}",alertstate="firing"}) or vector(0)`,
          eval_time: "30m",
          exp_samples: [{ labels: "{}", value: firing }],
        },
      ],
    }));
  });
  const file = join(ownScope().tempDir(), "cases.json");
  writeFileSync(file, JSON.stringify({ rule_files: [ALERTS], tests }));
  expect(promtool(["test", "rules", file])).toContain("SUCCESS");
});

test("the manual lists every alert", () => {
  const manual = readFileSync(new URL("../../docs/reference/metrics.md", import.meta.url), "utf8");
  for (const { alert } of rules) expect(manual).toContain(`\`${alert}\``);
});
