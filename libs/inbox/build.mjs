// Builds the page into `<outdir>/inbox`, from where the gateway serves it.
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const here = dirname(fileURLToPath(import.meta.url));
const folderOf = (name) =>
  createRequire(import.meta.url)
    .resolve.paths(name)
    .map((modules) => join(modules, name))
    .find(existsSync);
const FONT = "@fontsource-variable/inter";
const SHIPPED = { bundle: true, minify: true, target: ["chrome123", "firefox128", "safari17.5"], logLevel: "warning" };

export default async function buildInbox(dist) {
  const outdir = join(dist, "inbox");
  const { metafile } = await build({
    ...SHIPPED,
    entryPoints: [join(here, "src/main.tsx"), join(here, "src/styles/index.css")].map((path) => ({
      in: path,
      out: "app",
    })),
    outdir,
    splitting: true,
    chunkNames: "[name]-[hash]",
    metafile: true,
    format: "esm",
    external: ["*.woff2"],
  });
  // By itself, since not every browser lets a service worker import.
  await build({ ...SHIPPED, entryPoints: [join(here, "src/reach/service-worker.ts")], outdir });
  cpSync(join(here, "public"), outdir, { recursive: true });
  cpSync(join(folderOf(FONT), "files/inter-latin-wght-normal.woff2"), join(outdir, "inter.woff2"));

  // These ship inside the page, so their licences ship beside it.
  const bundled = Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const licences = [...new Set([...bundled, folderOf(FONT)])].sort().map(licenceIn);
  writeFileSync(join(outdir, "LICENSES.txt"), licences.join("\n\n"));
}

function licenceIn(folder) {
  const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((each) => /^licen[sc]e/i.test(each));
  return `${name}\n\n${file ? readFileSync(join(folder, file), "utf8") : license}`;
}
