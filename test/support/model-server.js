import { once } from 'node:events';
import { createServer } from 'node:http';

/**
 * A stand-in for an OpenAI-compatible server, for faults and for counting. `behave(call)` may give
 * `{ text, toolCalls, finish, logprobs, tokens, usage }`, `{ status, headers, error }`, `{ delay }`, or `{ fault }` as 'hang', 'die' or 'cut'.
 */
export async function startModel(world, name, behave = () => ({})) {
  const model = { name, behave, calls: [], probes: 0, answered: { requests: 0, input: 0, output: 0 } };
  const server = createServer(async (request, response) => {
    if (request.method === 'GET') return response.writeHead(model.probeStatus ?? 200).end(String(++model.probes));
    const body = JSON.parse(Buffer.concat(await request.toArray()));
    const last = body.messages?.at(-1).content;
    const call = {
      body,
      headers: request.headers,
      prompt: last,
      system: body.messages?.[0].role === 'system' ? body.messages[0].content : undefined,
      count: model.calls.length + 1,
    };
    model.calls.push(call);
    response.on('close', () => (call.abandoned = !response.writableEnded));

    const {
      text = `${name} answers`,
      toolCalls,
      finish = toolCalls ? 'tool_calls' : 'stop',
      logprobs,
      tokens = 7,
      usage: claimed,
      error = `${name} says no to ${request.headers.authorization}`,
      status,
      headers,
      delay,
      fault,
    } = (await model.behave(call)) ?? {};
    if (delay) await new Promise((resolve) => setTimeout(resolve, delay));
    if (fault === 'hang') return;
    if (fault === 'die') return response.destroy();
    const json = (code, value) =>
      response.writeHead(code, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(value));
    if (status) return json(status, { error: { message: error } });
    if (body.input)
      return json(200, {
        data: body.input.map((each) => ({
          embedding: [/cat|kitten/.test(each), /tax|levy/.test(each), 0.1].map(Number),
        })),
        usage: { prompt_tokens: 1 },
      });

    const usage = {
      prompt_tokens: Math.ceil(JSON.stringify(body.messages).length / 8),
      completion_tokens: Math.min(body.max_tokens ?? tokens, tokens),
      ...claimed,
    };
    const message = {
      role: 'assistant',
      content: text,
      tool_calls: toolCalls?.map((each, index) => ({ index, id: `call_${index}`, type: 'function', function: each })),
    };
    const count = () =>
      Object.assign(model.answered, {
        requests: model.answered.requests + 1,
        input: model.answered.input + usage.prompt_tokens,
        output: model.answered.output + usage.completion_tokens,
      });
    const head = { id: `chatcmpl-${call.count}`, model: body.model };
    if (!body.stream)
      return (
        count(),
        json(200, {
          ...head,
          choices: [
            {
              index: 0,
              message,
              finish_reason: finish,
              logprobs: logprobs && { content: logprobs.map((logprob) => ({ logprob })) },
            },
          ],
          usage,
        })
      );

    const chunk = (choice, more) =>
      `data: ${JSON.stringify({ ...head, choices: [{ index: 0, ...choice }], ...more })}\n\n`;
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(chunk({ delta: { role: 'assistant' } }));
    if (fault === 'stall') return;
    response.write(chunk({ delta: message }));
    if (fault === 'cut') return response.end();
    count();
    response.end(`${chunk({ delta: {}, finish_reason: finish }, { usage })}data: [DONE]\n\n`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  world.defer(() => (server.close(), server.closeAllConnections()));
  const baseUrl = `http://127.0.0.1:${server.address().port}/v1`;
  return Object.assign(model, {
    baseUrl,
    entry: (tier, more) => ({ provider: 'openai', model: `${name}-model`, baseUrl, tier, ...more }),
  });
}
