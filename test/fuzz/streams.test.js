import fc from 'fast-check';
import { expect } from 'vitest';
import { EventStreamReader } from '../../src/protocol/event-stream-reader.js';
import { FrameBuffer } from '../../src/protocol/frame-buffer.js';
import { LineReader } from '../../src/protocol/line-reader.js';
import { cuts, fuzz, soup } from './fuzz.js';

const limits = { messageSize: 24, jsonDepth: 64 };

fuzz(
  'lines are those of a split',
  200,
  [soup(['\n', '\r\n', ' ', 'a', '世', 'x'.repeat(11)], 30), cuts],
  (text, cut) => {
    const lines = [];
    const reader = new LineReader(limits, (line) => lines.push(Buffer.isBuffer(line) ? line.toString() : line.kind));
    for (const chunk of cut(Buffer.from(text))) reader.push(chunk);
    reader.end();
    const expected = text
      .split('\n')
      .map((line) => (Buffer.byteLength(line) > limits.messageSize ? 'unreadable' : line));
    expect(lines).toEqual(expected.filter((line) => line.trim()));
  },
);

fuzz('a frame is its pieces, however many', 10, [fc.nat(20_000), cuts], (size, cut) => {
  const bytes = Buffer.from(Array.from({ length: size }, (_, index) => index % 251));
  const buffer = new FrameBuffer({ ...limits, messageSize: size });
  for (let round = 0; round < 2; round++) {
    for (const chunk of cut(bytes)) buffer.push(chunk);
    expect(buffer.take().equals(bytes)).toBe(true);
  }
});

/** WHATWG HTML, section 9.2.6, word for word. An event with empty data only primes a stream, and is left out. */
function interpret(stream) {
  const read = { events: [], lastEventId: undefined, retry: undefined };
  let type = '';
  let data = '';
  let id = '';
  for (const line of stream
    .replace(/^\uFEFF/, '')
    .split(/\r\n|\r|\n/)
    .slice(0, -1)) {
    const [, field, value = ''] = /^([^:]*)(?:: ?(.*))?$/s.exec(line);
    if (line === '') {
      read.lastEventId = id || undefined;
      if (data.length > 1) read.events.push(type && type !== 'message' ? [type, data.slice(0, -1)] : 'message');
      type = '';
      data = '';
    } else if (field === 'event') type = value;
    else if (field === 'data') data += `${value}\n`;
    else if (field === 'id' && !value.includes('\0')) id = value;
    else if (field === 'retry' && /^\d+$/.test(value)) read.retry = Number(value);
  }
  return read;
}

const line = fc.tuple(
  fc.constantFrom('data', 'data', 'data', 'event', 'id', 'retry', '', '', 'Data', ' data', 'datas'),
  fc.constantFrom('', ':', ': ', ':  '),
  fc.constantFrom('', '', '1', 'x', 'message', ':', '\0'),
  fc.constantFrom('\n', '\r', '\r\n', '\n\n'),
);

fuzz(
  'events are those of the standard',
  600,
  [fc.constantFrom('', '\uFEFF'), fc.array(line), cuts],
  (mark, lines, cut) => {
    const stream = mark + lines.flat().join('');
    const events = [];
    const reader = new EventStreamReader(
      { ...limits, messageSize: 1000 },
      { message: () => events.push('message'), other: (...event) => events.push(event) },
    );
    for (const chunk of cut(Buffer.from(stream))) reader.push(chunk);
    expect({ events, lastEventId: reader.lastEventId, retry: reader.retry }).toEqual(interpret(stream));
  },
);
