import { listOf, recordOf, textOf } from '../../protocol/loose-values.js';
import type { ApiDocument, Node } from './api-document.js';
import { isJsonType } from './media-types.js';
import type { Styled } from './styles.js';

/** The default of each comes first. Of two parameters with one name, the one in the earlier place keeps it. */
const STYLES = {
  path: ['simple', 'label', 'matrix'],
  query: ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject'],
  header: ['simple'],
  cookie: ['form', 'cookie'],
  querystring: ['form'],
};

export type Place = keyof typeof STYLES;

export interface Parameter extends Styled {
  place: Place;
  /** Its name in the tool. */
  argument: string;
  required: boolean;
  /** It is sent as JSON, by its `content`. */
  asJson: boolean;
  /** Of a path parameter: its slashes are the path's own, as in a file's path. */
  spansSteps: boolean;
  schema: unknown;
  description: string | undefined;
}

/** How OpenAPI 3.2, GitHub and Azure say it. */
const SPANS_STEPS = ['allowReserved', 'x-multi-segment', 'x-ms-skip-url-encoding'];

export const PLACEHOLDER = /\{([^{}]+)\}/g;
/** Model providers turn down a whole list of tools for one argument with another name. */
export const ARGUMENT_NAME = /^[\w.-]{1,64}$/;
/** These frame or route the request, and are never a document's to set. */
const FRAMING_HEADER =
  /^(?:host|content-(?:length|type)|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer|proxy-.*|forwarded|x-forwarded-.*)$/i;

export function isSettableHeader(name: string): boolean {
  return /^[!#$%&'*+.^_`|~\w-]+$/.test(name) && !FRAMING_HEADER.test(name);
}

/** One spelling for what is one parameter. */
export function keyOf(place: string, name: string): string {
  return `${place} ${place === 'header' ? name.toLowerCase() : name}`;
}

/** `lists` are the path's and then the operation's. `supplied` has the keys of those that the configuration fills in. */
export function readParameters(
  document: ApiDocument,
  path: string,
  lists: unknown[],
  supplied: ReadonlySet<string>,
): Parameter[] {
  const inPath = new Set([...path.matchAll(PLACEHOLDER)].map(([, name = '']) => name));
  const nodes = new Map<string, Node>();
  for (const name of inPath) nodes.set(keyOf('path', name), { name, in: 'path', schema: { type: 'string' } });
  for (const list of lists) {
    if (list && !Array.isArray(list)) throw new Error('its "parameters" is not a list');
    for (const node of listOf(list).map((each) => document.follow(each, 'a parameter')))
      nodes.set(keyOf(textOf(node.in) ?? '', textOf(node.name) ?? ''), node);
  }
  const places = Object.keys(STYLES);
  const parameters = [...nodes.values()]
    .map((node) => readParameter(document, node))
    .filter(({ place, name }) => {
      if (supplied.has(keyOf(place, name))) return false;
      if (place === 'header') return isSettableHeader(name) && !/^(?:accept|authorization|cookie)$/i.test(name);
      return place !== 'path' || inPath.has(name);
    })
    .sort((a, b) => places.indexOf(a.place) - places.indexOf(b.place));
  return withArguments(parameters);
}

export function readStyle(node: Node, name: string, place: Place): Styled {
  const style = textOf(node.style) ?? String(STYLES[place][0]);
  if (!STYLES[place].includes(style))
    throw new Error(`"${name}" has the style "${style}", where only ${STYLES[place].join(', ')} can stand`);
  return {
    name,
    style,
    explode: readFlag(node, 'explode') ?? (style === 'form' || style === 'cookie'),
    allowReserved: place === 'query' && readFlag(node, 'allowReserved') === true,
    delimiter: textOf(node['x-delimiter']),
  };
}

/** YAML 1.1's `yes` and `no` are text to a parser of 1.2, and either would count as true. */
export function readFlag(node: Node, key: string): boolean | undefined {
  const value = node[key] ?? undefined;
  if (value === undefined || typeof value === 'boolean') return value;
  if (value === 'true' || value === 'false') return value === 'true';
  throw new Error(`"${key}" is ${JSON.stringify(value).slice(0, 40)}, but must be true or false`);
}

function readParameter(document: ApiDocument, node: Node): Parameter {
  const name = textOf(node.name);
  if (!name) throw new Error('a parameter has no name');
  const place = textOf(node.in) ?? '';
  if (!isPlace(place))
    throw new Error(`the parameter "${name}" is in "${place}", not in path, query, header or cookie`);
  const [mediaType, media] = Object.entries(recordOf(node.content))[0] ?? [];
  return {
    ...readStyle(mediaType ? {} : node, name, place),
    place,
    argument: '',
    required: place === 'path' || readFlag(node, 'required') === true,
    asJson: isJsonType(mediaType ?? ''),
    spansSteps: place === 'path' && SPANS_STEPS.some((key) => node[key] === true),
    schema: mediaType ? document.follow(media ?? {}, 'a media type').schema : node.schema,
    description: textOf(node.description),
  };
}

function isPlace(place: string): place is Place {
  return Object.hasOwn(STYLES, place);
}

/** Names that can stay as they are go first, so that no made-up name takes one. */
function withArguments(parameters: Parameter[]): Parameter[] {
  const taken = new Set<string>();
  for (const parameter of parameters)
    if (ARGUMENT_NAME.test(parameter.name) && !taken.has(parameter.name))
      taken.add((parameter.argument = parameter.name));
  for (const parameter of parameters.filter(({ argument }) => !argument)) {
    const stem = slugOf(parameter.name).slice(0, 50);
    parameter.argument = freeName(stem && !taken.has(stem) ? stem : `${parameter.place}_${stem}`, taken);
    taken.add(parameter.argument);
  }
  return parameters;
}

export function slugOf(text: string): string {
  return (text.match(/[\w.-]+/g) ?? []).join('_');
}

export function freeName(wanted: string, taken: ReadonlySet<string>): string {
  let name = wanted;
  for (let count = 2; taken.has(name); count++) name = `${wanted}_${count}`;
  return name;
}
