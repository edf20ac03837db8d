import { buffer } from 'node:stream/consumers';
import { createApp } from '../../app.js';
import { UsageError } from '../../config/problems.js';
import { decodeText } from '../../config/read-text.js';
import { OWNER } from '../../gateway/call.js';
import { conversationOf } from '../../llm/conversation.js';
import { print, printJson } from '../output.js';
import type { CommonOptions } from '../program.js';
import { requireBackend } from '../require-backend.js';

export default async function explain({ config, json }: CommonOptions, argument?: string): Promise<void> {
  const piped = argument === '-' || (argument === undefined && !process.stdin.isTTY);
  const prompt = piped ? decodeText('stdin', await buffer(process.stdin)) : (argument ?? '');
  if (prompt.trim() === '') throw new UsageError('Give a prompt, as an argument or on stdin.');
  const app = await createApp({ config, logLevel: 'warn' });
  try {
    requireBackend(app);
    const request = {
      conversation: conversationOf({ prompt }),
      spender: { callers: [OWNER.id] },
      signal: new AbortController().signal,
    };
    const decision = await (await app.parts.models.router()).explain(request);
    const { tier, layer, score, reason, backends } = decision;
    if (json) printJson(decision);
    else
      print(
        [
          `Tier:     ${tier}`,
          `Layer:    ${layer}`,
          `Score:    ${score.toFixed(3)}`,
          `Reason:   ${reason}`,
          `Backends: ${backends.join(', then ')}`,
        ].join('\n'),
      );
  } finally {
    await app.close();
  }
}
