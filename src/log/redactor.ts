/** Shorter values, such as `1` or `true`, would blank out innocent text. */
const SHORTEST_SECRET = 6;
const REDACTED = '[redacted]';
/** A key or a token, as opposed to a URL, a path or a phrase, whose beginning innocent text may share. */
const TOKEN = /^(?=.*\d)[\w+=-][\w+=/.~-]{19,}$/;
/** This much of a token's beginning or end is taken for the token. */
const SHORTEST_PART = 12;
/** How far past a cut a secret is looked for. */
const LONGEST_SECRET = 16 * 1024;

const everyRedactor = new Set<WeakRef<Redactor>>();
const collected = new FinalizationRegistry<WeakRef<Redactor>>((reference) => everyRedactor.delete(reference));

/** Knows the process's secrets, and takes them out of any text that leaves it as a log, a status or an error. */
export class Redactor {
  readonly #secrets = new Set<string>();
  /** Longest first, so that a secret inside another leaves no remains. */
  #ordered: string[] = [];
  #tokens: string[] = [];

  constructor(private readonly parent?: Redactor) {
    const reference = new WeakRef(this);
    everyRedactor.add(reference);
    collected.register(this, reference);
  }

  /**
   * The beginning of a text that came from elsewhere. It is redacted before it is cut, since half
   * of a secret would not be found later. Cut every such text with this, and never with `slice`.
   */
  static excerpt(text: string, length: number): string {
    if (text.length <= length) return text;
    const clean = Redactor.#beforeCut(text.slice(0, length + LONGEST_SECRET), () => length);
    return clean.slice(0, length).toWellFormed();
  }

  /** As `excerpt`, for the end of a text. */
  static ending(text: string, length: number): string {
    if (text.length <= length) return text;
    const clean = Redactor.#beforeCut(text.slice(-length - LONGEST_SECRET), (each) => each.length - length);
    return clean.slice(-length).toWellFormed();
  }

  /** For a text that no one redactor is in charge of. */
  static redactAll(text: string): string {
    return [...everyRedactor].reduce((clean, reference) => reference.deref()?.redact(clean) ?? clean, text);
  }

  static #beforeCut(text: string, cutIn: (text: string) => number): string {
    const redactors = [...everyRedactor].flatMap((reference) => reference.deref() ?? []);
    let clean = text;
    for (const redactor of redactors) if (!redactor.parent) clean = redactor.redact(clean);
    // An application chooses its own secrets, so they blank no other text unless the cut would split one.
    for (const redactor of redactors)
      if (redactor.parent && redactor.#spans(clean, cutIn(clean))) clean = redactor.redact(clean);
    return clean;
  }

  /** One that knows these too. */
  with(secrets: Iterable<string>): Redactor {
    const child = new Redactor(this);
    child.add(secrets);
    return child;
  }

  add(secrets: Iterable<string>): void {
    for (const secret of secrets) {
      const inJson = JSON.stringify(secret).slice(1, -1);
      // Some JSON writers, such as PHP's, escape a slash too.
      const forms = [secret, inJson, inJson.replaceAll('/', '\\/'), encodeURIComponent(secret.toWellFormed())];
      // Output is redacted line by line, and a key file has many.
      for (const form of [...forms, ...secret.split(/\r?\n/)])
        if (form.length >= SHORTEST_SECRET) this.#secrets.add(form);
    }
    this.#ordered = [...this.#secrets].sort((a, b) => b.length - a.length);
    this.#tokens = this.#ordered.filter((secret) => TOKEN.test(secret));
  }

  redact(text: string): string {
    let clean = this.parent?.redact(text) ?? text;
    for (const secret of this.#ordered) clean = clean.replaceAll(secret, REDACTED);
    // A server may itself have shortened the token that it quotes.
    for (const token of this.#tokens) clean = withoutEnd(withoutBeginning(clean, token), token);
    return clean;
  }

  #spans(text: string, cut: number): boolean {
    return this.#ordered.some((secret) => {
      const start = text.indexOf(secret, cut - secret.length + 1);
      return start >= 0 && start < cut;
    });
  }
}

function withoutBeginning(text: string, token: string): string {
  const [first = '', ...rests] = text.split(token.slice(0, SHORTEST_PART));
  const cleaned = rests.map((rest) => {
    let same = 0;
    while (same < rest.length && rest[same] === token[SHORTEST_PART + same]) same++;
    return rest.slice(same);
  });
  return [first, ...cleaned].join(REDACTED);
}

function withoutEnd(text: string, token: string): string {
  const pieces = text.split(token.slice(-SHORTEST_PART));
  const last = pieces.pop();
  const cleaned = pieces.map((piece) => {
    let same = 0;
    while (same < piece.length && piece.at(-1 - same) === token.at(-1 - SHORTEST_PART - same)) same++;
    return piece.slice(0, piece.length - same);
  });
  return [...cleaned, last].join(REDACTED);
}
