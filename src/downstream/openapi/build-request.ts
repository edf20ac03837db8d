import { unescape } from 'node:querystring';
import { didYouMean } from '../../config/nearest.js';
import { RawObject } from '../../protocol/raw-object.js';
import type { Operation } from './read-operations.js';
import { keyOf, PLACEHOLDER, type Parameter, type Place } from './read-parameters.js';
import { entriesOf, joinPairs, percentEncode, plainText, toPairs, toText, verbatim, type Pair } from './styles.js';
import type { WebRequest } from './web-client.js';
import { writeBody } from './write-body.js';

/** Something that the configuration adds to a request. */
export interface Addition {
  place: Place | 'body';
  name: string;
  value: string;
}

/** Throws what is wrong with the arguments, for the model to read. */
export function buildRequest(
  operation: Operation,
  input: RawObject,
  supplied: ReadonlySet<string>,
  additions: Addition[] = [],
): WebRequest {
  checkNames(operation, input);
  const { method, server, parameters } = operation;
  const headers = new Map([['accept', operation.accept]]);
  const inPath = new Map<string, string>();
  const pairs = { query: [] as Pair[], cookie: [] as Pair[] };
  let wholeQuery = '';

  for (const parameter of parameters) {
    const { place, name, argument, asJson } = parameter;
    const given = input.raw(argument) ?? 'null';
    if (given === 'null' && place !== 'path') continue;
    const json = given === 'null' ? '""' : asJson ? JSON.stringify(given) : given;
    if (place === 'path') inPath.set(name, toText(parameter, json, parameter.spansSteps ? encodeSteps : percentEncode));
    else if (place === 'querystring') wholeQuery = queryString(parameter, json, supplied);
    else if (place === 'header') headers.set(name.toLowerCase(), headerValue(parameter, json));
    else pairs[place] = pairs[place].concat(ownPairs(parameter, json, parameters, supplied));
  }
  if (pairs.cookie.length > 0) headers.set('cookie', joinPairs(pairs.cookie, '; '));

  // Some documents tell operations apart by a fixed query or a fragment in the path.
  const [path = '', fixedQuery = ''] = operation.path.replace(/#.*/s, '').split('?');
  const url = new URL(server.origin);
  url.pathname = server.pathname.replace(/\/$/, '') + fillPath(path, inPath);
  url.search = [server.search.slice(1), fill(fixedQuery, inPath), wholeQuery, joinPairs(pairs.query, '&')]
    .filter(Boolean)
    .join('&');

  const fields = additions.filter(({ place }) => place === 'body');
  const json = withFields(bodyOf(operation, input), fields);
  const body = operation.body && json !== undefined ? writeBody(operation.body, json) : undefined;
  if (body) headers.set('content-type', body.type);
  const request = { method, url, headers: Object.fromEntries(headers), body: body?.bytes };
  return withAdditions(
    request,
    additions.filter(({ place }) => place !== 'body'),
  );
}

function withFields(json: string | undefined, fields: Addition[]): string | undefined {
  if (fields.length === 0 || json?.startsWith('{') === false) return json;
  const members = Object.fromEntries(fields.map(({ name, value }) => [name, value]));
  return RawObject.parse(json ?? '{}')
    .with(members)
    .toString();
}

function withAdditions(request: WebRequest, additions: Addition[]): WebRequest {
  const url = new URL(request.url);
  const headers = { ...request.headers };
  const addCookie = (cookie: string) => (headers.cookie = headers.cookie ? `${cookie}; ${headers.cookie}` : cookie);
  for (const { place, name, value } of additions) {
    if (place === 'query') url.search += `${url.search && '&'}${percentEncode(name)}=${percentEncode(value)}`;
    else if (place === 'cookie') addCookie(`${percentEncode(name)}=${encodeCookie(value)}`);
    else if (name === 'cookie') addCookie(value);
    // The boundary of a form is in its own type.
    else if (name !== 'content-type' || !headers[name]?.startsWith('multipart/')) headers[name] = value;
  }
  return { ...request, url, headers };
}

/** An unknown argument is refused: a misspelt filter that was dropped would widen what the call does. One that a credential fills is ignored. */
function checkNames({ input: { names, required }, tokenInputs }: Operation, input: RawObject): void {
  const unknown = input
    .keys()
    .find((name) => !names.has(name) && !tokenInputs.some((filled) => filled.name === name))
    ?.slice(0, 100);
  if (unknown !== undefined) {
    const known = [...names];
    const advice = didYouMean(unknown, known) || ` It takes ${known.join(', ') || 'none'}.`;
    throw new Error(`this tool has no argument "${unknown}".${advice}`);
  }
  const missing = required.filter((name) => !input.has(name));
  if (missing.length > 0) throw new Error(`it needs ${missing.map((name) => `"${name}"`).join(' and ')}`);
}

function headerValue(parameter: Parameter, json: string): string {
  const text = toText(parameter, json, verbatim);
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const value = parameter.asJson ? text.replace(/[\x7f-\uffff]/g, escape) : text;
  if (/[^\t -~]/.test(value))
    throw new Error(`"${parameter.argument}" is sent as a header, which takes only ASCII text with no line break`);
  return value;
}

/** An exploded object's keys become parameters, and must not pass for another one or for a credential. */
function ownPairs(parameter: Parameter, json: string, all: Parameter[], supplied: ReadonlySet<string>): Pair[] {
  const pairs = toPairs(parameter, json, parameter.style === 'cookie' ? encodeCookie : percentEncode);
  const { place, argument } = parameter;
  for (const name of new Set(pairs.map(([encoded]) => unescape(encoded)))) {
    const isOthers = all.some((other) => other !== parameter && other.place === place && other.name === name);
    if (isOthers || supplied.has(keyOf(place, name)))
      throw new Error(`"${argument}" cannot have the key "${name}", which is another ${place} parameter`);
  }
  return pairs;
}

/** OpenAPI 3.2's one parameter for the whole query: a form, or else one piece of text. */
function queryString(parameter: Parameter, json: string, supplied: ReadonlySet<string>): string {
  if (!json.startsWith('{')) return percentEncode(plainText(json));
  const pairs = (entriesOf(json) ?? []).flatMap(([name, value]) =>
    ownPairs({ ...parameter, place: 'query', name }, value, [], supplied),
  );
  return joinPairs(pairs, '&');
}

/** A cookie is given as it was set, so only what cannot stand in one is encoded. */
function encodeCookie(text: string): string {
  return text.replace(/[^!-:<-~]+/g, percentEncode);
}

function encodeSteps(text: string): string {
  return text.split('/').map(percentEncode).join('/');
}

function fill(template: string, values: Map<string, string>): string {
  return template.replace(PLACEHOLDER, (_, name: string) => values.get(name) ?? '');
}

/** No encoding protects an empty step or one of dots: servers and proxies take it for another path. */
function fillPath(template: string, values: Map<string, string>): string {
  const steps = template.split('/').map((step) => {
    const filled = fill(step, values)
      .replace(/[\\\s]/g, percentEncode)
      .replace(/^\/(?=.)/, '');
    if (
      step !== '' &&
      filled
        .replace(/(?<=.)\/$/, '')
        .split('/')
        .some((each) => /^(?:\.|%2e){0,2}$/i.test(each))
    )
      throw new Error(`${step} in the path cannot be empty, "." or "..", since that would be another path`);
    return filled;
  });
  return steps.join('/');
}

function bodyOf({ body, input: { body: mapping } }: Operation, input: RawObject): string | undefined {
  if (typeof mapping !== 'object') {
    const json = mapping && input.raw(mapping);
    return json === 'null' && !(body?.required && body.kind === 'json') ? undefined : json;
  }
  const members = input
    .keys()
    .filter((name) => mapping.has(name))
    .map((name) => `${JSON.stringify(name)}:${String(input.raw(name))}`);
  return members.length > 0 || body?.required ? `{${members.join(',')}}` : undefined;
}
