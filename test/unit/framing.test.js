import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bodyOf } from '../../src/protocol/error-body.ts';
import { EventStreamReader } from '../../src/protocol/event-stream-reader.js';
import { LineReader } from '../../src/protocol/line-reader.js';
import { parseFrame } from '../../src/protocol/parse-frame.js';
import { RawObject } from '../../src/protocol/raw-object.js';

const options = { seed: 2026, numRuns: 400 };
const limits = { messageSize: 300, jsonDepth: 64 };

const payload = fc.oneof(
  fc.jsonValue({ stringUnit: 'grapheme' }),
  fc.string({ unit: fc.constantFrom('"', '\\', '}', ',"id":9', '世'), maxLength: 200, size: 'max' }),
);
const messages = fc.array(
  fc.record({
    result: fc.record({ id: payload }, { noNullPrototype: true }),
    jsonrpc: fc.constant('2.0'),
    id: fc.oneof(fc.nat(), fc.string()),
  }),
  { minLength: 1, maxLength: 5 },
);
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

function feed(reader, text, sizes) {
  const bytes = Buffer.from(text);
  for (let start = 0, turn = 0; start < bytes.length; start += sizes[turn++ % sizes.length])
    reader.push(bytes.subarray(start, start + sizes[turn % sizes.length]));
}

/** Each message comes out whole, or as an error with its id if it is over the limit. */
function expectFrames(frames, sent) {
  expect(frames.map(({ id, result, error }) => [id, result?.toString() ?? bodyOf(error).get('data')])).toEqual(
    sent.map((message) => [
      JSON.stringify(message.id),
      Buffer.byteLength(JSON.stringify(message)) > limits.messageSize
        ? { limit: 'limits.messageSize' }
        : JSON.stringify(message.result),
    ]),
  );
}

test('lines are read alike however the bytes are split', () => {
  fc.assert(
    fc.property(messages, cuts, fc.constantFrom('\n', '\n\r\n'), (sent, sizes, between) => {
      const frames = [];
      const reader = new LineReader(limits, (line) => frames.push(parseFrame(line, limits)));
      feed(reader, sent.map((message) => JSON.stringify(message)).join(between), sizes);
      reader.end();
      expectFrames(frames, sent);
    }),
    options,
  );
});

test('events are read alike however the bytes are split', () => {
  fc.assert(
    fc.property(
      messages,
      cuts,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.constantFrom('data:', 'data: '),
      (sent, sizes, end, field) => {
        const frames = [];
        const reader = new EventStreamReader(limits, { message: (frame) => frames.push(frame) });
        const events = sent.map((message, index) =>
          [field + JSON.stringify(message), ': note', `id: ${index}`, '', 'event: other', 'data: x', '', ''].join(end),
        );
        feed(reader, `\uFEFF${events.join('')}`, sizes);
        expectFrames(frames, sent);
        expect(reader.lastEventId).toBe(String(sent.length - 1));
      },
    ),
    options,
  );
});

test('the scanner accepts exactly what JSON.parse accepts, with the same meaning', () => {
  const junk = fc.constantFrom(
    '',
    '"',
    '\\',
    ',',
    ':',
    '{',
    '}',
    '[',
    ']',
    '0',
    '-',
    '.',
    'e',
    '\n',
    '\t',
    '\0',
    '\u00a0',
    'null',
    '\\u12',
    '"params":{}',
  );
  fc.assert(
    fc.property(
      fc.jsonValue({ stringUnit: 'binary' }),
      fc.nat(),
      fc.nat(2),
      junk,
      (value, where, removed, inserted) => {
        const whole = JSON.stringify({ params: { _meta: value, long: 'x'.repeat(40) }, result: value }, null, 1);
        const at = where % whole.length;
        const text = whole.slice(0, at) + inserted + whole.slice(at + removed);
        let expected;
        try {
          expected = JSON.parse(text);
        } catch {
          return void expect(() => RawObject.parse(text)).toThrow();
        }
        const object = RawObject.parse(text);
        expect(object.toString()).not.toMatch(/[\r\n]/);
        expect(JSON.stringify(JSON.parse(object.with({}).toString()))).toBe(JSON.stringify(expected));
      },
    ),
    { ...options, numRuns: 5000 },
  );
});
