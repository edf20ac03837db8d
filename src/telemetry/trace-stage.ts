import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, type Tracer } from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import type { Stage } from '../gateway/call.js';
import type { RawObject } from '../protocol/raw-object.js';
import { RpcError } from '../protocol/rpc-error.js';

const propagator = new W3CTraceContextPropagator();
const FROM_META = { keys: () => [], get: (meta: RawObject | undefined, key: string) => meta?.string(key) };

/** Makes each call a span under the client's, and the parent of the server's. A span holds names, and never what was said. */
export function traceStage(tracer: Tracer): Stage {
  return async (call, next) => {
    const { method, name, source, params, context } = call;
    const parent = propagator.extract(ROOT_CONTEXT, params.object('_meta'), FROM_META);
    const attributes = {
      'mcp.method.name': method,
      [method === 'prompts/get' ? 'gen_ai.prompt.name' : 'gen_ai.tool.name']: name || undefined,
      'trunkline.server': source.name || undefined,
      'trunkline.caller': context.caller.id,
    };
    const span = tracer.startSpan(
      `${method} ${name}`.trim(),
      { kind: call.inner ? SpanKind.INTERNAL : SpanKind.SERVER, attributes },
      parent,
    );
    const fail = (type: string) => span.setAttribute('error.type', type).setStatus({ code: SpanStatusCode.ERROR });
    const carried: Record<string, string> = {};
    propagator.inject(trace.setSpan(parent, span), carried, { set: (_, key, value) => void (carried[key] = value) });
    try {
      const result = await next({ ...call, params: params.withMeta(carried) });
      if (result.raw('isError') === 'true') fail('tool_error');
      return result;
    } catch (error) {
      fail(error instanceof RpcError ? String(error.code) : context.cancellation.reason ? 'cancelled' : '_OTHER');
      throw error;
    } finally {
      span.end();
    }
  };
}
