import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { expect } from 'vitest';
import { challengeOf, readChallenge } from '../../src/downstream/sign-in/challenge.js';
import { argumentMirror, checkHeaders, toHeaders } from '../../src/protocol/mirrored-headers.js';
import { RawObject } from '../../src/protocol/raw-object.js';
import { anyText, fuzz, soup } from './fuzz.js';

const value = fc.oneof(
  anyText,
  soup(['=?base64?', '?=', 'YQ==', ' ', '\t', '\r\n', 'a', '\ufeff'], 4),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.constantFrom(true, false, null, [], {}),
);
const mirrorOf = (given) =>
  argumentMirror([{ header: 'H', path: ['a', 'b'] }], RawObject.from({ arguments: { a: { b: given } } }));

fuzz('a mirrored header is safe to send, and matches its own value alone', 240, [value, anyText], (given, other) => {
  const headers = toHeaders(mirrorOf(given));
  for (const [name, text] of Object.entries(headers)) {
    validateHeaderValue(name, text);
    expect(text).toBe(text.trim());
  }
  checkHeaders(mirrorOf(given), headers);
  if (other !== String(given) || typeof given === 'object')
    expect(() => checkHeaders(mirrorOf(other), headers)).toThrow('Header mismatch');
});

/** RFC 9110, section 11.6.1: challenges are made from their parts, so what each says is known. */
const parameters = fc.dictionary(
  fc.constantFrom('realm', 'error', 'scope', 'error_description', 'x-error', 'x-scope'),
  fc.oneof(
    fc.constantFrom('insufficient_scope', 'invalid_token', 'read'),
    soup(['a', ' ', ', ', 'Bearer ', 'error=', 'insufficient_scope', 'scope=b', '"', '\\'], 4),
  ),
  { maxKeys: 3 },
);
const challenges = fc.uniqueArray(fc.tuple(fc.constantFrom('Bearer', 'Basic', 'DPoP', 'Bearer-X'), parameters), {
  selector: ([scheme]) => scheme,
});
const style = fc.record({
  equals: fc.constantFrom('=', ' = '),
  bare: fc.boolean(),
  loud: fc.boolean(),
  apart: fc.boolean(),
});

function write(list, { equals, bare, loud, apart }) {
  const word = (text) => (loud ? text.toUpperCase() : text);
  const quoted = (text) => (bare && /^\w+$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`);
  const lines = list.map(([scheme, named]) => {
    const pairs = Object.entries(named).map(([name, text]) => word(name) + equals + quoted(text));
    return `${word(scheme)} ${pairs.join(', ')}`.trim();
  });
  return apart ? lines : lines.join(', ');
}

fuzz('of WWW-Authenticate, only the Bearer challenge counts', 320, [challenges, style], (list, how) => {
  const bearer = list.find(([scheme]) => scheme === 'Bearer')?.[1];
  const read = (statusCode) => challengeOf({ statusCode, headers: { 'www-authenticate': write(list, how) } });
  const wantsScope = bearer?.error === 'insufficient_scope';
  expect([read(401).wants, read(403)?.wants]).toEqual(wantsScope ? ['scope', 'scope'] : ['token', undefined]);
  expect(read(401).header === '').toBe(!bearer);
  expect(readChallenge(read(401).header).scope).toBe(bearer?.scope || undefined);
});

const wreck = soup(['Bearer', ' ', ',', '=', '"', '\\', 'resource_metadata', 'scope', 'http://[', 'a==', 'é']);

fuzz('any WWW-Authenticate can be read', 160, [wreck], (header) =>
  readChallenge(challengeOf({ statusCode: 401, headers: { 'www-authenticate': header } }).header),
);
