import type { Address, ChannelName, Intervention, NewAddress } from "@handraise/contracts";
import type { Env } from "@handraise/runtime";
import type { Bus } from "../../../uses.ts";
import type { Digest } from "./digest.ts";

/** Thrown by a channel when an address has ceased to exist, which removes it. */
export class Gone extends Error {}

/** An earlier message whose questions have changed. */
export interface Amendment<Sent> {
  /** What `announce` gave for it. */
  sent: Sent;
  digest: Digest;
  /** Those that have just ended, but for what this person decided. */
  ended: Intervention[];
}

/** One way to reach a person. What it sends may be repeated after a crash, and it throws a `DeliveryFailure`. */
export interface Channel<Sent = unknown> {
  name: ChannelName;
  /** The least time between two messages to one address, as a multiple of HANDRAISE_NOTIFY_GATHER_MS. */
  pause: number;
  /** Set if a message takes the place of the one before, and so tells of all that waits. */
  replaces?: true;
  /** What a client must know in order to add an address. */
  offer?(bus: Bus): Promise<{ publicKey: string }>;
  /** Why this cannot be an address, if that is so. */
  faultIn(address: NewAddress): string | undefined;
  /** For addresses that people type, which could be anybody's. */
  sendCode?(to: Address, text: string, bus: Bus): Promise<unknown>;
  /** `id` is the same if the same news is sent again. */
  announce(to: Address, digest: Digest, bus: Bus, id: string): Promise<Sent>;
  amend(to: Address, amendments: Amendment<Sent>[], bus: Bus): Promise<void>;
}

/** Reads a channel's settings, and gives nothing if they do not switch it on. */
export type ChannelSetup = (env: Env) => Channel | undefined;
