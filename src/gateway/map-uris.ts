import type { RawObject } from '../protocol/raw-object.js';

type Mapping = (uri: string) => string;

const FLAT_APP_KEY = 'ui/resourceUri';

/** Whether a result may name a resource. Cheap enough to ask of every result, however large. */
export function mayHoldUris(result: RawObject): boolean {
  if (result.has('contents') || result.has('result') || result.object('_meta')?.has('ui')) return true;
  return /"uri"\s*:/.test(result.raw('content') ?? result.raw('messages') ?? '');
}

/** The same result with each resource URI mapped. It is the very same object if none changes. */
export function mapUris(result: RawObject, map: Mapping): RawObject {
  const seen = { change: false };
  const noting: Mapping = (uri) => {
    const mapped = map(uri);
    seen.change ||= mapped !== uri;
    return mapped;
  };
  const mapped = mapResult(result, noting);
  return seen.change ? mapped : result;
}

/** Maps the link from a tool, or a result, to its MCP App. */
export function mapAppUri(owner: RawObject, map: Mapping): RawObject {
  return mapObject(owner, '_meta', (meta) =>
    mapObject(mapString(meta, FLAT_APP_KEY, map), 'ui', (ui) => mapString(ui, 'resourceUri', map)),
  );
}

export function appUriOf(tool: RawObject): string | undefined {
  const meta = tool.object('_meta');
  return meta?.object('ui')?.string('resourceUri') ?? meta?.string(FLAT_APP_KEY);
}

function mapResult(result: RawObject, map: Mapping): RawObject {
  const mapUri = (object: RawObject) => mapString(object, 'uri', map);
  const mapBlock = (block: RawObject) =>
    block.string('type') === 'resource_link' ? mapUri(block) : mapObject(block, 'resource', mapUri);
  const mapped = mapAppUri(result, map)
    .mapItems('content', mapBlock)
    .mapItems('contents', mapUri)
    .mapItems('messages', (message) => mapObject(message, 'content', mapBlock));
  // A finished task carries its call's result.
  return mapObject(mapped, 'result', (inner) => mapResult(inner, map));
}

function mapObject(object: RawObject, key: string, change: (inner: RawObject) => RawObject): RawObject {
  const inner = object.object(key);
  return inner ? object.with({ [key]: change(inner) }) : object;
}

function mapString(object: RawObject, key: string, map: Mapping): RawObject {
  const text = object.string(key);
  return text === undefined ? object : object.with({ [key]: map(text) });
}
