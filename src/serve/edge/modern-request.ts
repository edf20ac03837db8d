import type { Call, CallContext, Requester } from '../../gateway/call.js';
import type { Cancellation } from '../../lifetime/cancellation.js';
import { declares, missingCapability, takesTaskHandles } from '../../protocol/capabilities.js';
import { bodyOf, errorStatusOf } from '../../protocol/error-body.js';
import { formatError, type Request } from '../../protocol/message.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import { ASKING_METHODS, Extension } from '../../protocol/revisions.js';
import { ErrorCode, invalidParams, methodNotFound, RpcError } from '../../protocol/rpc-error.js';
import type { Edge } from './edge.js';
import { ModernCall, type Parked, type Round } from './modern-call.js';
import {
  discoverResult,
  openRequest,
  toInputRequest,
  toModernError,
  toModernResult,
  type Opened,
} from './modern-codec.js';
import { listen } from './modern-listen.js';
import type { Reply } from './reply.js';
import { digestOfArguments, openState, sealState, type State, type StateScope } from './request-state.js';

export interface ModernRequest {
  request: Request;
  /** Where the transport has had to open the request already. */
  opened?: Opened;
  requester: Requester;
  reply: Reply;
  /** Fires when the client gives the request up. */
  cancellation: Cancellation;
  inspect?: CallContext['inspect'];
}

const REMOVED = new Set([
  'initialize',
  'ping',
  'logging/setLevel',
  'resources/subscribe',
  'resources/unsubscribe',
  'tasks/result',
  'tasks/list',
]);

/** Serves one request of revision 2026-07-28, on any transport. */
export async function serveModern(edge: Edge, incoming: ModernRequest): Promise<void> {
  const { request, requester, reply, cancellation } = incoming;
  if (request.method !== 'subscriptions/listen')
    return edge.respond(request, requester, reply, (requestId) => answer(edge, incoming, requestId), toModernError);
  try {
    await listen(edge, requester, request.id, { opened: incoming.opened ?? openRequest(request), reply, cancellation });
  } catch (thrown) {
    const error = edge.gateway.disclosure.rpcError(thrown, requester.caller);
    reply.end(formatError(request.id, error), errorStatusOf(error));
  }
}

async function answer(edge: Edge, incoming: ModernRequest, requestId: string | undefined): Promise<RawObject> {
  const { request, requester, reply, cancellation } = incoming;
  const { method } = request;
  const opened = incoming.opened ?? openRequest(request);
  if (REMOVED.has(method)) throw methodNotFound(method, 'Revision 2026-07-28 removed it.');
  if (method === 'server/discover') return discoverResult(await edge.gateway.greet(requester.view));
  if (method.startsWith('tasks/') && !takesTaskHandles(opened.capabilities))
    throw missingCapability('extensions', Extension.tasks);

  // `task` is how a 2025-11-25 client asks for one, and means nothing here.
  const params =
    method === 'tools/call' && opened.params.has('task') ? opened.params.with({ task: undefined }) : opened.params;
  const scope: StateScope = { requester, method, params };
  const inputRequired = (inputRequests: RawObject, state: State) =>
    RawObject.from({ resultType: 'input_required', inputRequests, requestState: sealState(edge.states, state, scope) });

  let outcome: RawObject | Parked;
  try {
    outcome = await serveRound(edge, incoming, scope, { requestId, opened, reply, cancellation });
  } catch (error) {
    const elicitations =
      ASKING_METHODS.has(method) && declares(opened.capabilities, 'elicitation', 'url')
        ? urlElicitationsOf(error)
        : undefined;
    if (!elicitations) throw error;
    return inputRequired(elicitations, { kind: 'visit' });
  }
  if (!(outcome instanceof RawObject)) {
    const expires = Math.min(Date.now() + edge.limits.questionTimeout, Number.MAX_SAFE_INTEGER);
    return inputRequired(outcome.inputRequests, {
      kind: 'parked',
      ticket: outcome.ticket,
      digest: digestOfArguments(params),
      expires,
    });
  }
  const state = outcome.string('resultType') === 'input_required' ? outcome.string('requestState') : undefined;
  if (state === undefined) return toModernResult(method, outcome);
  return outcome.with({ requestState: sealState(edge.states, { kind: 'deferred', state }, scope) });
}

function serveRound(
  edge: Edge,
  { requester, inspect }: ModernRequest,
  scope: StateScope,
  round: Round,
): Promise<RawObject | Parked> {
  const { state: sealed, answers } = round.opened;
  const state = sealed === undefined ? undefined : openState(edge.states, sealed, scope);
  if (state?.kind === 'parked') {
    const parked = state.expires > Date.now() ? edge.parked.get(state.ticket) : undefined;
    if (!parked)
      throw invalidParams(
        'This requestState has expired or has been used (limits.questionTimeout). Call again without it.',
      );
    if (round.requestId !== undefined)
      edge.log.debug('Resumed an earlier request', { requestId: round.requestId, resumes: parked.context.requestId });
    return parked.resume(round);
  }

  let resume: Call['resume'];
  if (state?.kind === 'visit') {
    const declined = [...(answers?.keys() ?? [])].some((key) => answers?.object(key)?.string('action') !== 'accept');
    if (declined) throw new RpcError(ErrorCode.internal, 'The user did not open the URL that this call requires.');
  } else if (state || answers) {
    resume = { state: state?.state, answers };
  }
  const call = new ModernCall(edge, scope.method, requester, round, inspect);
  return call.start(round, () =>
    edge.gateway.handle({ method: scope.method, params: scope.params, context: call.context, resume }),
  );
}

/** The questions that stand for a 2025-11-25 "URL elicitation required" error, whose code is now forbidden. */
function urlElicitationsOf(error: unknown): RawObject | undefined {
  if (!(error instanceof RpcError) || error.code !== ErrorCode.urlElicitationRequired) return undefined;
  const elicitations = (bodyOf(error).object('data')?.items('elicitations') ?? []).flatMap(
    (text) => asObject(text) ?? [],
  );
  const entries = elicitations.map(
    (params, index) => [`url${index + 1}`, toInputRequest('elicitation/create', params)] as const,
  );
  return entries.length > 0 ? RawObject.from(Object.fromEntries(entries)) : undefined;
}
