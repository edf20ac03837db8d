export type KeyPath = readonly (string | number)[];

export interface Position {
  line: number;
  column: number;
}

export interface Problem extends Partial<Position> {
  /** An error stops the file from being used; a warning does not. */
  severity: 'error' | 'warning';
  file: string;
  key?: string;
  message: string;
}

/** A configuration that cannot be used, with everything that is wrong with it. */
export class ConfigError extends Error {
  constructor(readonly problems: readonly Problem[]) {
    super(problems.map(formatProblem).join('\n'));
  }
}

/** A flag or an argument that cannot be used. */
export class UsageError extends Error {}

/** Collects one file's problems, so that the user sees them all at once. */
export class Problems {
  readonly #found: Problem[] = [];

  constructor(
    private readonly file: string,
    private readonly locate: (path: KeyPath) => Position | undefined,
  ) {}

  get all(): Problem[] {
    return this.#found.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0) || (a.column ?? 0) - (b.column ?? 0));
  }

  error(path: KeyPath, message: string): void {
    this.#add('error', path, message);
  }

  warn(path: KeyPath, message: string): void {
    this.#add('warning', path, message);
  }

  #add(severity: Problem['severity'], path: KeyPath, message: string): void {
    const key = path
      .map((step, index) => (typeof step === 'number' ? `[${step}]` : index ? `.${step}` : step))
      .join('');
    this.#found.push({ severity, file: this.file, ...this.locate(path), ...(key && { key }), message });
  }
}

export function fileError(file: string, message: string, position?: Position): ConfigError {
  return new ConfigError([{ severity: 'error', file, ...position, message }]);
}

export function formatProblem({ file, line, column, severity, key, message }: Problem): string {
  const where = line === undefined ? file : `${file}:${line}:${column ?? 1}`;
  return `${where}: ${severity}: ${key ? `${key}: ` : ''}${message}`;
}

export function positionAt(text: string, offset: number): Position {
  let line = 1;
  let lineStart = 0;
  for (let end; (end = text.indexOf('\n', lineStart)) >= 0 && end < offset; lineStart = end + 1) line++;
  return { line, column: offset - lineStart + 1 };
}

/** Text copied from a web page often has one, which looks like a space and which YAML takes for a letter. */
export function noBreakSpaceHint(value: unknown): string {
  return typeof value === 'string' && value.includes('\u00a0') ? ' It has a no-break space: type a plain one.' : '';
}
