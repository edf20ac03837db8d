import fc from 'fast-check';
import { expect } from 'vitest';
import { bodyOf } from '../../src/protocol/error-body.ts';
import { isRecord, RawObject } from '../../src/protocol/raw-object.js';
import { RpcError } from '../../src/protocol/rpc-error.js';
import { toLegacyResult } from '../../src/serve/edge/legacy-codec.js';
import { openRequest, toModernError, toModernResult } from '../../src/serve/edge/modern-codec.js';
import { envelope } from '../support/wire-clients.js';
import { damaged, fuzz } from './fuzz.js';

const parse = (value) => RawObject.parse(JSON.stringify(value));
/** No parser and printer would leave this as it is. */
const UNKNOWN = '[1.0, 12345678901234567890,"\\u00e9"]';

const params = damaged({
  name: 'tool',
  arguments: { a: 1 },
  requestState: 'state',
  inputResponses: { one: { action: 'accept' } },
  _meta: envelope({ roots: {} }, { 'io.modelcontextprotocol/logLevel': 'info', progressToken: 1, own: 2 }),
});

fuzz('a modern request loses its envelope and nothing else, or is refused as invalid', 240, [params], (given) => {
  let opened;
  try {
    opened = openRequest({ method: 'tools/call', params: parse(given).withRaw('x', UNKNOWN) });
  } catch (error) {
    return expect([-32602, -32022]).toContain(error.code);
  }
  const { name, arguments: input, _meta: meta } = given;
  const { _meta: kept = {}, x, ...rest } = opened.params.toJSON();
  expect([rest, x.length, opened.params.raw('x')]).toEqual([{ name, arguments: input }, 3, UNKNOWN]);
  expect(Object.entries(kept)).toEqual(Object.entries(meta).filter(([key]) => !key.startsWith('io.modelcontext')));
  expect(opened.state).toBe(given.requestState);
});

const method = fc.constantFrom('tools/call', 'resources/read', 'prompts/get');
const result = damaged({ content: [{ type: 'text' }], structuredContent: { a: 1 }, isError: false, _meta: { own: 1 } });

fuzz('a legacy result comes back from the modern era as it was', 160, [method, result], (called, given) => {
  const modern = toModernResult(called, parse(given).withRaw('x', UNKNOWN));
  expect(modern.get('resultType')).toBe('complete');
  const back = toLegacyResult(called, modern);
  const { structuredContent: structured } = given;
  const wrapped = structured === undefined || isRecord(structured) ? structured : { result: structured };
  expect(back.raw('x')).toBe(UNKNOWN);
  expect(back.with({ x: undefined }).toString()).toBe(JSON.stringify({ ...given, structuredContent: wrapped }));
});

const code = fc.oneof(fc.integer({ min: -32110, max: -31990 }), fc.jsonValue({ maxDepth: 1 }));

fuzz('an error keeps its words and data, under a code that the modern era allows', 160, [code], (given) => {
  const error = RpcError.fromBody(parse({ code: given, message: 'no' }).withRaw('data', UNKNOWN));
  const body = bodyOf(toModernError(error));
  const sent = body.get('code');
  expect([Number.isInteger(sent), body.get('message'), body.raw('data')]).toEqual([true, 'no', UNKNOWN]);
  expect(sent === -32002 || (sent <= -32023 && sent >= -32099)).toBe(false);
});
