import { text } from 'node:stream/consumers';
import { createApp } from '../../app.js';
import { UsageError } from '../../config/problems.js';
import { bodyOf } from '../../protocol/error-body.js';
import { asObject, RawObject } from '../../protocol/raw-object.js';
import { Meta } from '../../protocol/revisions.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { messageOf } from '../../text/message-of.js';
import { checkGroupName } from '../check-names.js';
import { ExitCode } from '../exit-code.js';
import { print, printJson, warn } from '../output.js';
import { ownerRequest } from '../owner-request.js';
import type { CommonOptions } from '../program.js';

export default async function call(
  { config, json, group }: CommonOptions & { group?: string },
  name: string,
  given = '{}',
): Promise<void> {
  const input = parseArguments(given === '-' ? await text(process.stdin) : given);
  const app = await createApp({ config, logLevel: 'error', attach: true });
  try {
    checkGroupName(group, app.config);
    // The state of a server that nothing has started would say nothing.
    if (name === 'server_status') await app.parts.servers.start();
    const params = RawObject.from({ name, arguments: input, _meta: { progressToken: 1 } });
    const answer = await ownerRequest(app, { method: 'tools/call', params, view: { group } }, showProgress);
    const result = answer.with({ resultType: undefined }).withMeta({ [Meta.serverInfo]: undefined });
    if (json) print(result.toString());
    else printResult(result);
    if (result.raw('isError') === 'true') process.exitCode = ExitCode.failed;
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    process.exitCode = ExitCode.failed;
    if (json) printJson({ error: bodyOf(error) });
    const server = bodyOf(error).object('data')?.string('server');
    warn(
      [
        `trunkline: ${error.message}`,
        ...(app.parts.servers
          .status()
          .find((each) => each.name === server)
          ?.stderr?.slice(-10) ?? []),
      ].join('\n  '),
    );
  } finally {
    await app.close(0);
  }
}

function parseArguments(source: string): RawObject {
  try {
    return RawObject.parse(source.trim(), 1000);
  } catch (error) {
    throw new UsageError(
      `The arguments must be a JSON object, such as '{"path": "."}': ${messageOf(error) || 'nested too deeply'}.`,
    );
  }
}

function showProgress(method: string, params: RawObject): void {
  if (method !== 'notifications/progress' || !process.stderr.isTTY) return;
  warn(
    `${[params.raw('progress'), params.raw('total')].filter(Boolean).join(' of ')} ${params.string('message') ?? ''}`,
  );
}

function printResult(result: RawObject): void {
  const blocks = (result.items('content') ?? []).flatMap((item) => asObject(item) ?? []);
  const structured = result.raw('structuredContent');
  const repeatsIt = blocks.length === 0 || (blocks.length === 1 && blocks[0]?.string('text') === structured);
  if (structured !== undefined && repeatsIt) return printJson(JSON.parse(structured));
  for (const block of blocks) {
    const body = block.object('resource') ?? block;
    const what = [block.string('type'), body.string('uri'), body.string('mimeType')].filter(Boolean).join(' ');
    print(body.string('text') ?? `[${what}; --json shows it]`);
  }
}
