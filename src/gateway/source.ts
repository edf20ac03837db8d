import type { ToolMode } from '../config/routing-schema.js';
import type { Listeners, Undo } from '../lifetime/listeners.js';
import type { Redactor } from '../log/redactor.js';
import type { LogLevel } from '../protocol/log-level.js';
import type { RawObject } from '../protocol/raw-object.js';
import type { ListFamily } from '../protocol/revisions.js';
import type { Caller, RoutedCall, Session, Requester } from './call.js';
import type { Catalog } from './catalog.js';

/**
 * Why a catalog is wanted, which decides how long it is worth waiting for: briefly for a
 * handshake, longer for a list, and for as long as the server may take when a call names it.
 */
export type Need = 'greeting' | ListFamily | 'call';

export type Topic = { kind: 'resource' | 'task'; id: string };

/** A notification that belongs to no call. */
export interface Broadcast {
  method: string;
  params: RawObject;
  /** Whom it may concern, where that is known. */
  audience?: { caller: Caller; session?: Session | undefined } | undefined;
  /** Narrows the audience, where the notification may be about another caller's call. */
  mayOverhear?: (caller: Caller) => boolean;
}

export interface SourceEvents {
  /** `first` marks a catalog that came in time for every list that could have wanted it. */
  changed: Listeners<{ families: readonly ListFamily[]; first: boolean }>;
  broadcast: Listeners<Broadcast>;
}

export interface ToolTraits {
  /** The tool modes that offer it. Default: all of them. */
  modes?: readonly ToolMode[];
  /** It stands for the calls that it makes, so only those count against the caller's rate. */
  isProxy?: boolean;
  /** Its result is made of other tools' results, so it can be as large as theirs. */
  relaysResults?: boolean;
}

/** The server name of built-in tools, in usage records and in the REST API. No configured server can have it. */
export const BUILT_IN = '';

/** Something that has a catalog and handles requests: a downstream server, or a set of built-in tools. */
export interface Source {
  /** `BUILT_IN` for built-in tools. */
  readonly name: string;
  readonly prefix: string;
  /** It is Trunkline's own, and not a server. */
  readonly isBuiltIn?: true;
  /**
   * Who may use a built-in source. By default a group or a restricted key must match its tools' names. With `everyone`,
   * all have them. With `models`, a restricted key has them if it may use models, whatever names it was given.
   */
  readonly access?: 'everyone' | 'models' | undefined;
  /** Marks those of our own tools that call other tools: the wrappers, and the tools of the search and code modes. */
  readonly role?: 'wrappers' | 'modes' | undefined;
  /** Registered by an application, and so last in line for a URI that the owner's servers could have. */
  readonly isGuest?: boolean;
  /** URIs that begin so are this source's, though it does not list them. */
  readonly uriPrefix?: string;
  /** Absent until it is first known. */
  readonly catalog: Catalog | undefined;
  readonly events?: SourceEvents;
  /** Knows the secrets that only this source has. */
  readonly redactor?: Redactor;
  /** We word its tools' errors, as for an OpenAPI document, so they may name what only an admin may learn. */
  readonly hasOurErrors?: boolean;

  /** For a built-in tool that calls other tools, or is offered in some tool modes alone. */
  traitsOf?(tool: string): ToolTraits | undefined;
  /** Brings `catalog` up to date, or gives nothing if it is. It rejects only for a `call`, with the reason. */
  sync?(need: Need): Promise<void> | undefined;
  handle(call: RoutedCall): Promise<RawObject>;
  /** `listener` gets the parameters of each update. */
  watch?(topic: Topic, requester: Requester, listener: (params: RawObject) => void): Promise<Undo>;
  /** Holds until the session ends or asks for another level. */
  setLogLevel?(requester: Requester, level: LogLevel): Promise<void>;
  /** A client's notification that belongs to no call. */
  tell?(requester: Requester, method: string, params: RawObject): void;
}

export function fullName(prefix: string, name: string): string {
  return prefix === '' ? name : `${prefix}__${name}`;
}
