const EARLIER = {
  succeeded: "Earlier in this call, the same request was approved and carried out.",
  denied: "Earlier in this call, the same request was denied.",
};

export type Decision = keyof typeof EARLIER;

/** What one call has asked for, by digest. Callers repeat themselves, and models then call the tool again. */
export class Repeats {
  readonly #underWay = new Map<string, object>();
  readonly #earlier = new Map<string, Decision>();

  isUnderWay(digest: string): boolean {
    return this.#underWay.has(digest);
  }

  /** The operation is under way until the result is first called. */
  begin(digest: string): () => void {
    const attempt = {};
    this.#underWay.set(digest, attempt);
    return () => void (this.#underWay.get(digest) === attempt && this.#underWay.delete(digest));
  }

  decided(digest: string, how: Decision): void {
    // That it has run stays true, whatever is decided later.
    if (this.#earlier.get(digest) !== "succeeded") this.#earlier.set(digest, how);
  }

  /** For the reviewer of a second request, and for a model that makes one too soon. */
  earlier(digest: string): string | undefined {
    const how = this.#earlier.get(digest);
    return how && EARLIER[how];
  }
}
