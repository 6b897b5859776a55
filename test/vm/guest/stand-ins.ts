import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { natsServerFrom } from "../../../libs/cli/src/up/nats-binary.ts";
import { GO_BUILD } from "../../../libs/cli/src/up/nats-sources.ts";
import { findLiveKit, HOW_TO_GET_LIVEKIT } from "../../stack/livekit.ts";
import { ROOT } from "../../stack/processes.ts";
import { cached, host, say } from "./cache.ts";
import type { Image } from "./oci.ts";
import { conda, debian, go } from "./packages.ts";

// The guest reaches no registry, so each image that our files name is made here from the same program.
const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const { services } = parse(read("docker-compose.yml"), { merge: true });

const Env = ["PATH=/usr/local/bin:/usr/sbin:/usr/bin"];
const DOCKERFILE = read("deploy/Dockerfile");
export const [NODE, NODE_MAJOR] = /node:(\d+)\S*/.exec(DOCKERFILE);

export async function natsServer() {
  const { binary } = await natsServerFrom(GO_BUILD, say);
  assert.equal(services.nats.image, `nats:${GO_BUILD.version}-alpine`);
  return binary;
}

/** A tar file of `base` after `script` has run, with `$IMAGE` as its root. Its path changes when its content does. */
async function layer(name: string, base: string, script: string, ...inputs: unknown[]) {
  const dir = await cached(`image-${name}`, [base, script, inputs], async (dir) => {
    const IMAGE = join(dir, "root");
    await host("cp", ["-al", base, IMAGE]);
    await host("sh", ["-ec", `mkdir -p "$IMAGE/usr/local/bin"; ${script}`], { env: { IMAGE } });
    await pack(IMAGE, join(dir, "tar"));
    await host("rm", ["-r", IMAGE]);
  });
  return join(dir, "tar");
}

const pack = (root: string, tar: string) => host("tar", ["-cf", tar, "--owner=0", "--group=0", "-C", root, "."]);

/** One program beside BusyBox, as in an Alpine image. */
async function small(name: string, Entrypoint: string[], binary?: string): Promise<Image> {
  const script = `
    for applet in sh wget sleep; do ln -s busybox "$IMAGE/usr/bin/$applet"; done
    ${binary ? `cp "$(which '${binary}')" "$IMAGE/usr/local/bin/${Entrypoint[0]}"` : ""}`;
  const base = await debian("small", ["busybox"]);
  return { name, layers: [await layer(Entrypoint[0], base, script)], config: { Env, Entrypoint } };
}

export const pauseImage = () => small("pause:stand-in", ["sleep", "infinity"]);

export const natsImage = async () => small(services.nats.image, ["nats-server"], await natsServer());

export async function liveKitImage() {
  const binary = (await findLiveKit())?.binary;
  if (!binary) throw new Error(HOW_TO_GET_LIVEKIT);
  return small(services.livekit.image, ["livekit-server"], binary);
}

/** The makers' collector, with only the parts that our configuration names. */
export async function collectorImage() {
  const { image } = services["otel-collector"];
  const version = `v${image.split(":")[1]}`;
  const home = "go.opentelemetry.io/collector";
  const builder = await go("collector-builder", `${home}/cmd/builder@${version}`);
  const dir = await cached("collector", version, (dir) => {
    const part = (path: string) => [{ gomod: `${home}/${path} ${version}` }];
    const parts = { receivers: part("receiver/otlpreceiver"), exporters: part("exporter/debugexporter") };
    writeFileSync(join(dir, "parts.yaml"), JSON.stringify({ dist: { name: "otelcol", output_path: dir }, ...parts }));
    return host(builder, ["--config", join(dir, "parts.yaml")]);
  });
  return small(image, ["otelcol", "--config", "/etc/otelcol/config.yaml"], join(dir, "otelcol"));
}

async function nodeLayer(name: string, script: string) {
  const node = await conda("node", [`nodejs=${NODE_MAJOR}`]);
  const copy = `
    cp -a '${node}/bin/node' '${node}/bin/npm' '${node}/bin/npx' "$IMAGE/usr/local/bin"
    cp -a '${node}/lib' '${node}/include' "$IMAGE/usr/local"`;
  return layer(name, await debian("slim", ["dash", "coreutils", "findutils"]), `${copy}\n${script}`);
}

/** Its npm is offline, with a cache of what the Dockerfile installs. The cache leaves our image together with npm. */
export async function nodeImage(): Promise<Image> {
  const npm = "/usr/local/lib/node_modules/npm";
  const script = `
    mkdir -p "$IMAGE${npm}"
    printf 'cache=${npm}/cache\\noffline=true\\nupdate-notifier=false\\n' > "$IMAGE${npm}/npmrc"
    mkdir "$IMAGE/source"
    git ls-files 'package*.json' '*/package.json' | xargs cp --parents -t "$IMAGE/source"
    cd "$IMAGE/source"
    ${/^RUN (npm ci .*)/m.exec(DOCKERFILE)[1]} --cache "$IMAGE${npm}/cache"
    rm -r "$IMAGE/source"`;
  const empty = await cached("empty", [], async () => {});
  // The cache is a layer of its own, so that a new dependency does not send all of Node to the guest again.
  const layers = [await nodeLayer("node", ""), await layer("npm-cache", empty, script, read("package-lock.json"))];
  return { name: NODE, layers, config: { Env } };
}

/** What the Dockerfile's `build` stage makes, as a tar file in `dir`. */
export async function ownLayer(dir: string) {
  await host(process.execPath, ["scripts/image.mjs", join(dir, "root")]);
  await pack(join(dir, "root"), join(dir, "tar"));
  return join(dir, "tar");
}

/** What the Dockerfile makes, put together here in seconds where the guest takes minutes. */
export async function handraiseImage(name: string, dir: string): Promise<Image> {
  const runtime = await nodeLayer("runtime", 'rm -r "$IMAGE/usr/local/lib/node_modules" "$IMAGE/usr/local/include"');
  const own = await ownLayer(dir);
  const settings = [...DOCKERFILE.matchAll(/^ENV (.*)/gm)].flatMap(([, pairs]) => pairs.split(" "));
  const config = { Env: settings, Entrypoint: JSON.parse(/^ENTRYPOINT (.*)/m.exec(DOCKERFILE)[1]) };
  return { name, layers: [runtime, own], config };
}
