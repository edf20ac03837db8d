import { randomUUID } from 'node:crypto';
import type { Settings } from '../config/settings-schema.js';
import type { RoutedCall, Stage } from '../gateway/call.js';
import { linkBlocks } from '../gateway/file-keeper.js';
import { jsonOf, textOf } from '../gateway/tool-facts.js';
import type { Logger } from '../log/logger.js';
import { stackIfBug } from '../log/unexpected.js';
import { RawObject } from '../protocol/raw-object.js';
import { messageOf } from '../text/message-of.js';
import type { Files } from './files.js';

const FOLDER = 'output/results';
const PREVIEW = 1000;

/** Saves a tool result that is over `files.largeResults`, and gives its start and a link. One that cannot be saved goes on whole. */
export function largeResultsStage(files: Files, settings: () => Settings['files'], log: Logger): Stage {
  const save = async (result: RawObject, { context, tool }: RoutedCall, limit: number) => {
    const { caller } = context;
    const place = files.refer(caller, FOLDER);
    for (const { path, modified } of await files.folderOf(place).list(FOLDER))
      if (modified.getTime() + settings().linkTtl < Date.now())
        await files.remove({ ...place, path }).catch(() => undefined);

    const blocks = (result.get('content') ?? []) as object[];
    const isPlain =
      blocks.length === 1 &&
      Object.keys(blocks[0] ?? {})
        .sort()
        .join() === 'text,type' &&
      !result.has('structuredContent');
    const body = Buffer.from(isPlain ? textOf(result) : result.toString());
    const path = `${FOLDER}/${randomUUID()}.${isPlain ? 'txt' : 'json'}`;
    const link = files.link(await files.save(caller, path, body));
    const start = (textOf(result) || (jsonOf(result) ?? ''))
      .slice(0, Math.min(PREVIEW, limit / 2))
      .replace(/[\ud800-\udbff]$/, '');
    const text = `The result is ${body.length} bytes. All of it is in ${path}, at ${link.url ?? link.uri} until ${link.expires}. It begins:\n\n${start}`;
    // A client refuses a result that lacks the structured content that its tool promised.
    const promised = tool && RawObject.parse(tool.rest).has('outputSchema');
    return result.with({
      content: [{ type: 'text', text }, ...linkBlocks(link, context)],
      ...(!promised && { structuredContent: undefined }),
    });
  };

  return (call, next) => {
    const limit = settings().largeResults;
    if (limit === undefined || call.method !== 'tools/call' || call.inner || call.context.view.server !== undefined)
      return next(call);
    const { source, name } = call;
    if (source.isBuiltIn && !source.traitsOf?.(name)?.relaysResults) return next(call);
    return next(call).then((result) => {
      if (!result.has('content') || Buffer.byteLength(result.toString()) <= limit) return result;
      return save(result, call, limit).catch((error: unknown) => {
        log.warn(`A large result was not saved, and goes on whole: ${messageOf(error)}`, stackIfBug(error));
        return result;
      });
    });
  };
}
