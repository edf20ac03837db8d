import fc from 'fast-check';
import { expect } from 'vitest';
import { EnvelopeSniffer } from '../../src/protocol/envelope-sniffer.js';
import { bodyOf } from '../../src/protocol/error-body.ts';
import { JsonDepthError, JsonScanner, JsonSyntaxError } from '../../src/protocol/json-scanner.js';
import { formatError } from '../../src/protocol/message.js';
import { parseFrame } from '../../src/protocol/parse-frame.js';
import { isRecord, RawObject } from '../../src/protocol/raw-object.js';
import { anyText, cuts, damaged, fuzz, soup } from './fuzz.js';

const limits = { messageSize: 2 ** 20, jsonDepth: 64 };
const plain = (value) => JSON.parse(JSON.stringify(value));

function scan(text, maxDepth) {
  const scanner = new JsonScanner(text, maxDepth);
  const value = scanner.value();
  scanner.end();
  return value;
}

function outcome(work) {
  try {
    return { value: work() };
  } catch (error) {
    return { error };
  }
}

const tokens = soup([...'{}[],:"\\ \n\t-+.eE019', '""', '"a":', 'true', 'nul', 'null', '\0', '\u00a0', '\ufeff'], 7);
const strings = soup(['a', 'x'.repeat(47), '\\', '\\"', '\\u', '00e9', '\\n', '\\/', '"', '\x1f', '\x7f', '\ud800'], 6);

fuzz(
  'the scanner takes what JSON.parse takes',
  1200,
  [
    fc.oneof(
      tokens,
      strings.map((text) => `"${text}"`),
    ),
  ],
  (text) => {
    const { value, error } = outcome(() => scan(text));
    if (outcome(() => JSON.parse(text)).error) expect(error).toBeInstanceOf(JsonSyntaxError);
    else expect(value).toBe(text.trim());
  },
);

const depthOf = (value) =>
  typeof value === 'object' && value ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;

fuzz('the scanner counts depth exactly', 80, [fc.jsonValue({ depthSize: 'large' }), fc.nat(4)], (value, limit) => {
  const { error } = outcome(() => scan(JSON.stringify(value), limit));
  expect(error?.constructor).toBe(depthOf(value) > limit ? JsonDepthError : undefined);
});

const key = fc.constantFrom(...'abcdefghijklmnopqrst', '_meta', 'params', '__proto__', '"', '', '\n', '1');
const member = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.dictionary(key, fc.nat(), { maxKeys: 2 })).map(plain);
const escaped = (name) =>
  `"${[...name].map((each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`).join('')}"`;

fuzz(
  'a RawObject changes as a Map does, whatever keys repeat and however they are spelled',
  80,
  [
    fc.array(fc.tuple(key, member, fc.boolean()), { maxLength: 40, size: 'max' }),
    fc.array(fc.tuple(key, fc.option(member, { nil: undefined, freq: 2 }))),
    fc.constantFrom('', ' ', '\r\n\t'),
  ],
  (members, changes, gap) => {
    const written = members.map(
      ([name, value, odd]) => (odd ? escaped : JSON.stringify)(name) + `${gap}:${JSON.stringify(value)}`,
    );
    const first = RawObject.parse(`${gap}{${written.join(`,${gap}`)}${gap}}`);
    const model = new Map(members);
    const before = first.toString();
    let object = first;
    for (const [name, value] of changes) {
      object = object.with({ [name]: value });
      if (value === undefined) model.delete(name);
      else model.set(name, value);
      expect(object.has(name)).toBe(model.has(name));
    }
    expect(JSON.stringify(object.keys().map((name) => [name, object.get(name)]))).toBe(JSON.stringify([...model]));
    expect(JSON.stringify(object)).toBe(JSON.stringify(Object.fromEntries(model)));
    expect(object.toString()).not.toMatch(/[\r\n]/);
    expect(first.with({}).toJSON()).toEqual(JSON.parse(before));
  },
);

/** JSON-RPC 2.0 as MCP narrows it. */
function kindOf(message) {
  if (!isRecord(message) || message.jsonrpc !== '2.0') return 'unreadable';
  const hasId = ['string', 'number'].includes(typeof message.id);
  if (!('method' in message))
    return isRecord(message.error) ? 'error' : hasId && isRecord(message.result) ? 'result' : 'unreadable';
  if (typeof message.method !== 'string' || !isRecord(message.params ?? {})) return 'unreadable';
  return hasId ? 'request' : 'id' in message ? 'unreadable' : 'notification';
}

const batch = damaged([
  { jsonrpc: '2.0', id: 1, method: 'm', params: { _meta: { id: 2 } } },
  { jsonrpc: '2.0', id: 'é"', result: { id: 3 } },
  { jsonrpc: '2.0', id: 4, error: { code: 1, message: 'no' } },
]);

fuzz('a frame is of the kind that JSON-RPC says, alone or in a batch', 200, [batch], (messages) => {
  const read = (value) => parseFrame(Buffer.from(JSON.stringify(value)), limits);
  expect(read(messages).map(({ kind }) => kind)).toEqual(messages.map(kindOf));
  for (const message of messages.filter(isRecord)) {
    const { kind, id, error } = read(message);
    expect(kind).toBe(kindOf(message));
    expect(id).toBe(['string', 'number'].includes(typeof message.id) ? JSON.stringify(message.id) : undefined);
    if (error) expect(bodyOf(error).toJSON()).toMatchObject({ code: expect.any(Number), message: expect.any(String) });
  }
});

const wreck = soup(['{', '}', '[', ']', ',', '"id":', '"result":', '"', '\\', '1', '-', '"a"', ' ', '\n', '\xff'], 10);

fuzz('any bytes are a frame, whose error can be sent on one line', 600, [wreck], (text) => {
  for (const { id, error } of [parseFrame(Buffer.from(`{${text}`, 'latin1'), limits)].flat()) {
    const answer = formatError(id, error);
    expect(answer).not.toMatch(/[\r\n]/);
    JSON.parse(answer);
  }
});

fuzz(
  'the sniffer finds the id that JSON.parse finds, wherever it stands',
  160,
  [
    fc.oneof(fc.integer(), anyText),
    fc.shuffledSubarray(['id', 'result', 'params', 'i"d'], { minLength: 1 }),
    fc.oneof(
      fc.jsonValue(),
      fc.record({ id: fc.nat(), error: wreck }),
      wreck.map((text) => text.repeat(60)),
    ),
    fc.nat(2),
    cuts,
  ],
  (id, keys, payload, indent, cut) => {
    const text = JSON.stringify(
      Object.fromEntries(keys.map((each) => [each, each === 'id' ? id : payload])),
      null,
      indent,
    );
    const sniffer = new EnvelopeSniffer();
    for (const chunk of cut(Buffer.from(text))) sniffer.push(chunk);
    expect(sniffer.unreadable()).toMatchObject({
      id: keys.includes('id') ? JSON.stringify(id) : undefined,
      isResponse: keys.includes('result'),
    });
  },
);
