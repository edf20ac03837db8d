/** What a sandbox's thread is started with. */
export interface Job {
  code: string;
  /** In bytes. */
  memory: number;
  /** In characters, for the result and the log together. */
  output: number;
}

export type FromSandbox =
  | { kind: 'ready' }
  | { kind: 'call'; id: number; name: string; input: string }
  /** It has taken this many characters of results from its queue. */
  | { kind: 'read'; length: number }
  | { kind: 'log'; lines: string[] }
  /** `text` is JSON if it is `ok`, else the error. */
  | { kind: 'end'; ok: boolean; text: string }
  | { kind: 'full' };

/** The outcome of a call, likewise. */
export interface ToSandbox {
  id: number;
  ok: boolean;
  text: string;
}
