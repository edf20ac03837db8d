import type { Generated, Kysely } from 'kysely';

export const LAYERS = ['override', 'heuristic', 'semantic', 'classifier', 'perplexity', 'default_route'] as const;

/** Times are milliseconds since 1970. Column types are those that SQLite and PostgreSQL share. */
export interface Tables {
  migrations: { version: number; applied_at: number };

  /** One row for each call. It never holds arguments or results. */
  calls: CallKey & { at: number; latency_us: number; request_bytes: number; response_bytes: number };

  /** The sums of `calls` by hour, kept in the same transaction, so that a report need not read every row. */
  call_hours: CallKey & {
    hour: number;
    calls: number;
    latency_us: number;
    max_latency_us: number;
    request_bytes: number;
    response_bytes: number;
  };

  /**
   * The one row that says for which time the tables `*_days` hold whole sums. Those are made from the
   * records, as usage/ledgers.ts says. `epoch` goes up when a record comes late.
   */
  usage_rollup: { id: number; since: number; until: number; epoch: number };
  /** The name or URI under which each thing was first listed. */
  listed_names: { kind: string; server: string; wanted: string; original: string; name: string; listed_at: number };

  /** What was learned about a server, as JSON, for as long as it is launched the same way. */
  server_facts: { server: string; fingerprint: string; fact: string; value: string; updated_at: number };

  /** Each server's latest lines of output and changes of state. */
  server_journal: { id: Generated<number>; at: number; server: string; kind: 'output' | 'state'; text: string };

  /** One row for each request to the model router. `tier` is the one that answered, else the one decided on. */
  model_requests: ModelKey & {
    layer: (typeof LAYERS)[number];
    outcome: 'ok' | 'cached' | 'error' | 'cancelled';
    failovers: number;
    escalations: number;
    /** What the cloud would have charged more. `null` if no cloud price is known. */
    saved_usd: number | null;
  };

  /** One row for each call to a backend. */
  model_calls: ModelKey & {
    backend: string;
    purpose: 'answer' | 'classifier' | 'perplexity' | 'embeddings' | 'image' | 'probe';
    outcome: 'ok' | 'error' | 'cancelled';
    input_tokens: number;
    output_tokens: number;
    images: number;
    /** `null` if its price is unknown. */
    cost_usd: number | null;
  };

  /** What counts against budgets, reservations included. A period is a day or a month, by UTC. */
  spend: { scope: string; period: string; nanodollars: number };

  /** `sealed` is the request while it is queued, and afterwards its outcome. */
  deferred_requests: {
    id: string;
    config: string;
    caller: string;
    status: 'queued' | 'done' | 'failed';
    sealed: string;
    attempts: number;
    due_at: number;
    expires_at: number;
  };

  /** `run` is JSON. */
  checklists: { id: string; run: string; version: number; updated_at: number };

  /** `who` is a name in the run's crew, else the caller. */
  checklist_changes: {
    id: Generated<number>;
    checklist: string;
    at: number;
    caller: string;
    who: string;
    what: string;
  };

  /** `terms` holds the claims, as JSON. An SSH key's secret is its fingerprint, and an `applicant` is one that waits for approval. */
  credentials: {
    hash: string;
    kind: 'key' | 'consent' | 'code' | 'access' | 'refresh' | 'invitation' | 'applicant' | 'ssh' | 'ticket';
    name: string;
    terms: string;
    created_at: number;
    expires_at: number;
    spent_at: number;
  };

  /** `seen` is the definition that the server last offered, or empty if that was the approved one. */
  pins: { config: string; server: string; tool: string; approved: string; seen: string };

  applications: { name: string; sealed: string };
  /** On SQLite this and the next two stay empty, and the state folder has their files. An empty `sealed` is a removal. */
  secrets: { name: string; sealed: string; updated_at: number };
  files: { folder: string; path: string; data: Buffer; size: number; modified_at: number };
  /** `entry` is JSON. */
  audit: { id: Generated<number>; entry: string };
  documents: { name: string; value: string; updated_at: number };

  /** Each running gateway's report of itself, as JSON. */
  gateways: { id: string; host: string; pid: number; config: string; report: string; seen_at: number };
}

export interface CallKey {
  caller: string;
  /** Empty for a built-in tool. */
  server: string;
  method: string;
  /** The full name of the tool or prompt; empty for a resource, whose URI is an argument. */
  tool: string;
  outcome: string;
}

interface ModelKey {
  at: number;
  caller: string;
  /** The server that asked for sampling, else empty. */
  server: string;
  tier: string;
  latency_us: number;
}

export type Database = Kysely<Tables>;
