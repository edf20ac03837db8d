import { isUtf8 } from 'node:buffer';
import * as z from 'zod/mini';
import { BuiltInSource, defineTool, ToolOutput, type BuiltInTool } from '../gateway/built-in-source.js';
import type { Caller, RoutedCall } from '../gateway/call.js';
import { linkBlocks } from '../gateway/file-keeper.js';
import { memory } from '../lifetime/memory-budget.js';
import { escapedSizeOf } from '../protocol/escaped-size.js';
import { RawObject } from '../protocol/raw-object.js';
import { ErrorCode, overLimit, RpcError } from '../protocol/rpc-error.js';
import { FILE_URI, mimeTypeOf, type Files } from './files.js';
import type { OpenFile } from './folder.js';

const PAGE = 50_000;
const LONGEST_PAGE = 2 ** 22;
const MOST_LISTED = 1000;

/** Serves links as resources, to whoever holds one, and has the file tools if they are wanted. */
export class FileSource extends BuiltInSource {
  readonly uriPrefix = FILE_URI;

  constructor(
    private readonly files: Files,
    withTools: boolean,
    private readonly largestMessage: () => number,
  ) {
    super(withTools ? fileTools(files) : []);
  }

  override async handle(call: RoutedCall): Promise<RawObject> {
    if (call.method === 'tools/call') return super.handle(call);
    const uri = call.params.string('uri') ?? '';
    const file = await this.files.follow(uri.slice(FILE_URI.length));
    if (!file)
      throw new RpcError(ErrorCode.resourceNotFound, 'This link is wrong or has expired, or its file is gone.', {
        uri,
      });
    try {
      if (file.handle.size > this.largestMessage())
        throw overLimit('The file is too large for one message', 'limits.messageSize');
      const bytes = await readPart(file.handle, 0, file.handle.size, call.context.caller);
      const mimeType = mimeTypeOf(file.name);
      return RawObject.from({ contents: [{ uri, mimeType, ...textOrBlob(bytes, this.largestMessage()) }] });
    } finally {
      await file.handle.close();
    }
  }
}

function readPart(file: OpenFile, offset: number, most: number, { id }: Caller): Promise<Buffer> {
  const length = Math.max(0, Math.min(most, file.size - offset));
  return memory.during(id, length, 'this file', () => file.read(offset, length));
}

/** A text that its escapes would take over the size of a message is sent as bytes. */
function textOrBlob(bytes: Buffer, largestMessage: number): { text: string } | { blob: string } {
  const text = isText(bytes) ? bytes.toString() : undefined;
  return text !== undefined && escapedSizeOf(text) <= largestMessage ? { text } : { blob: bytes.toString('base64') };
}

function isText(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes(0);
}

function fileTools(files: Files): BuiltInTool[] {
  const path = z.string();
  return [
    defineTool({
      name: 'file_list',
      description:
        'Lists the files in your private folder, where reports are under output/, and in shared/, which all callers have.',
      input: z.object({ path: z.optional(path) }),
      readOnly: true,
      async run({ path: under = '' }, { caller }) {
        const places = [
          under,
          ...(files.refer(caller, under).path === '' && files.refer(caller, under).folder !== 'shared'
            ? ['shared']
            : []),
        ].map((each) => files.refer(caller, each));
        const lists = places.map(async (place) =>
          (await files.folderOf(place).list(place.path)).map((file) =>
            place.folder === 'shared' ? { ...file, path: `shared/${file.path}` } : file,
          ),
        );
        const all = (await Promise.all(lists)).flat();
        return {
          files: all.slice(0, MOST_LISTED),
          ...(all.length > MOST_LISTED && { more: all.length - MOST_LISTED }),
        };
      },
    }),
    defineTool({
      name: 'file_read',
      description:
        'Reads part of a file, and gives a link to all of it. offset and length are in bytes; go on from `next`.',
      input: z.object({
        path,
        offset: z.optional(z.int().check(z.gte(0))),
        length: z.optional(z.int().check(z.gte(4), z.lte(LONGEST_PAGE))),
      }),
      readOnly: true,
      async run({ path: given, offset = 0, length = PAGE }, { caller }) {
        const file = files.refer(caller, given);
        const handle = await files.folderOf(file).open(file.path);
        try {
          const { size } = handle;
          const page = await readPart(handle, offset, length, caller);
          // A page may end inside a character, which then goes with the next.
          const cuts = offset + page.length < size ? [0, 1, 2, 3] : [0];
          const text = cuts.map((cut) => page.subarray(0, page.length - cut)).find(isText);
          const end = offset + (text ?? page).length;
          return {
            ...(text ? { text: text.toString() } : { base64: page.toString('base64') }),
            size,
            ...(end < size && { next: end }),
            ...files.link(file),
          };
        } finally {
          await handle.close();
        }
      },
    }),
    defineTool({
      name: 'file_write',
      description: 'Writes a whole file, and gives a link to it that expires.',
      input: z.object({ path, content: z.string(), encoding: z.optional(z.enum(['utf8', 'base64'])) }),
      async run({ path: given, content, encoding = 'utf8' }, context) {
        if (encoding === 'base64' && /[^\w+/=\s-]|=\s*[^=\s]/.test(content))
          throw new Error('The content is not base64.');
        const link = files.link(await files.save(context.caller, given, Buffer.from(content, encoding)));
        return new ToolOutput(link, linkBlocks(link, context));
      },
    }),
    defineTool({
      name: 'file_delete',
      description: 'Deletes a file.',
      input: z.object({ path }),
      run: ({ path: given }, { caller }) => files.remove(files.refer(caller, given)).then(() => ({ deleted: given })),
    }),
  ];
}
