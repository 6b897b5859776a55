import { createReadStream } from "node:fs";
import { join } from "node:path";
import { freePort, type Process, Scope } from "../../stack/processes.ts";
import { host } from "./cache.ts";
import { system } from "./disks.ts";

// With every program always at the same address, QEMU translates its code once and not for each process.
const KERNEL_OPTIONS =
  "console=ttyS0 quiet root=/dev/nvme0n1 rootwait rw init=/init panic=-1 net.ifnames=0 " +
  "norandmaps nokaslr mitigations=off init_on_alloc=0 cryptomgr.notests nowatchdog tsc=reliable no_timer_check";

// One instruction is one nanosecond. By the real time, probes, timeouts and polling would leave room for nothing else.
const OWN_TIME = ["-accel", "tcg,thread=single", "-icount", "shift=0"];
/** LiveKit takes a token for ten minutes and a bridge uses it for five, so the date may not fall further behind. */
const CATCH_UP_MS = 240_000;

/** The guest's own address, which only it and its containers can use. */
export const GUEST = "10.0.2.15";

/** A Debian guest under software emulation. It can reach nothing but the ports that the test hands it. */
export class Guest extends Scope {
  #qemu!: Process;
  #ssh!: string[];

  /**
   * `disk` becomes its /var/lib. What it writes elsewhere is thrown away.
   * With `ownTime`, its clock slows down while it is busy, so that to its programs it is a machine of usual speed.
   */
  static async boot(disk: string, { memory = "6G", ownTime = false } = {}) {
    const guest = new Guest();
    try {
      await guest.#boot(disk, memory, ownTime);
      const timer = ownTime ? setInterval(() => guest.setDate().catch(() => {}), CATCH_UP_MS) : undefined;
      guest.defer(() => clearInterval(timer));
      return guest;
    } catch (error) {
      await guest.close();
      throw error;
    }
  }

  async #boot(disk: string, memory: string, ownTime: boolean) {
    const [files, port, scratch] = [await system(), await freePort(), this.tempDir()];
    this.#qemu = this.spawn(
      "qemu-system-x86_64",
      [
        ownTime ? OWN_TIME : ["-accel", "tcg,thread=multi"],
        ["-machine", "q35", "-cpu", "Nehalem", "-m", memory],
        ["-nodefaults", "-no-reboot", "-display", "none", "-serial", "stdio"],
        ["-kernel", join(files, "kernel"), "-append", KERNEL_OPTIONS],
        ["-device", "virtio-rng-pci"],
        ["-drive", `id=root,file=${join(files, "disk")},format=raw,if=none,snapshot=on`],
        // What the guest has handed to its disk outlives QEMU in this machine's cache, so no sync is passed on.
        ["-drive", `id=state,file=${disk},format=raw,if=none,cache=unsafe`],
        // The kernel has NVMe built in, and so boots with no initial RAM disk.
        ["-device", "nvme,drive=root,serial=root", "-device", "virtio-blk-pci,drive=state"],
        ["-netdev", `user,id=net,restrict=on,ipv6=off,hostfwd=tcp:127.0.0.1:${port}-:22`],
        ["-device", "virtio-net-pci,netdev=net,romfile="],
      ].flat(),
    );
    await this.#qemu.printed(/the guest is up/);
    const options = {
      IdentityFile: join(files, "key"),
      IdentityAgent: "none",
      UserKnownHostsFile: join(scratch, "hosts"),
      StrictHostKeyChecking: "accept-new",
      KexAlgorithms: "curve25519-sha256",
      ControlPath: join(scratch, "ssh"),
      BatchMode: "yes",
      LogLevel: "error",
      Port: port,
    };
    this.#ssh = [
      "-F",
      "none",
      ...Object.entries(options).map(([name, value]) => `-o${name}=${value}`),
      "root@127.0.0.1",
    ];
    await this.spawn("ssh", ["-M", ...this.#ssh, "echo in; exec sleep infinity"]).printed(/^in$/m);
  }

  start(script: string, input?: string) {
    return this.spawn("ssh", [...this.#ssh, `export PATH=/usr/local/bin:/usr/sbin:/usr/bin; set -e; ${script}`], {
      input,
    });
  }

  /** Runs a script to its end, and gives what it printed. */
  sh(script: string, input = "") {
    return succeeded(script, this.start(script, input));
  }

  /** Runs a script with a file of this machine as its input. */
  feed(file: string, script: string) {
    const started = this.start(script);
    createReadStream(file)
      .pipe(started.child.stdin)
      .on("error", () => {});
    return succeeded(script, started);
  }

  write(path: string, content: string | object) {
    const text = typeof content === "string" ? content : JSON.stringify(content);
    return this.sh(`mkdir -p $(dirname ${path}); cat > ${path}`, text);
  }

  /** Gives it this machine's date. */
  setDate() {
    return this.sh(`date -s @${Math.ceil(Date.now() / 1000)}`);
  }

  /** Makes an address in the guest answer on this machine's loopback, and gives that address. */
  async reach(address: string, port?: number) {
    const local = `127.0.0.1:${port ?? (await freePort())}`;
    await host("ssh", ["-O", "forward", "-L", `${local}:${address}`, ...this.#ssh]);
    return local;
  }

  /** Makes a port on this machine's loopback answer in the guest: on its loopback, and to containers at `GUEST`. */
  offer(port: number) {
    return host("ssh", ["-O", "forward", "-R", `0.0.0.0:${port}:127.0.0.1:${port}`, ...this.#ssh]);
  }

  /** All that the guest's kernel has not yet written to the disk is gone. */
  cutPower() {
    return this.#qemu?.kill("SIGKILL");
  }

  // A script's output stays open for as long as the guest runs, so the guest ends first.
  override async close() {
    await this.cutPower();
    await super.close();
  }
}

async function succeeded(script: string, started: Process) {
  const { code, stdout } = await started.result();
  if (code !== 0) throw new Error(`In the guest, "${script}" exited with ${code}:\n${started.output.slice(-6000)}`);
  return stdout.trim();
}
