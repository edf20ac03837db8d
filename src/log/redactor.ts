/** Shorter values, such as `1` or `true`, would blank out innocent text. */
const SHORTEST_SECRET = 6;

/** Knows the process's secrets, and takes them out of any text that leaves it as a log or a status. */
export class Redactor {
  readonly #secrets = new Set<string>();
  /** Longest first, so that a secret inside another leaves no remains. */
  #ordered: string[] = [];

  constructor(private readonly parent?: Redactor) {}

  /** One that knows these too. */
  with(secrets: Iterable<string>): Redactor {
    const child = new Redactor(this);
    child.add(secrets);
    return child;
  }

  add(secrets: Iterable<string>): void {
    for (const secret of secrets) {
      const forms = [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret.toWellFormed())];
      // Output is redacted line by line, and a key file has many.
      for (const form of [...forms, ...secret.split(/\r?\n/)])
        if (form.length >= SHORTEST_SECRET) this.#secrets.add(form);
    }
    this.#ordered = [...this.#secrets].sort((a, b) => b.length - a.length);
  }

  redact(text: string): string {
    return this.#ordered.reduce(
      (clean, secret) => clean.replaceAll(secret, '[redacted]'),
      this.parent?.redact(text) ?? text,
    );
  }
}
