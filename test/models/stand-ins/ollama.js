// Source: `ChatHandler` in server/routes.go, server/prompt.go and docs/context-length.mdx of ollama/ollama.
// Its statuses and its cutting of prompts are also those that Ollama 0.24.0 shows.
import { CALL, refuseIf, reportOn, THOUGHT } from './stand-in.js';

const MODEL = 'qwen3:4b';
const LONGEST_WINDOW = 40_960;
const THINKING_TOKENS = 400;

/** A word is a token. With `native` false, it is behind a proxy that passes on `/v1` alone. */
export function ollama({ capabilities = ['completion', 'tools', 'thinking'], native = true } = {}) {
  let loaded;
  const tokensIn = (value) => JSON.stringify(value).split(' ').length;

  const chat = ({ messages, tools, format, think = true, truncate = true, options = {} }) => {
    refuseIf(tools && !capabilities.includes('tools'), `${MODEL} does not support tools`);
    loaded = Math.min(options.num_ctx ?? 4096, LONGEST_WINDOW);
    refuseIf(!truncate && tokensIn(messages) > loaded, 'the input length exceeds the context length');
    const end = {
      done: true,
      done_reason: 'stop',
      prompt_eval_count: Math.min(tokensIn(messages), loaded),
      eval_count: 9,
    };
    const thinks = think && capabilities.includes('thinking');
    const thought = thinks ? [{ message: { content: '', thinking: THOUGHT } }] : [];
    if (thinks && options.num_predict < THINKING_TOKENS) return [...thought, { ...end, done_reason: 'length' }];

    // It has no `tool_choice`. This model calls a tool only if the question is about the weather, or a grammar makes it.
    const call = { name: CALL.name, arguments: CALL.input };
    let message = { content: reportOn(messages) };
    if (format) message = { content: JSON.stringify(call) };
    else if (tools && messages[0].content.includes('weather')) message = { tool_calls: [{ function: call }] };
    return [...thought, { message, logprobs: [{ logprob: -0.1 }] }, end];
  };

  return {
    entry: { provider: 'ollama', model: MODEL },
    error: (error) => ({ error }),
    answer({ path, body }) {
      if (path === '/v1/models') return { json: { data: [{ id: MODEL }] } };
      if (path === '/v1/chat/completions')
        return { json: { choices: [{ message: { content: 'By the OpenAI route.' }, finish_reason: 'stop' }] } };
      if (!native) return { status: 404, json: { detail: 'Not Found' } };
      if (path === '/api/ps') return { json: { models: loaded ? [{ name: MODEL, context_length: loaded }] : [] } };
      if (body.model !== MODEL) return { status: 404, json: { error: `model '${body.model}' not found` } };
      if (path === '/api/chat') return { lines: chat(body) };
      if (path === '/api/embed') {
        refuseIf(body.truncate === false && tokensIn(body.input) > 256, 'the input length exceeds the context length');
        return { json: { embeddings: body.input.map(() => [1, 0]), prompt_eval_count: 1 } };
      }
      const model_info = { 'general.architecture': 'qwen3', 'qwen3.context_length': LONGEST_WINDOW };
      return { json: { capabilities, model_info } };
    },
  };
}
