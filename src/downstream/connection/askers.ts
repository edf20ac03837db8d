/** Which of a legacy server's tools may ask a question in mid-call. */
export class Askers {
  readonly #known: Set<string>;
  /** For each question that could not be placed, the tools that were in flight. One of them asked it. */
  #suspects: Set<string>[] = [];

  constructor(
    known: Iterable<string>,
    private readonly onLearn: (known: string[]) => void,
  ) {
    this.#known = new Set(known);
  }

  mayAsk(key: string): boolean {
    return this.#known.has(key) || this.#suspects.some((suspects) => suspects.has(key));
  }

  /** A question came while these were in flight. Innocent tools are cleared once the asker is seen alone. */
  note(keys: Iterable<string>): void {
    const inFlight = new Set(keys);
    if (inFlight.size === 0 || [...inFlight].some((key) => this.#known.has(key))) return;
    if (inFlight.size > 1) {
      if (![...inFlight].every((key) => this.mayAsk(key))) this.#suspects.push(inFlight);
      return;
    }
    const [asker] = [...inFlight] as [string];
    this.#known.add(asker);
    this.#suspects = this.#suspects.filter((suspects) => !suspects.has(asker));
    this.onLearn([...this.#known]);
  }
}
