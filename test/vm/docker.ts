import { basename, dirname, join } from "node:path";
import { host, say } from "./guest/cache.ts";
import type { Guest } from "./guest/guest.ts";
import type { Image } from "./guest/oci.ts";
import { NODE, nodeImage, ownLayer } from "./guest/stand-ins.ts";

export const SOURCE = "/tmp/source";

/** Starts the engine with no containers. */
export async function startDocker(guest: Guest) {
  await guest.start("rm -rf /var/lib/docker/containers /var/lib/docker/volumes; exec dockerd").printed(/API listen/);
}

/** Gives the engine a stand-in, unless it has it. */
export async function provide(guest: Guest, { name, layers, config }: Image) {
  const present = (await guest.sh("docker images --format '{{.Repository}}:{{.Tag}}'")).split("\n");
  let below = "";
  for (const tar of layers) {
    const tag = `${below ? `${below}-` : "stand-in:"}${basename(dirname(tar))}`;
    const entry = JSON.stringify(config.Entrypoint ?? []);
    const first = `docker import -c 'ENV ${config.Env}' -c 'ENTRYPOINT ${entry}' - ${tag}`;
    const next = `cd $(mktemp -d); cat > tar; printf 'FROM ${below}\\nADD tar /' | docker build -t ${tag} -f - .`;
    if (!present.includes(tag)) {
      say(`importing ${tag} for ${name}`);
      await guest.feed(tar, below ? next : first);
    }
    below = tag;
  }
  await guest.sh(`docker tag ${below} ${name}`);
}

/** For what installs nothing, and so can do with a stand-in whose npm cache is out of date. */
export async function provideNode(guest: Guest) {
  if (!(await guest.sh(`docker images --quiet ${NODE}`))) await provide(guest, await nodeImage());
}

/** Copies the working tree to `SOURCE`. */
export async function copySource(guest: Guest) {
  const tar = join(guest.tempDir(), "source.tar");
  await host("sh", ["-c", 'git ls-files -zco --exclude-standard | tar -cf "$0" --null --ignore-failed-read -T -', tar]);
  await guest.feed(tar, `mkdir ${SOURCE}; tar -xC ${SOURCE}`);
}

const BUILD = `cd ${SOURCE}; docker build -f deploy/Dockerfile -t handraise`;

/** The Dockerfile with its `build` stage run on this machine, since `npm ci` takes many minutes in the guest. */
export async function buildQuickly(guest: Guest) {
  await provideNode(guest);
  await guest.feed(await ownLayer(guest.tempDir()), "mkdir -p /tmp/built/image; tar -xC /tmp/built/image");
  say("docker build, from a bundle that was made outside");
  await guest.sh(`${BUILD} --build-context build=/tmp/built .`);
}

export async function image(guest: Guest) {
  const base = await nodeImage();
  await Promise.all([startDocker(guest), copySource(guest)]);
  await provide(guest, base);
  say("docker build");
  await guest.sh(`${BUILD} .`);
  const run = "docker run --rm --read-only --network none";
  const megabytes = async (script: string) => `${(Number.parseInt(await guest.sh(script), 10) / 1e6).toFixed(0)} MB`;
  const sizeOf = (name: string) => megabytes(`docker inspect --format '{{.Size}}' ${name}`);
  const own = await megabytes(`${run} --entrypoint du handraise -sb /opt/handraise`);
  const node = await guest.sh(`${run} --entrypoint node handraise --version`);
  say(`handraise ${await guest.sh(`${run} handraise --version`)} runs on Node ${node}`);
  say(`the image has ${await sizeOf("handraise")}, of which ${own} are handraise's`);
  say(`the stand-in for ${base.name} has ${await sizeOf(base.name)}, with npm's cache`);
}
