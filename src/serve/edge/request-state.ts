import { createHash } from 'node:crypto';
import type { Requester } from '../../gateway/call.js';
import { NODE, nodeIn } from '../../lifetime/node-id.js';
import { canonicalJson } from '../../protocol/canonical-json.js';
import type { RawObject } from '../../protocol/raw-object.js';
import { invalidParams } from '../../protocol/rpc-error.js';
import type { Sealer } from '../../store/sealer.js';

/** What a `requestState` of ours stands for. */
export type State =
  /** A source's own state. The source judges its age, and the arguments that it comes back with. */
  | { kind: 'deferred'; state: string }
  /** A call that is parked in this process until `expires`. */
  | { kind: 'parked'; ticket: string; digest: string; expires: number }
  /** A call that failed until the user has visited some URLs, and is then made afresh. */
  | { kind: 'visit' };

export interface StateScope {
  requester: Requester;
  method: string;
  params: RawObject;
}

/** It names this node, to which the others of a cluster pass the retry. */
export function sealState(sealer: Sealer, state: State, scope: StateScope): string {
  return `${NODE}~${sealer.seal(state, ...binding(scope), NODE)}`;
}

/** Throws unless the state was given to this caller, for this request. */
export function openState(sealer: Sealer, sealed: string, scope: StateScope): State {
  const node = nodeIn(sealed);
  const state = sealer.open(sealed.slice(node ? node.length + 1 : 0), ...binding(scope), ...(node ? [node] : [])) as
    | State
    | undefined;
  if (!state || (state.kind === 'parked' && state.digest !== digestOfArguments(scope.params))) {
    throw invalidParams('This requestState was not issued for this request. Call again without it.');
  }
  return state;
}

/** The same for arguments that differ only in how they are written. */
export function digestOfArguments(params: RawObject): string {
  const written = (params.raw('arguments') ?? 'null').replace(/^null$/, '{}');
  return createHash('sha256').update(canonicalJson(written)).digest('base64url');
}

function binding({ requester, method, params }: StateScope): string[] {
  return [
    requester.caller.id,
    JSON.stringify(requester.view),
    method,
    params.string('name') ?? params.string('uri') ?? '',
  ];
}
