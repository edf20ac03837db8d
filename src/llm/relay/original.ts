import { isRecord, type RawObject } from '../../protocol/raw-object.js';
import type { Source } from './body-bytes.js';

/** The formats that both a client and a backend may speak. */
export type WireFormat = 'anthropic' | 'chat' | 'responses';

export type Json = Record<string, unknown>;

/** A request as its client sent it, for a backend that speaks the same format. */
export interface Original {
  format: WireFormat;
  body: RawObject;
  source: Source;
  /** The same body, parsed. */
  value: Json;
  /** Only those that may reach a backend. */
  headers: Record<string, string>;
  /** Whether the address had Anthropic's `?beta=true`. */
  beta: boolean;
  byAdmin: boolean;
  streams: boolean;
  wantsJson: boolean;
  gaps: Gap[];
}

/** Something in a request that the other formats have no place for. */
export interface Gap {
  what: string;
  /** Whether a translation would be wrong without it, and not merely poorer. */
  essential: boolean;
}

/** A backend's reply as it came. */
export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

/** For JSON of any shape: the objects in the value, if it is a list. */
export function recordsIn(value: unknown): Json[] {
  return Array.isArray(value) ? value.filter(isRecord) : [];
}

export function stringOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
