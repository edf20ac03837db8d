import type { Generated, Kysely } from 'kysely';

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

  /** The name or URI under which each thing was first listed. */
  listed_names: { kind: string; server: string; wanted: string; original: string; name: string; listed_at: number };

  /** What was learned about a server, as JSON, for as long as it is launched the same way. */
  server_facts: { server: string; fingerprint: string; fact: string; value: string; updated_at: number };

  /** Each server's latest lines of output and changes of state. */
  server_journal: { id: Generated<number>; at: number; server: string; kind: 'output' | 'state'; text: string };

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

export type Database = Kysely<Tables>;
