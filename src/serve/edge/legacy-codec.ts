import { randomUUID } from 'node:crypto';
import type { Question } from '../../gateway/call.js';
import type { Greeting } from '../../gateway/greeting.js';
import { withTaskHandles } from '../../protocol/capabilities.js';
import { IDENTITY } from '../../protocol/identity.js';
import { RawObject } from '../../protocol/raw-object.js';
import { Meta } from '../../protocol/revisions.js';

const WITHOUT_HINTS = { ttlMs: undefined, cacheScope: undefined };

export function initializeResult(revision: string, { capabilities, instructions }: Greeting): RawObject {
  return RawObject.from({
    protocolVersion: revision,
    capabilities: withTaskHandles(capabilities, false),
    serverInfo: IDENTITY,
    instructions,
  });
}

/** A result without what only the modern era defines. One from a legacy server is left as it is. */
export function toLegacyResult(method: string, result: RawObject): RawObject {
  if (!result.has('resultType'))
    return method.endsWith('/list') && result.has('ttlMs') ? result.with(WITHOUT_HINTS) : result;
  let plain = result.with({ resultType: undefined, ...(method === 'resources/read' && WITHOUT_HINTS) });
  if (plain.object('_meta')?.has(Meta.serverInfo)) plain = plain.withMeta({ [Meta.serverInfo]: undefined });
  const structured = plain.raw('structuredContent');
  return structured?.startsWith('{') === false ? plain.withRaw('structuredContent', `{"result":${structured}}`) : plain;
}

export function toLegacyQuestion({ method, params }: Question): RawObject {
  const needsId = method === 'elicitation/create' && params.string('mode') === 'url' && !params.has('elicitationId');
  return needsId ? params.with({ elicitationId: randomUUID() }) : params;
}
