import { within } from '../../lifetime/deadline.js';
import type { Capabilities } from '../../protocol/capabilities.js';
import { bodyOf } from '../../protocol/error-body.js';
import { IDENTITY } from '../../protocol/identity.js';
import { isRecord, RawObject } from '../../protocol/raw-object.js';
import { MODERN_REVISION, NEWEST_LEGACY_REVISION, type Era } from '../../protocol/revisions.js';
import { ErrorCode, RpcError } from '../../protocol/rpc-error.js';
import { needsLogin, ServerFailure } from '../server-failure.js';
import { requestModern } from './envelope.js';
import type { Peer } from './peer.js';

/** What a server said of itself. */
export interface Introduction {
  era: Era;
  /** The era to try first next time. It differs when a slow start made us fall back too soon. */
  bestEra: Era;
  revision: string;
  /** Its answer to `initialize` named no legacy revision, as when a modern server answers whatever it is asked. */
  isDoubtful?: boolean;
  capabilities: Capabilities;
  instructions: string | undefined;
}

/** How long one of the two answers is awaited once the other has come. */
const STRAGGLER_WAIT = 1000;
/** How long a server that has just refused `initialize` has to answer `server/discover`. */
const DISCOVER_WAIT = 5000;

/** Asks `server/discover`, and after an error or `patience` milliseconds of silence, `initialize` as well. */
export async function probe(peer: Peer, capabilities: Capabilities, patience: number): Promise<Introduction> {
  let probeId = 0;
  let refusal: ServerFailure | undefined;
  const discovery = discover(peer, capabilities, {
    onId: (id) => (probeId = id),
    onRefusal: (failure) => (refusal = needsLogin(failure) ? failure : undefined),
  });
  // An old server may let strangers in and still refuse the probe. A new one's complaint at `initialize` would mislead.
  const fallBack = () =>
    initialize(peer, capabilities).catch((error: unknown) => Promise.reject(refusal ?? (error as Error)));
  const early = await within(
    patience,
    discovery.then((found) => ({ found })),
  );
  if (early) return early.found ?? fallBack();

  // Silence is an old server that ignores the probe, or any server that has yet to start.
  const initializing = fallBack();
  const late = await Promise.race([discovery, initializing.then(noAnswer, () => within(STRAGGLER_WAIT, discovery))]);
  peer.forget(probeId);
  if (!late) return initializing;
  const legacy = await within(STRAGGLER_WAIT, initializing.catch(noAnswer));
  if (!legacy) return late;
  // A server of both eras may have settled on the old one when it saw `initialize`.
  return (await within(STRAGGLER_WAIT, discover(peer, capabilities))) ?? { ...legacy, bestEra: 'modern' };
}

/** Asks `initialize`, and `server/discover` if that is refused or its answer leaves doubt. */
export async function legacyFirst(peer: Peer, capabilities: Capabilities): Promise<Introduction> {
  const tryModern = () => within(DISCOVER_WAIT, discover(peer, capabilities));
  const greeted = await initialize(peer, capabilities).catch(async (error: unknown) => {
    const found = wasTurnedDown(error) && (await tryModern());
    if (!found) throw error;
    return found;
  });
  return (greeted.isDoubtful ? await tryModern() : undefined) ?? greeted;
}

export async function discoverOnly(peer: Peer, capabilities: Capabilities): Promise<Introduction> {
  let refusal: ServerFailure | undefined;
  const found = await discover(peer, capabilities, { onRefusal: (failure) => (refusal = failure) });
  if (found) return found;
  throw (
    refusal ??
    new ServerFailure('broken', `does not speak revision ${MODERN_REVISION}; set its "protocol" to auto or legacy`)
  );
}

/** Some servers, as those on older Java SDKs do, refuse a capability that they do not know. They are offered fewer. */
export async function initialize(peer: Peer, capabilities: Capabilities): Promise<Introduction> {
  const plain = { roots: capabilities.roots, sampling: capabilities.sampling ? {} : undefined };
  let refusal: unknown;
  for (const offer of [capabilities, { ...plain, elicitation: {} }, plain, {}]) {
    try {
      return await initializeWith(peer, offer);
    } catch (error) {
      refusal ??= error;
      if (!mayBlameParams(error)) break;
    }
  }
  throw refusal;
}

export function wasTurnedDown(error: unknown): boolean {
  return (
    error instanceof RpcError || (error instanceof ServerFailure && [400, 404, 405].includes(error.details.status ?? 0))
  );
}

function mayBlameParams(error: unknown): boolean {
  const { status, answer } = error instanceof ServerFailure ? error.details : { status: undefined, answer: error };
  if (answer instanceof RpcError)
    return answer.code !== ErrorCode.methodNotFound && answer.code !== ErrorCode.unsupportedVersion;
  return status === 400 || status === 422 || status === 500;
}

async function initializeWith(peer: Peer, capabilities: Capabilities): Promise<Introduction> {
  const params = RawObject.from({ protocolVersion: NEWEST_LEGACY_REVISION, capabilities, clientInfo: IDENTITY });
  const result = await peer.request('initialize', params, { timeout: Infinity });
  const revision = result.string('protocolVersion');
  const isDoubtful = revision === undefined || revision === MODERN_REVISION;
  return { ...introduction('legacy', revision ?? NEWEST_LEGACY_REVISION, result), isDoubtful };
}

/** Gives nothing for every way in which an old server turns the probe down. */
async function discover(
  peer: Peer,
  capabilities: Capabilities,
  { onId, onRefusal }: { onId?: (id: number) => void; onRefusal?: (failure: ServerFailure) => void } = {},
): Promise<Introduction | undefined> {
  const request = { method: 'server/discover', params: RawObject.EMPTY };
  const ask = () => requestModern(peer, request, { capabilities }, { timeout: Infinity, isLongLived: true }, onId);
  const asking = ask().catch((error: unknown) => (offersOurRevision(error) ? ask() : Promise.reject(error as Error)));
  const result = await asking.catch((error: unknown) => {
    if (error instanceof ServerFailure && !wasTurnedDown(error)) onRefusal?.(error);
    if (error instanceof RpcError || (error instanceof ServerFailure && !peer.failure)) return undefined;
    throw error;
  });
  const versions = result?.get('supportedVersions');
  return result && Array.isArray(versions) && versions.includes(MODERN_REVISION)
    ? introduction('modern', MODERN_REVISION, result)
    : undefined;
}

/** A server in the middle of an upgrade may turn down a revision that it lists. */
function offersOurRevision(error: unknown): boolean {
  if (!(error instanceof RpcError) || error.code !== ErrorCode.unsupportedVersion) return false;
  const supported = bodyOf(error).object('data')?.get('supported');
  return Array.isArray(supported) && supported.includes(MODERN_REVISION);
}

function introduction(era: Era, revision: string, result: RawObject): Introduction {
  const capabilities = result.get('capabilities');
  return {
    era,
    bestEra: era,
    revision,
    capabilities: isRecord(capabilities) ? capabilities : {},
    instructions: result.string('instructions'),
  };
}

function noAnswer(): undefined {
  return undefined;
}
